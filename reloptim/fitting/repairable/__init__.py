"""Fits for repairable systems, which a repair need not make as good as new."""
