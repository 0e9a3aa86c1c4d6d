"""The shapes that records come in, each turned into lives."""
