"""Curves over time: exact for Markov chains, by the renewal equation, or by simulation."""

from reloptim.solvers.transient.dispatch import MAX_TIMES, curves

__all__ = ["MAX_TIMES", "curves"]
