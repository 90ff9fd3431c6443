"""The cost of one period, and the level that makes it least."""

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled, inlined
from nvgym.inventory.problem import TIE

Reals = NDArray[np.float64]


@inlined
def period_cost(level: int, demand: int, holding_cost: float, shortage_cost: float) -> float:
    """h·(y − d)⁺ + b·(d − y)⁺."""
    left = np.float64(np.int32(level - demand))
    holding, shortage = holding_cost * left, -shortage_cost * left
    return shortage if shortage > holding else holding


@compiled
def _fill_costs(pmfs: Reals, holding: Reals, shortage: Reals, costs: Reals) -> None:
    top = pmfs.shape[1] - 1
    for row in range(len(pmfs)):
        mass = left = costs[row, 0] = 0.0
        for level in range(top):
            mass += pmfs[row, level]
            left += mass
            costs[row, level + 1] = holding[row] * left
        mass = short = 0.0
        for level in range(top, 0, -1):
            mass += pmfs[row, level]
            short += mass
            costs[row, level - 1] += shortage[row] * short


def expected_costs(pmf: Reals, holding_cost: float | Reals, shortage_cost: float | Reals) -> Reals:
    """Q(y) = h·Σ_{d<y} F(d) + b·Σ_{y≤d<D} (1 − F(d)) for y in 0..D, along the last axis.

    Each cost is one number, or a column with one for each row.
    """
    pmfs = np.array(pmf, np.float64, order="C").reshape(-1, pmf.shape[-1])
    prices, costs = np.empty((2, *pmf.shape[:-1], 1)), np.empty(pmfs.shape)
    prices[0], prices[1] = holding_cost, shortage_cost
    _fill_costs(pmfs, prices[0].ravel(), prices[1].ravel(), costs)
    return costs.reshape(pmf.shape)


def best_level(pmf: Reals, beta: float | Reals) -> NDArray[np.int32]:
    """y* = min{d : F(d) ≥ β}, along the last axis."""
    return (pmf[..., :-1].cumsum(-1) < beta - TIE).sum(-1, dtype=np.int32)
