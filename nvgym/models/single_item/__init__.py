"""One item on one shelf, written plainly. Read this first: the compiled env does just the same.

1. `period.py` says what an order and a demand do to the stock, and what they cost.
2. `observation.py` says what the agent sees of that.
3. `regret.py` says how far the period was from the best one.
4. `model.py` puts them together, and says what an action means.

`oracle.py` plays the policy that regret is measured against.

All are pure functions on arrays, and `xp` is the library of those arrays: `numpy` or `jax.numpy`.
The last axis of an array is the lane, which is one env of a batch. A table has its rows before
that, and has no rows if the problem has no use for it.
"""
