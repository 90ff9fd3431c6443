"""Trains the level policy of `agents/levels`: its tasks, its env and its PyTorch network."""
