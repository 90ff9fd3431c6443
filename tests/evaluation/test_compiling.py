import os
import subprocess
import sys

import numba
import pytest

from nvgym._jit.release import USES_INTERNALS
from nvgym.setting import parse_setting

PROGRAM = """
import nvgym
from nvgym.evaluation import compiling
from nvgym_baselines.sa import StochasticApproximation

agent = StochasticApproximation(nvgym.Problem())
assert compiling._shareable(agent)
compiling._compile_in_process(agent)
assert not compiling._shareable(agent)
agent.act.compile(compiling.act_type().signature)
assert agent.act.stats.cache_hits and not agent.act.stats.cache_misses
"""


@pytest.mark.skipif(not USES_INTERNALS, reason="needs our own cache")
def test_an_agent_that_another_process_compiled_is_loaded_from_the_cache(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("demand", ["simplex", "changing"])
def test_one_lane_runs_the_same_machine_code_as_many(demand):
    setting = parse_setting(demand=demand)
    assert numba.typeof(setting.new_simulation(1, ())) == numba.typeof(
        setting.new_simulation(8, ())
    )
