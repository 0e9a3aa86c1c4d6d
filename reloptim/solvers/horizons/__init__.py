"""Measures that follow a system from its start: up to a time, or until a set of states is first left."""
