"""Settings and fixtures for every test."""

import gc
import json
import os
from typing import NamedTuple

import pytest

# Test processes already fill the cores, and threads that wait for a core are very slow.
for variable in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"
gc.set_threshold(50_000)  # Numba and PyTorch load many objects, which each collection would walk.


@pytest.fixture(autouse=True, scope="session")
def same_with_any_cache():
    """No test's output may depend on the cache, and those of the envs must run machine code."""
    from nvgym._jit import notice, quick_start

    notice.given, quick_start.turns_left = True, 0


@pytest.fixture(
    params=[
        "NonperishableNewsvendor-v0",
        "CensoredNewsvendor-v0",
        "LeadTimeNewsvendor-v0",
        "FixedCostNewsvendor-v0",
    ]
)
def env_id(request):
    import nvgym  # noqa: F401 (registers the ids)

    return request.param


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def nvgym_cli(capsys):
    """Runs the program in this process. An exception that would be a traceback fails the test."""
    from nvgym.cli import main

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run
