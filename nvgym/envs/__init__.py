"""The environments: Gymnasium's single and vector ones, and those for JAX."""
