import numpy as np
import pytest

from nvgym.paper.claims import judge
from nvgym.paper.design import FIGURES, Run, Sizes, needed_runs
from nvgym.paper.evidence import RESAMPLES, Bootstrap, combined, exponent, weigh
from nvgym.paper.sample import Sample

SIZES = Sizes(distributions=200, root=40, long_distributions=200, long_root=40, paths=1)


@pytest.mark.parametrize(("level", "size"), [(0, 300), (0.95, 15), (0.999, 1)])
def test_the_bootstrap_equals_resampling_by_hand(level, size):
    regrets, values = np.random.default_rng(1).normal(size=(2, 300))
    generator = np.random.default_rng(5)
    samples = [np.arange(300), *(generator.integers(300, size=300) for _ in range(RESAMPLES))]
    worst = [drawn[np.argsort(regrets[drawn])[-size:]] for drawn in samples]
    bootstrap = Bootstrap(300, 5)
    assert bootstrap.tail_mean(regrets, level) == pytest.approx(regrets[worst].mean(1))
    assert bootstrap.tail_mean(regrets, level, values) == pytest.approx(values[worst].mean(1))


def test_the_exponent_is_the_slope_on_log_axes():
    periods, values = [4, 9, 100], np.array([[3.0, 1], [5, -1], [11, 1]])
    slopes = exponent(periods, list(values))
    assert slopes[0] == pytest.approx(np.polyfit(np.log(periods), np.log(values[:, 0]), 1)[0])
    assert np.isnan(slopes[1])


@pytest.mark.parametrize(
    ("needs", "verdict"),
    [
        ((0.9, 2.1), "holds"),
        ((None, 2.1), "holds"),
        ((1.4, None), "undecided"),
        ((1.4, 1.6), "undecided"),
        ((None, 0.0), "does not hold"),
        ((2.1, 3), "does not hold"),
    ],
)
def test_a_verdict_follows_the_interval_and_not_the_estimate(needs, verdict):
    assert weigh("", np.array([1.5, *np.linspace(1, 2, 99)]), needs).verdict == verdict


def test_verdicts_combine():
    holds, fails, undefined = (weigh("", np.full(9, each), (0, 2)) for each in (1, 3, np.nan))
    background = weigh("", np.ones(9))
    assert (undefined.estimate, undefined.low) == (None, None)
    assert combined([holds, background]) == "holds"
    assert combined([holds, undefined]) == "undecided"
    assert combined([holds, undefined, fails]) == "does not hold"
    assert combined([holds, fails], one_is_enough=True) == "holds"
    assert combined([undefined, fails], one_is_enough=True) == "undecided"


def verdicts(regret):
    """On made-up regrets: `regret(run, t, closeness)`, where closeness is high for a small δ."""
    periods = np.arange(1, 41) ** 2
    separations = Sample({}, SIZES, 0).separations[:, None]
    shape = np.ones((200, 40))
    runs = {run: shape * regret(run, periods, 1 - separations) for run in needed_runs(FIGURES, [])}
    return {claim.name: claim.verdict for claim in judge(Sample(runs, SIZES, 0), FIGURES)}


def test_claims_hold_on_numbers_that_follow_the_paper():
    def regret(run, t, closeness):
        if run.agent == "newsvendor":
            return closeness * t**0.5
        return 9 * t**0.5 * (1 - run.pull / 2) if run.agent == "sa" else t * 1.0

    found = verdicts(regret)
    # With 200 distributions, the two highest levels are one and the same distribution.
    assert found.pop("newsvendor-separation-falls") == "undecided"
    assert found.pop("sa-separation-unmoved") != "holds"
    assert set(found.values()) == {"holds"}
    assert len(found) == 9


def test_claims_fail_on_numbers_that_contradict_it():
    def regret(run, t, closeness):
        if run.agent == "newsvendor":
            return (2 - closeness) * t * (1 + run.pull) * 9
        return closeness * t**0.2 * (1 + run.pull) * (2 if run == Run("up-and-down") else 1)

    found = verdicts(regret)
    assert found.pop("separation-flat") == "holds"
    assert set(found.values()) == {"does not hold"}
