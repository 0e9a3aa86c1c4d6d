"""Errors, arrays, units, the result base, progress and parallel work."""
