"""Large Markov chains, one point at a time."""
