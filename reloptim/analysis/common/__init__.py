"""What analyses share: problems, uncertain inputs, and evaluating expressions of a model."""
