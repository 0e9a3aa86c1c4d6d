"""What each column and each word of a table means."""
