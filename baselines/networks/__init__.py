"""The baselines of the chain and of the two suppliers."""
