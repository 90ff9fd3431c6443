"""The cost of one period, and the level that makes it least."""

import numpy as np
from numpy.typing import NDArray

from nvgym.model.jit import inlined
from nvgym.model.problem import TIE


@inlined
def period_cost(level: int, demand: int, holding_cost: float, shortage_cost: float) -> float:
    """h·(y − d)⁺ + b·(d − y)⁺."""
    left = np.float64(np.int32(level - demand))
    holding, shortage = holding_cost * left, -shortage_cost * left
    return shortage if shortage > holding else holding


def expected_costs(
    pmf: NDArray[np.float64],
    holding_cost: float | NDArray[np.float64],
    shortage_cost: float | NDArray[np.float64],
) -> NDArray[np.float64]:
    """Q(y) = h·Σ_{d<y} F(d) + b·Σ_{y≤d<D} (1 − F(d)) for y in 0..D, along the last axis."""
    left, short = np.zeros(pmf.shape), np.zeros(pmf.shape)
    left[..., 1:] = pmf[..., :-1].cumsum(-1).cumsum(-1)
    short[..., :-1] = pmf[..., :0:-1].cumsum(-1).cumsum(-1)[..., ::-1]
    return holding_cost * left + shortage_cost * short


def best_level(pmf: NDArray[np.float64], beta: float | NDArray[np.float64]) -> NDArray[np.int32]:
    """y* = min{d : F(d) ≥ β}, along the last axis."""
    return (pmf[..., :-1].cumsum(-1) < beta - TIE).sum(-1, dtype=np.int32)
