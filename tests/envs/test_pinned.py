"""The digits of release 3.0.0. An env that differs needs a new id. Never regenerate the pins."""

import importlib.util
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

STORED = Path(__file__).parents[1] / "package/stored"
PINS = dict(np.load(STORED / "pins-3.npz"))
MAY_IMPROVE = ("forecast", "adaptive")

spec = importlib.util.spec_from_file_location("make_pins", STORED / "make_pins.py")
maker = importlib.util.module_from_spec(spec)
spec.loader.exec_module(maker)


def assert_pinned(values, key):
    # Processors and maths libraries differ in the last bits, and in nothing more.
    np.testing.assert_allclose(values, PINS[key], rtol=1e-7, atol=1e-7, err_msg=key)


@pytest.mark.parametrize("name", maker.ENVS)
def test_whole_episodes_of_a_single_env(name):
    assert_pinned(maker.single_episodes(name), f"single/{name}")


@pytest.mark.parametrize("name", maker.ENVS)
def test_whole_episodes_of_a_vector_env(name):
    assert_pinned(maker.vector_episodes(name), f"vector/{name}")


@pytest.mark.parametrize("name", maker.LINEUPS)
def test_a_comparison_of_the_shipped_agents(name):
    for agent, figures in maker.comparison(name).items():
        if agent not in MAY_IMPROVE:
            assert_pinned(figures, f"compare/{name}/{agent}")


def test_every_agent_for_a_single_item_is_pinned():
    entries = metadata.distribution("nvgym").entry_points.select(group="nvgym.agents")
    pinned = set().union(*maker.LINEUPS.values())
    assert entries.names == pinned
