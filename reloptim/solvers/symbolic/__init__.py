"""Closed forms of a model's measures. Importing this package loads SymPy."""

from reloptim.solvers.symbolic.derivation import Derivation
from reloptim.solvers.symbolic.deriving import formula

__all__ = ["Derivation", "formula"]
