"""The rows of `benchmark.py`."""
