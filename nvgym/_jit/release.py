"""Which way to compile: with speed-ups that rely on Numba's internals, or by its public API alone.

Both give the same digits. A release joins `TESTED` once the whole suite has passed on it.
"""

import os

import numba

TESTED = ((0, 68),)


def checks_bounds() -> bool:
    """Numba reads its variables again at each compilation, so this may change in a process."""
    return bool(numba.config.BOUNDSCHECK) or os.environ.get("NUMBA_BOUNDSCHECK", "0") not in "0"


INTERPRETED = bool(numba.config.DISABLE_JIT)
USES_INTERNALS = (
    tuple(numba.version_info.short) in TESTED
    and os.environ.get("NVGYM_PUBLIC_NUMBA", "0") in "0"
    and not (INTERPRETED or checks_bounds())  # Explicit vectors check no index.
)
