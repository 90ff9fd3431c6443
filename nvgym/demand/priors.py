"""Priors over demand distributions. To add one, write a function and list it in `PRIORS`.

A prior turns each key into one row of probabilities on `0..max_demand`, using only `uniforms` of
that key. That keeps a reset of 1,024 lanes to a few array operations.
"""

from collections.abc import Callable

import numpy as np

from nvgym.arrays import Reals
from nvgym.streams import Keys, derive, uniforms

DEFAULT_MAX_DEMAND = 20

Prior = Callable[..., Reals]  # (keys, max_demand, beta, *parameters) -> [key, demand]


def masses(cdf: Reals) -> Reals:
    """The probabilities whose cdf takes these values on `0..D−1`."""
    pmfs = np.ones((len(cdf), cdf.shape[1] + 1))
    pmfs[:, :-1] = cdf
    pmfs[:, 1:] -= cdf
    return np.maximum(pmfs, 0)


def simplex(keys: Keys, max_demand: int, beta: float) -> Reals:
    """Uniform on the simplex: the cdf is `max_demand` sorted uniforms."""
    return masses(np.sort(uniforms(keys, max_demand)))


def inseparable(keys: Keys, max_demand: int, beta: float, pull: float) -> Reals:
    """`simplex`, with the cdf values next to β moved the share `pull` of the way to it."""
    cdf = np.sort(uniforms(keys, max_demand))
    below = cdf < beta
    low = cdf.max(1, where=below, initial=np.finfo(float).tiny, keepdims=True)
    high = cdf.min(1, where=~below, initial=np.nextafter(1, 0), keepdims=True)
    raised = np.minimum(cdf, low) / low * (low + pull * (beta - low))
    lowered = 1 - (1 - cdf) / (1 - high) * (1 - high + pull * (high - beta))
    return masses(np.where(below, raised, lowered))


def mixed(keys: Keys, max_demand: int, beta: float) -> Reals:
    """Six families, equally likely, under a top that is `max_demand` half of the time."""
    from scipy import special

    full, height, choice, first, second, shape = uniforms(keys, 6).T[:, :, None]
    top = np.where(full < 0.5, max_demand, np.ceil(height * max_demand))
    mean, other_mean = (0.1 * (np.maximum(top, 1) / 0.2) ** each for each in (first, second))
    demand = np.arange(max_demand + 1.0)

    def dirichlet(rows: slice, concentration: float) -> Reals:
        draws = uniforms(derive(keys[rows], 0), max_demand + 1)
        gammas = -np.log(draws) if concentration == 1 else special.gammaincinv(concentration, draws)
        sums = (gammas * (demand <= top[rows])).cumsum(1)
        return sums / sums[:, -1:]

    def negative_binomial(rows: slice) -> Reals:
        size = 0.5 * 20 ** shape[rows]
        return special.betainc(size, demand + 1, size / (size + mean[rows]))

    def intermittent(rows: slice) -> Reals:
        idle = 0.5 + 0.45 * shape[rows]
        return idle + (1 - idle) * (demand > 0) * special.pdtr(abs(demand - 1), mean[rows])

    def two_poissons(rows: slice) -> Reals:
        one, other = (special.pdtr(demand, each[rows]) for each in (mean, other_mean))
        return shape[rows] * one + (1 - shape[rows]) * other

    families: list[Callable[..., Reals]] = [
        lambda rows: dirichlet(rows, 1),
        lambda rows: dirichlet(rows, 0.2),
        lambda rows: special.pdtr(demand, mean[rows]),
        negative_binomial,
        intermittent,
        two_poissons,
    ]
    cdf = np.empty((len(keys), max_demand + 1))
    for index, family in enumerate(families):
        rows = np.floor(choice[:, 0] * len(families)) == index
        if rows.any():
            cdf[rows] = family(rows)
    return masses(np.where(demand >= top, 1, cdf)[:, :-1])


# name -> (prior, the names of its parameters, each of which lies in [0, 1))
PRIORS: dict[str, tuple[Prior, tuple[str, ...]]] = {
    "simplex": (simplex, ()),
    "inseparable": (inseparable, ("G",)),
    "mixed": (mixed, ()),
}
