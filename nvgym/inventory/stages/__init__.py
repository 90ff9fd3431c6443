"""The stages of a period, compiled for a batch of lanes. `dynamics.py` calls them in order.

The loops run over lanes, and an `if` in them only chooses between two numbers, so that the compiler
can vectorise them. Numba widens integer arithmetic to 64 bits; the `np.int32` casts undo that.
"""
