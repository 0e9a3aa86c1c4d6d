"""A policy for each asset of a fleet."""
