"""Priors over demand distributions. To add one, write a function and list it in `PRIORS`.

A prior turns each key into one row of probabilities on `0..max_demand`, using only `uniforms` of
that key. That keeps a reset of 1,024 lanes to a few array operations.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nvgym.arrays import Mask, Reals
from nvgym.streams import Keys, derive, uniforms

DEFAULT_MAX_DEMAND = 20

Draw = Callable[..., Reals]  # (keys, max_demand, beta, *parameters) -> [key, demand]


class Prior(NamedTuple):
    draw: Draw
    parameters: tuple[str, ...] = ()  # Their names. Each lies in [0, 1).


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

    draws = uniforms(keys, 6).T[:, :, None]  # Each is a column, with a row for each key.
    full_draw, top_draw, family_draw, mean_draw, other_mean_draw, shape = draws
    top = np.where(full_draw < 0.5, max_demand, np.ceil(top_draw * max_demand))
    # Log-uniform from 0.1 to half of the top.
    mean = 0.1 * (np.maximum(top, 1) / 0.2) ** mean_draw
    other_mean = 0.1 * (np.maximum(top, 1) / 0.2) ** other_mean_draw
    demand = np.arange(max_demand + 1.0)

    # Each family gives the cdf of the chosen rows.

    def from_weights(rows: Mask, weights: Reals) -> Reals:
        sums = (weights * (demand <= top[rows])).cumsum(1)
        return sums / sums[:, -1:]

    def flat_dirichlet(rows: Mask) -> Reals:
        exponentials = -np.log(uniforms(derive(keys[rows], 0), max_demand + 1))
        return from_weights(rows, exponentials)

    def spiky_dirichlet(rows: Mask) -> Reals:
        gammas = special.gammaincinv(0.2, uniforms(derive(keys[rows], 0), max_demand + 1))
        return from_weights(rows, gammas)

    def poisson(rows: Mask) -> Reals:
        return special.pdtr(demand, mean[rows])

    def negative_binomial(rows: Mask) -> Reals:
        size = 0.5 * 20 ** shape[rows]
        return special.betainc(size, demand + 1, size / (size + mean[rows]))

    def intermittent(rows: Mask) -> Reals:
        idle = 0.5 + 0.45 * shape[rows]
        return idle + (1 - idle) * (demand > 0) * special.pdtr(abs(demand - 1), mean[rows])

    def two_poissons(rows: Mask) -> Reals:
        weight = shape[rows]
        return weight * poisson(rows) + (1 - weight) * special.pdtr(demand, other_mean[rows])

    families = [
        flat_dirichlet,
        spiky_dirichlet,
        poisson,
        negative_binomial,
        intermittent,
        two_poissons,
    ]
    chosen = np.floor(family_draw[:, 0] * len(families))
    cdf = np.empty((len(keys), max_demand + 1))
    for index, family in enumerate(families):
        rows = chosen == index
        if rows.any():
            cdf[rows] = family(rows)
    return masses(np.where(demand >= top, 1, cdf)[:, :-1])


PRIORS = {
    "simplex": Prior(simplex),
    "inseparable": Prior(inseparable, parameters=("G",)),
    "mixed": Prior(mixed),
}
