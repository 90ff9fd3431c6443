"""What a learned agent's network reads: one module of per-level features for each kind of task.

Training and the saved agent call the same functions. Saved weights depend on every feature, so a
set never changes once released: a new one takes a new name.

A module has `FEATURES`, `MEMORY_ROWS`, and `describe(seen, memory, levels, out)`, which fills
`out[feature, slot, lane]` for `levels[slot, lane]`. With memory, it has `remember(seen, memory)`.
"""

from nvgym.policies.levels.features import censored, counts, ordering, shape

FEATURE_SETS = {"counts": counts, "shape": shape, "censored": censored, "ordering": ordering}
