"""The paper's theory of the `newsvendor` policy: its bounds, and its exact learning regret."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np

from nvgym.arrays import Reals
from nvgym.inventory.costs import best_level
from nvgym.inventory.problem import TIE, Problem

MAX_BINOMIAL_TERMS = 30_000_000
_NEGLIGIBLE = 60  # Terms below e⁻⁶⁰ are left out of the binomial sums.
_TERMS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Bounds:
    """What the paper proves of `newsvendor` on one distribution, for every horizon."""

    alpha: float  # The greatest cdf value below β.
    gamma: float  # The least above it.
    separation: float  # δ.
    kappa: float  # Infinite if α = 0 and γ = 1.
    tau: int
    learning: float  # Proposition 1.
    carry_over: float | None  # Proposition 2, or None with a reason.
    no_bound_because: str | None


def _neighbours(pmfs: Reals, beta: float) -> tuple[Reals, Reals]:
    """α and γ. The cdf is exactly 1 once no mass is left, whatever its sum rounds to."""
    above = pmfs[..., :0:-1].cumsum(-1)[..., ::-1]
    cdf = np.where(above > 0, pmfs[..., :-1].cumsum(-1), 1.0)
    alpha = cdf.max(-1, where=cdf < beta - TIE, initial=0.0)
    gamma = cdf.min(-1, where=cdf > beta + TIE, initial=1.0)
    return alpha, gamma


def separation(pmfs: Reals, beta: float) -> Reals:
    """δ = min(β − α, γ − β), along the last axis."""
    alpha, gamma = _neighbours(np.asarray(pmfs, np.float64), beta)
    return np.minimum(beta - alpha, gamma - beta)


def divergence(beta: float, other: float) -> float:
    """The Bernoulli KL(β‖other). Its two terms nearly cancel near β, hence the extra digits."""
    if not 0 < other < 1:
        return math.inf
    with localcontext(prec=60):
        sides = [(Decimal(beta), Decimal(other)), (1 - Decimal(beta), 1 - Decimal(other))]
        return float(sum(p * (p / q).ln() for p, q in sides if p > 0))


def tau(kappa: float) -> int:
    """The least τ with t²·e^(−κ(t−1)) < 1/2 and ((t+1)/t)²·e^(−κ) < e^(−κ/2) for all t > τ."""

    def holds(t: int) -> bool:
        return math.log(2 * t * t) < kappa * (t - 1) and 4 * math.log1p(1 / t) < kappa

    # Period 1 always fails, and once both conditions hold they hold for good.
    failing, holding = 1, 2
    while not holds(holding):
        failing, holding = holding, 2 * holding
    while holding - failing > 1:
        middle = (failing + holding) // 2
        failing, holding = (failing, middle) if holds(middle) else (middle, holding)
    return failing


def why_no_theory(problem: Problem) -> str | None:
    """Why the paper's theory does not cover this problem, if it does not."""
    if not problem.myopic:
        return "the paper's theory has no lead time or fixed cost, and no expiry or review period"
    return "the paper's theory needs demand to be seen in full" if problem.censored else None


def bounds(problem: Problem, pmf: Reals) -> Bounds:
    """Propositions 1 and 2, for a problem that the theory covers."""
    beta, holding, top = problem.beta, problem.holding_cost, problem.max_demand
    alpha, gamma = map(float, _neighbours(pmf, beta))
    kappa = min(divergence(beta, alpha), divergence(beta, gamma))
    burn_in, q, e = tau(kappa), -math.expm1(-kappa / 2), float(pmf[-1])
    carry_over, reason = None, None
    if problem.initial_inventory > 0:
        reason = "Proposition 2 needs an empty opening stock"
    elif e * q < 1e-280:  # Zero, or so near it that the bound would overflow.
        reason = f"Proposition 2 needs a chance of the top demand, {top:,}"
    else:
        carry_over = holding * top * (burn_in + 1 / q + (1 - e) / e + 1 / (2 * e * q))
    learning = (holding + problem.shortage_cost) * top * (burn_in + 1 / (2 * q))
    delta = float(separation(pmf, beta))
    return Bounds(alpha, gamma, delta, kappa, burn_in, learning, carry_over, reason)


def learning_regret(problem: Problem, pmf: Reals, horizon: int) -> float:
    """R1 of `newsvendor`, from P(ŷ_t ≤ d) = P(Binomial(t − 1, F(d)) ≥ β·(t − 1)).

    Each step from d to d + 1 changes Q by (h + b)·(F(d) − β). The regret adds up the size of each
    step times the chance that the target is on the wrong side of it.
    """
    from scipy import special

    beta = problem.beta
    cdf = np.minimum(pmf[:-1].cumsum(), 1.0)
    total = float((beta - cdf[: best_level(pmf, beta)]).sum())  # Period 1, with its target of 0.
    values, repeats = np.unique(cdf[(abs(cdf - beta) > TIE) & (cdf > 0)], return_counts=True)
    # By Chernoff's bound, the chance after n demands is at most e^(−n·KL).
    rates = special.rel_entr(beta, values) + special.rel_entr(1 - beta, 1 - values)
    terms = np.minimum(_NEGLIGIBLE / np.maximum(rates, 1e-12) + 1, horizon - 1).astype(np.int64)
    ends = terms.cumsum()
    if (count := int(terms.sum())) > MAX_BINOMIAL_TERMS:
        raise ValueError(
            f"horizon {horizon:,} needs {count:,} binomial terms for this distribution, "
            f"and the limit is {MAX_BINOMIAL_TERMS:,}: shorten the horizon"
        )
    for first in range(0, count, _TERMS_AT_ONCE):
        term = np.arange(first, min(first + _TERMS_AT_ONCE, count))
        step = np.searchsorted(ends, term, side="right")
        seen, value = ends[step] - term, values[step]
        needed = np.ceil((beta - TIE) * seen)
        low, others = value < beta, seen - needed + 1
        # P(Binomial ≥ needed) below the best level, and its complement from there on.
        wrong = special.betainc(
            np.where(low, needed, others),
            np.where(low, others, needed),
            np.where(low, value, 1 - value),
        )
        total += float(np.where(needed > 0, wrong, low) @ (repeats[step] * abs(value - beta)))
    return (problem.holding_cost + problem.shortage_cost) * total
