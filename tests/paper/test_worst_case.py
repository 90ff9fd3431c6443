import numpy as np
import pytest
from scipy import stats

import nvgym
from nvgym.agents.registry import find_maker
from nvgym.paper.search import Search
from nvgym.setting import parse_setting


def test_it_finds_the_corner_that_hurts_a_fixed_level():
    result = nvgym.worst_case("fixed:14", 10, budget=2000, holding_cost=1, shortage_cost=9)
    assert result.pmf == [0] * 20 + [1]
    assert (result.regret, result.stderr) == (10 * 9 * 6, 0)


def test_it_finds_newsvendors_worst_edge():
    def exact(low):  # With demand 0 or 20, and a best level of 20.
        seen = np.arange(100)
        return stats.binom.sf(np.ceil(seen / 2) - 1, seen, low).sum() * 10 * 20 * (0.5 - low)

    learning = max(exact(low) for low in np.linspace(0.3, 0.5, 41))
    result = nvgym.worst_case("newsvendor", 100, budget=100_000)
    # Carry-over adds to this on the other side of β, and takes from it on this one.
    assert result.regret > 0.85 * learning
    assert abs(np.cumsum(result.pmf) - 0.5).min() < 0.15
    assert result.pmf[0] + result.pmf[20] > 0.8


class Spooked(nvgym.Agent):
    """Targets 7, and 20 once it has seen both 7 and 13."""

    memory_rows = 2

    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            own.memory[0, lane] += seen.sales[lane] == 7
            own.memory[1, lane] += seen.at_most[13, lane] > seen.at_most[12, lane]
            spooked = own.memory[0, lane] > 0 and own.memory[1, lane] > 0
            targets[lane] = 20 if spooked else 7


def test_it_finds_a_weak_spot_that_needs_two_rare_demands():
    result = nvgym.worst_case(Spooked, 100, budget=100_000)
    assert result.pmf[0] > 0.6
    assert min(result.pmf[7], result.pmf[13]) > 0
    assert result.regret > 5 * 13 * 100  # The worst corner, a demand of 20.


def test_the_regret_is_that_of_compare_and_the_search_has_paths_of_its_own():
    result = nvgym.worst_case("sa", 30, budget=2400, seed=3, workers=1)
    again = nvgym.compare("sa", demand=result.pmf, horizon=30, paths=100, seed=3).agents["sa"]
    assert (result.regret, result.stderr) == pytest.approx((again.regret, again.stderr))
    assert nvgym.worst_case("sa", 30, budget=2400, seed=3, workers=3).agents == result.agents

    search = Search(parse_setting(), find_maker("sa"), 30, 3, 1, lambda periods: None)
    twins = np.full((2, 21), 1 / 21)
    first, second = search._regrets(twins, 100), search._regrets(twins, 100)
    tested = nvgym.compare("sa", demand=twins[0], horizon=30, paths=100, seed=3).agents["sa"]
    assert first[0] == first[1]  # Common random numbers.
    assert len({round(each, 6) for each in (first[0], second[0], tested.regret)}) == 3


@pytest.mark.parametrize(
    "flags",
    [
        "oracle --max-demand 0",
        "oracle --horizons 1,5",
        "bayes --max-demand 1 --beta 0.999 --horizon 1",
        "kaplan-meier --feedback sales --horizon 5",
        "base-stock --lead-time 1 --max-demand 3 --lost-sales --horizon 5",
        "s-S --fixed-cost 8 --max-demand 4 --horizon 5",
    ],
)
def test_other_envs_and_edge_cases(nvgym_cli, flags):
    found = nvgym_cli("worst-case", *flags.split(), "--budget", 1000, "--json").json()
    assert sum(found["pmf"]) == pytest.approx(1, abs=1e-9)
    assert min(found["pmf"]) >= 0
    assert (found["regret"] == 0) == flags.startswith("oracle")


def test_an_agent_in_plain_python():
    class Empty:
        def predict(self, observation):
            return np.zeros(len(observation), int), None

    assert nvgym.worst_case(Empty, 3, max_demand=4).regret == 3 * 5 * 4


def test_slow_agents_get_a_smaller_default_budget():
    budgets = nvgym.worst_case(["ppo", "sa"], 1, max_demand=0).settings["budgets"]
    assert budgets == {"ppo": 36_000, "sa": 240_000}


def test_growth_is_fitted_saved_and_drawn(nvgym_cli, tmp_path):
    words = ["fixed:3", "sa", "--horizons", "40,10,20", "--budget", 1000, "--out", tmp_path]
    outcome = nvgym_cli("worst-case", *words)
    assert "1.00 ± 0.00" in outcome.out
    result = nvgym.load_result(tmp_path)
    assert result.agents["fixed:3"].exponent == pytest.approx(1)
    regrets = [case.regret for case in result.agents["sa"].cases]
    slope = np.polyfit(np.log([10, 20, 40]), np.log(regrets), 1)[0]
    assert result.agents["sa"].exponent == pytest.approx(slope)
    assert (tmp_path / "worst-case.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "worst-case.csv").read_text().splitlines()) == 7


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--horizon 0", "horizon must be"),
        ("--horizons 10,x", "integers with commas"),
        ("--horizons 10,20 --horizon 5", "give one of them"),
        ("--budget 5", "budget must be an integer from 1,000"),
        ("--max-demand 5000", "max_demand must be an integer from 0 to 1,000"),
        ("--feedback sales", "does not fit"),
    ],
)
def test_bad_input(nvgym_cli, flags, message):
    outcome = nvgym_cli("worst-case", "sa", *flags.split())
    assert outcome.status == 2
    assert message in outcome.err
