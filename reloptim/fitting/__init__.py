"""From lifetimes to distributions: likelihoods, estimation and non-parametric estimates."""
