"""`forecast` and `adaptive`. Start at `act.py`, which calls the other modules in turn."""
