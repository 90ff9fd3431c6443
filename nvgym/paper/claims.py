"""The paper's claims. It states them in words, so each comes with the rule that tests it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from nvgym.paper.design import BETAS, LEVELS, LONG_LEVELS, NEWSVENDOR, PULLS, SA, UP_AND_DOWN, Run
from nvgym.paper.evidence import RESAMPLES, Claim, Evidence, combined, ratio, weigh
from nvgym.paper.sample import Sample

NEGATIVE, POSITIVE = (None, 0.0), (0.0, None)
FAR_BELOW = (None, 0.5)
ABOUT_A_HALF = (0.4, 0.6)
ABOUT_EQUAL = (0.8, 1.25)
NOT_MUCH_MORE = (None, 1.25)

Found = Iterator[Evidence]


def level_name(level: float) -> str:
    return f"CVaR {100 * level:g}%" if level else "mean"


def tail_name(level: float) -> str:
    return f"worst {100 - 100 * level:.2g}%" if level else "all"


def _far_below(sample: Sample, betas: list[float]) -> Found:
    for beta, level in product(betas, LEVELS):
        ours, theirs = (sample.cvar(Run(agent, beta), level) for agent in (NEWSVENDOR, SA))
        where = f"β {beta}, {level_name(level)}"
        yield weigh(f"{where}: newsvendor / sa", ratio(ours, theirs), FAR_BELOW)
        yield weigh(f"{where}: newsvendor - sa", ours - theirs)


def _grows_as_root(agent: str, sample: Sample, betas: list[float]) -> Found:
    for beta, level in product(betas, LEVELS):
        growth = sample.growth(Run(agent, beta), level)
        yield weigh(f"β {beta}, {level_name(level)}: exponent", growth, ABOUT_A_HALF)
    for beta in betas:  # This is 1 under growth as log t, and 3.16 under √t.
        run = Run(agent, beta)
        early, middle, late = (sample.cvar(run, 0, sample.column(run, s)) for s in (0.01, 0.1, 1))
        gains = ratio(late - middle, middle - early)
        yield weigh(f"β {beta}, mean: last decade's gain / the one before", gains)


def _not_competitive(sample: Sample, betas: list[float]) -> Found:
    for beta, rival, level in product(betas, (NEWSVENDOR, SA), LEVELS):
        lag = sample.cvar(Run(UP_AND_DOWN, beta), level) - sample.cvar(Run(rival, beta), level)
        needs = None if (rival, beta) == (SA, 0.5) else POSITIVE  # The paper's own exception.
        yield weigh(f"β {beta}, {level_name(level)}: up-and-down - {rival}", lag, needs)


def _sometimes_beats_sa(sample: Sample, betas: list[float]) -> Found:
    columns = sorted({sample.column(Run(SA), share) for share in (0.001, 0.01, 0.1, 1)})
    for column, level in product(columns, LEVELS):
        lag = sample.cvar(Run(UP_AND_DOWN), level, column) - sample.cvar(Run(SA), level, column)
        period = sample.periods(Run(SA))[column]
        yield weigh(f"t {period:,}, {level_name(level)}: up-and-down - sa", lag, NEGATIVE)


def _worst_grows_as_root(sample: Sample, betas: list[float]) -> Found:
    for level in LONG_LEVELS:
        needs = ABOUT_A_HALF if level == LONG_LEVELS[-1] else None
        growth = sample.growth(Run(NEWSVENDOR, long=True), level)
        yield weigh(f"{level_name(level)}: exponent", growth, needs)


def _flat(sample: Sample, betas: list[float]) -> Found:
    for agent in (NEWSVENDOR, SA):
        spread = np.ptp(sample.curve(Run(agent, long=True), 0, sample.separations))
        yield weigh(f"{agent}: range of δ over t", np.full(RESAMPLES + 1, spread), (None, 1e-12))


def _separation_falls(sample: Sample, betas: list[float]) -> Found:
    late = {each: sample.late_separation(Run(NEWSVENDOR, long=True), each) for each in LONG_LEVELS}
    for lower, higher in pairwise(LONG_LEVELS):
        name = f"δ of {tail_name(higher)} - δ of {tail_name(lower)}"
        yield weigh(name, late[higher] - late[lower], NEGATIVE)
    for level in LONG_LEVELS:
        yield weigh(f"δ of {tail_name(level)}", late[level])


def _separation_unmoved(sample: Sample, betas: list[float]) -> Found:
    late = {each: sample.late_separation(Run(SA, long=True), each) for each in LONG_LEVELS}
    for level in LONG_LEVELS[1:]:
        yield weigh(f"δ of {tail_name(level)} / δ of all", ratio(late[level], late[0]), ABOUT_EQUAL)


def _sa_improves(sample: Sample, betas: list[float]) -> Found:
    for level, pull in product(LEVELS, PULLS[1:]):
        change = sample.cvar(Run(SA, pull=pull), level) - sample.cvar(Run(SA), level)
        yield weigh(f"{level_name(level)}: g {pull} - g 0", change, NEGATIVE)


def _newsvendor_no_worse(sample: Sample, betas: list[float]) -> Found:
    for level, pull in product(LEVELS, PULLS[1:]):
        pulled, plain = (sample.cvar(Run(NEWSVENDOR, pull=each), level) for each in (pull, 0.0))
        yield weigh(f"{level_name(level)}: g {pull} / g 0", ratio(pulled, plain), NOT_MUCH_MORE)


class _Test(NamedTuple):
    figures: tuple[int, ...]
    claim: str
    rule: str
    evidence: Callable[[Sample, list[float]], Found]
    one_is_enough: bool = False


_ROOT_RULE = "The exponent over the last decade of t is between 0.4 and 0.6"

_TESTS = {
    "newsvendor-below-sa": _Test(
        (1, 2, 3),
        "newsvendor is far below sa",
        "At the horizon its regret is under half of sa's, at every β and level.",
        _far_below,
    ),
    "newsvendor-root-t": _Test(
        (1, 2, 3),
        "newsvendor grows about as √t",
        f"{_ROOT_RULE}, at every β and level.",
        partial(_grows_as_root, NEWSVENDOR),
    ),
    "sa-root-t": _Test(
        (1, 2, 3),
        "sa grows about as √t",
        f"{_ROOT_RULE}, at every β and level.",
        partial(_grows_as_root, SA),
    ),
    "up-and-down-behind": _Test(
        (1, 2, 3),
        "up-and-down is not competitive",
        "At the horizon it is above newsvendor at every β and level, and above sa away from β 0.5.",
        _not_competitive,
    ),
    "up-and-down-beats-sa": _Test(
        (2,),
        "up-and-down sometimes beats sa near β = 0.5",
        "It is below sa at some level, at the horizon or a tenth, hundredth or thousandth of it.",
        _sometimes_beats_sa,
        one_is_enough=True,
    ),
    "worst-root-t": _Test(
        (4,),
        "newsvendor's worst regret grows as √t",
        f"{_ROOT_RULE}, for CVaR 99.99%.",
        _worst_grows_as_root,
    ),
    "separation-flat": _Test(
        (5,),
        "separation is flat at level 0",
        "The mean δ of all distributions is the same at every t, as it must be by construction.",
        _flat,
    ),
    "newsvendor-separation-falls": _Test(
        (5,),
        "newsvendor: separation falls as the level rises",
        "Averaged over the last decade of t, δ falls from each level to the next.",
        _separation_falls,
    ),
    "sa-separation-unmoved": _Test(
        (5,),
        "sa: the level has no clear effect on separation",
        "Averaged over the last decade of t, δ at every level is 0.8 to 1.25 times the mean δ.",
        _separation_unmoved,
    ),
    "sa-improves-with-g": _Test(
        (6,),
        "sa improves with inseparability",
        "Its regret at every g above 0 is below that at g = 0, at every level.",
        _sa_improves,
    ),
    "newsvendor-no-worse-with-g": _Test(
        (6,),
        "newsvendor gets no significantly worse with it",
        "Its regret at every g is under 1.25 times that at g = 0, at every level.",
        _newsvendor_no_worse,
    ),
}


def judge(sample: Sample, figures: Sequence[int]) -> list[Claim]:
    """The claims that rest on these figures, each judged on those of its figures that were run."""
    claims = []
    for name, test in _TESTS.items():
        shown = [figure for figure in test.figures if figure in figures]
        if shown:
            evidence = list(test.evidence(sample, [BETAS.get(figure, 0.5) for figure in shown]))
            verdict = combined(evidence, one_is_enough=test.one_is_enough)
            claims.append(Claim(name, shown, test.claim, test.rule, verdict, evidence))
    return claims
