"""From users' tables to lifetimes and histories."""
