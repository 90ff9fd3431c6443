"""Plays the level policy, which scores each stock level from designed features. No PyTorch."""
