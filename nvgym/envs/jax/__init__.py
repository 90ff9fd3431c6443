"""Any model as a JAX env. `make.py` is the way in, and the one file that opens without JAX."""
