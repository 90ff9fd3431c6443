"""Adapters for agents that are not compiled: plain Python, and other libraries' models."""
