"""Markov chains (CTMC and DTMC): `dense` solves batches of small ones, and `sparse` one large one."""
