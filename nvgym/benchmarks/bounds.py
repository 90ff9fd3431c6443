"""The paper's theory of the `newsvendor` policy: its bounds, and its exact learning regret."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np

from nvgym.arrays import Longs, Reals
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
    mass_above = np.flip(np.flip(pmfs[..., 1:], -1).cumsum(-1), -1)
    cdf = np.where(mass_above > 0, pmfs[..., :-1].cumsum(-1), 1.0)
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
    failing = 1
    holding = 2
    while not holds(holding):
        failing = holding
        holding *= 2
    while holding - failing > 1:
        middle = (failing + holding) // 2
        if holds(middle):
            holding = middle
        else:
            failing = middle
    return failing


def why_no_theory(problem: Problem) -> str | None:
    """Why the paper's theory does not cover this problem, if it does not."""
    if not problem.myopic:
        return "the paper's theory has no lead time or fixed cost, and no expiry or review period"
    if problem.censored:
        return "the paper's theory needs demand to be seen in full"
    return None


def bounds(problem: Problem, pmf: Reals) -> Bounds:
    """Propositions 1 and 2, for a problem that the theory covers. The letters are the paper's."""
    h = problem.holding_cost
    b = problem.shortage_cost
    top = problem.max_demand
    alpha, gamma = map(float, _neighbours(pmf, problem.beta))
    kappa = min(divergence(problem.beta, alpha), divergence(problem.beta, gamma))
    burn_in = tau(kappa)
    q = -math.expm1(-kappa / 2)
    e = float(pmf[-1])

    carry_over = None
    reason = None
    if problem.initial_inventory > 0:
        reason = "Proposition 2 needs an empty opening stock"
    elif e * q < 1e-280:  # Zero, or so near it that the bound would overflow.
        reason = f"Proposition 2 needs a chance of the top demand, {top:,}"
    else:
        carry_over = h * top * (burn_in + 1 / q + (1 - e) / e + 1 / (2 * e * q))
    return Bounds(
        alpha=alpha,
        gamma=gamma,
        separation=float(separation(pmf, problem.beta)),
        kappa=kappa,
        tau=burn_in,
        learning=(h + b) * top * (burn_in + 1 / (2 * q)),
        carry_over=carry_over,
        no_bound_because=reason,
    )


def learning_regret(problem: Problem, pmf: Reals, horizon: int) -> float:
    """R1 of `newsvendor`, from P(ŷ_t ≤ d) = P(Binomial(t − 1, F(d)) ≥ β·(t − 1)).

    Each step from d to d + 1 changes Q by (h + b)·(F(d) − β). The regret adds up the size of each
    step times the chance that the target is on the wrong side of it.
    """
    from scipy import special

    beta = problem.beta
    cdf = np.minimum(pmf[:-1].cumsum(), 1.0)
    total = float((beta - cdf[: best_level(pmf, beta)]).sum())  # Period 1, with its target of 0.
    has_a_step = (abs(cdf - beta) > TIE) & (cdf > 0)
    values, repeats = np.unique(cdf[has_a_step], return_counts=True)

    # Each value has a term for each number n of demands seen. By Chernoff's bound, that term is at
    # most e^(−n·KL), so the later ones are left out.
    rates = special.rel_entr(beta, values) + special.rel_entr(1 - beta, 1 - values)
    terms = np.minimum(_NEGLIGIBLE / np.maximum(rates, 1e-12) + 1, horizon - 1).astype(np.int64)
    count = int(terms.sum())
    if count > MAX_BINOMIAL_TERMS:
        raise ValueError(
            f"horizon {horizon:,} needs {count:,} binomial terms for this distribution, "
            f"and the limit is {MAX_BINOMIAL_TERMS:,}: shorten the horizon"
        )

    ends = terms.cumsum()
    for first in range(0, count, _TERMS_AT_ONCE):
        term = np.arange(first, min(first + _TERMS_AT_ONCE, count))
        step = np.searchsorted(ends, term, side="right")
        demands_seen = ends[step] - term
        sizes = repeats[step] * abs(values[step] - beta)
        total += float(_chance_of_wrong_side(values[step], demands_seen, beta) @ sizes)
    return (problem.holding_cost + problem.shortage_cost) * total


def _chance_of_wrong_side(cdf: Reals, demands_seen: Longs, beta: float) -> Reals:
    """P(Binomial ≥ β·n) below the best level, and its complement from there on."""
    from scipy import special

    needed = np.ceil((beta - TIE) * demands_seen)
    others = demands_seen - needed + 1
    too_low = cdf < beta
    chances = special.betainc(
        np.where(too_low, needed, others),
        np.where(too_low, others, needed),
        np.where(too_low, cdf, 1 - cdf),
    )
    return np.where(needed > 0, chances, too_low)
