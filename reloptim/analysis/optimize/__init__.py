"""The best policy for one system."""
