"""What a system is: the `Model` protocol, roles, and states, rules, formulas and functions."""
