"""An agent beside `newsvendor` on three more families of demand."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import nvgym

SEED = 20151022
BOUNDS, BETAS = (5, 20, 50, 200), (0.05, 0.5, 0.99)


def binomial(bound: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """`bound` trials, with a success rate uniform on [0.05, 0.95]."""
    return stats.binom.pmf(np.arange(bound + 1), bound, rng.uniform(0.05, 0.95))


def log_normal(bound: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Rounded, with a median uniform on [0.1, 0.5] of the bound and σ uniform on [0.2, 1]."""
    median, sigma = bound * rng.uniform(0.1, 0.5), rng.uniform(0.2, 1)
    return np.diff(
        stats.lognorm.cdf(np.arange(bound) + 0.5, sigma, scale=median), prepend=0, append=1
    )


def interval(bound: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Uniform between two uniform draws from `0..bound`."""
    low, high = np.sort(rng.integers(bound + 1, size=2))
    return stats.randint.pmf(np.arange(bound + 1), low, high + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agent", nargs="?", default="generalist")
    parser.add_argument("--horizon", type=int, default=1000)
    parser.add_argument("--distributions", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=SEED)
    args = parser.parse_args()

    def ratio(family: Callable[..., NDArray[np.float64]], bound: int, beta: float) -> str:
        ours, theirs = nvgym.compare(
            [args.agent, "newsvendor"],
            demand=partial(family, bound),
            max_demand=bound,
            holding_cost=10 - 10 * beta,
            shortage_cost=10 * beta,
            horizon=args.horizon,
            distributions=args.distributions,
            paths=1,
            seed=args.seed,
        ).agents.values()
        return f"{ours.regret_after_first / theirs.regret_after_first:.2f}"

    print(f"| family | {' | '.join(f'β = {beta}' for beta in BETAS)} |\n|---|--:|--:|--:|")
    for family in (binomial, log_normal, interval):
        cells = (", ".join(ratio(family, bound, beta) for bound in BOUNDS) for beta in BETAS)
        print(f"| {family.__name__.replace('_', '-')} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
