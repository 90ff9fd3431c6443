"""An env starts as plain Python when the cache is empty, and no digit shows it."""

import contextlib
import copy
import os
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from nvgym._jit import quick_start
from nvgym._jit.release import USES_INTERNALS
from nvgym.envs import step
from nvgym.envs.registration import ENV_IDS

starts_quickly = pytest.mark.skipif(
    not (USES_INTERNALS and quick_start.turns_left), reason="needs our own cache, and NumPy 2"
)
PLAIN, CHANGING = "NonperishableNewsvendor-v0", "ChangingNewsvendor-v0"
CASES = [
    *((name, {}) for name in ENV_IDS),
    (PLAIN, {"demand": "mixed", "max_demand": 90, "feedback": "indicator", "season": 5}),
    (PLAIN, {"holding_cost": 0.3, "action": "order", "reward": "realized_regret"}),
    (PLAIN, {"lead_time": 1, "fixed_cost": 7.7, "action": "continuous", "reward": "cost"}),
    (CHANGING, {"lead_time": 2, "shelf_life": 4, "waste_cost": 1.1, "feedback": "sales"}),
    (CHANGING, {"lead_time": 1, "actual_lead_time": {1: 0.5, 3: 0.4}, "fixed_cost": 9.0}),
    (PLAIN, {"lead_time": 1, "review_period": 3}),
    ("ContextualNewsvendor-v0", {"lead_time": 1, "review_period": 2, "lost_sales": True}),
]


def play(env, steps, seed=None):
    """Each step exactly, with the types of its numbers."""
    if seed is not None:
        env.reset(seed=seed)
        env.action_space.seed(seed)
    played = []
    for _ in range(steps):
        observation, *rest = env.step(env.action_space.sample())
        played.append((observation.tolist(), repr(rest)))
        if rest[2]:
            played.append(env.reset()[0].tolist())
    return played


def play_cases():
    return [play(gym.make(name, horizon=40, **arguments), 100, 7) for name, arguments in CASES]


@pytest.mark.parametrize(
    "variables", [pytest.param({}, marks=starts_quickly), {"NUMBA_DISABLE_JIT": "1"}], ids=str
)
def test_without_machine_code_an_env_gives_the_same_digits(variables, tmp_path):
    environment = os.environ | variables | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, __file__], env=environment, capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    assert not list(tmp_path.rglob("*.nbc"))
    for case, plain, compiled in zip(CASES, pickle.loads(done.stdout), play_cases(), strict=True):
        assert plain == compiled, case


@pytest.fixture
def empty_cache(monkeypatch):
    """As far as the env's own calls can tell."""
    find = step.entry_point

    def entry_point(*arguments):
        if quick_start.this_thread.only_loads:
            raise quick_start.NotCompiled
        return find(*arguments)

    monkeypatch.setattr(step, "entry_point", entry_point)


@starts_quickly
def test_the_change_to_machine_code_can_fall_anywhere_in_a_step(empty_cache, monkeypatch):
    expected = play(gym.make(CHANGING), 12, seed=3)
    for turns in range(7000, 9000, 53):
        monkeypatch.setattr(quick_start, "turns_left", turns)
        env = gym.make(CHANGING)
        first = play(env, 1, seed=3)
        assert quick_start.turns_left > 0
        assert first + play(env, 11) == expected
        assert quick_start.turns_left == 0


@starts_quickly
def test_a_copy_of_an_env_that_runs_as_python_goes_on_from_there(empty_cache, monkeypatch):
    expected = play(gym.make(CHANGING), 10, seed=3)[5:]
    monkeypatch.setattr(quick_start, "turns_left", 10**6)
    env = gym.make(CHANGING)
    play(env, 5, seed=3)
    for each in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env), env):
        assert play(each, 5) == expected
    assert 0 < quick_start.turns_left < 10**6


@starts_quickly
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_forked_workers_go_on_as_python_and_change_over(empty_cache, monkeypatch):
    def rewards(envs):
        envs.reset(seed=5)
        with contextlib.closing(envs):
            return [envs.step(np.array([4, 9]))[1].tolist() for _ in range(40)]

    expected = rewards(gym.make_vec(CHANGING, 2))
    monkeypatch.setattr(quick_start, "turns_left", 30_000)
    assert rewards(gym.make_vec(CHANGING, 2, "async", {"context": "fork"})) == expected


def test_warm_up_refuses_an_unknown_part_and_compiles_a_known_one(nvgym_cli):
    assert "got 'all'" in nvgym_cli("warm-up", "all").err
    assert nvgym_cli("warm-up", "envs", "--workers", 1, "--json").json() == {"parts": ["envs"]}


WORKER = """
import sys
import numpy as np
from nvgym import streams

print(flush=True)
sys.stdin.read()
streams.uniforms(streams.derive(np.ones(1, np.uint64), 1), 3)
print(len(streams.fill_uniforms.stats.cache_misses))
"""


@pytest.mark.skipif(not USES_INTERNALS, reason="needs our own cache")
def test_workers_that_start_together_compile_once_and_each_says_so_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | {"env": environment}
    workers = [subprocess.Popen([sys.executable, "-c", WORKER], **options) for _ in range(2)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        worker.stdin.close()
        worker.stdin = None
    compiled, said = zip(*(worker.communicate() for worker in workers), strict=True)
    assert sorted(map(int, compiled)) == [0, 1]
    lines = [each.decode().splitlines() for each in said]
    assert max(map(len, lines)) == 1
    assert any(each[0].startswith("nvgym: compiling") for each in lines if each)


if __name__ == "__main__":
    quick_start.turns_left = np.inf
    sys.stdout.buffer.write(pickle.dumps(play_cases()))
