"""Probability distributions, one module a family.

A module here that defines `FAMILY` is all that solvers, simulation, formulas and fitting need. `registry`
finds it, and tests/distributions/test_contract.py checks it.
"""
