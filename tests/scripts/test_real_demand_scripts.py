"""The scripts that play public benchmarks give those benchmarks' own scores."""

import importlib
from pathlib import Path

import numpy as np
import pytest

import nvgym

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real sales are not here")


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts/studies")
    monkeypatch.syspath_prepend(ROOT / "scripts/speed")
    return importlib.import_module


@needs_data
def test_the_organisers_rule_scores_as_it_did_in_vn2(script):
    vn2 = script("vn2")
    costs = vn2.play(vn2.organiser, *vn2.read(DATA / "vn2"), range(157, 165), 6)[0].sum(1)
    assert [costs[:2].sum(), costs[2:].sum()] == pytest.approx([913.8, 4334.0])


@needs_data
def test_the_baseline_scores_as_it_does_on_inventorybench(script):
    bench = script("inventorybench")
    instances = bench.read_instances(DATA / "inventorybench.zip")
    assert round(np.mean([bench.score("baseline", each) for each in instances]), 4) == 0.4447


def test_an_instance_of_inventorybench_by_hand(script):
    bench = script("inventorybench")
    # The baseline orders 10 in each period. The first order is lost, and the next comes late.
    waits = [None, 1, 0, 0]
    instance = bench.Instance("real", "lead_time_stochastic", [10] * 5, [10] * 4, waits, 4.0, 1.0)
    assert bench.score("baseline", instance) == pytest.approx((4 * 20 - 10 - 10) / (4 * 40))


def test_the_peers_are_charged_as_our_agents_are(script):
    sales = np.random.default_rng(0).poisson(5, (40, 3))
    peers = script("benchmarks.forecasters")
    for setting in script("real_demand").SETTINGS.values():
        theirs = peers.play(
            sales, peers.WARM_UP, setting, lambda period, stock, coming: 9 - stock - sum(coming)
        )
        ours = nvgym.backtest(sales, "fixed:9", score_from=peers.WARM_UP, **setting)
        assert theirs == ours.agents["fixed:9"].cost


def test_a_random_setting_is_charged_as_compare_charges_it(script):
    setting = {"demand": [0, 0, 0, 1.0], "lead_time": 1, "fixed_cost": 5, "horizon": 20}
    costs = script("random_settings").costs(setting, 2, 0)
    assert (
        costs["adaptive"] == nvgym.compare(["adaptive"], paths=2, **setting).agents["adaptive"].cost
    )
