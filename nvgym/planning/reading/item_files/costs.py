"""The two costs: from a service level, and for each item."""

from typing import NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals


def cost_pair(
    holding: float | None, shortage: float | None, service: float | None, waste: float = 0.0
) -> tuple[float, float]:
    """(h, b). A service level is b / (h + b + waste). With no cost, h is 10 × (1 − the level)."""
    waste = checks.cost("waste_cost", waste, may_be_zero=True)
    if holding is not None:
        holding = checks.cost("holding_cost", holding, may_be_zero=waste > 0)
    shortage = None if shortage is None else checks.cost("shortage_cost", shortage)
    if service is None:
        return 5.0 if holding is None else holding, shortage or 5.0
    beta = checks.fraction("service_level", service)
    if holding is not None and shortage:
        raise ValueError(
            f"service_level {beta:g} sets one cost from the other: give it with holding_cost or "
            "shortage_cost, not both"
        )
    if shortage:
        total = shortage / beta
    else:
        total = 10 + waste / (1 - beta) if holding is None else (holding + waste) / (1 - beta)
    holding, shortage = (float(f"{total * share:.12g}") for share in (1 - beta, beta))
    holding = checks.cost("holding_cost", float(f"{holding - waste:.12g}"), may_be_zero=waste > 0)
    return holding, checks.cost("shortage_cost", shortage)


class Costs(NamedTuple):
    """What the flags say, for the items that have no figures of their own."""

    holding: float | None
    shortage: float | None
    service: float | None
    waste: float

    def of_items(self, own: Reals, items: tuple[str, ...]) -> Reals:
        """`[h or b, item]`. `own` is `[item, h or b or service level]`, with NaN for none."""
        usual = cost_pair(*self)
        pairs = np.tile(usual, (len(items), 1))
        for item in np.flatnonzero(~np.isnan(own).all(1)):
            holding, shortage, service = (None if np.isnan(each) else each for each in own[item])
            if service is None and (holding is None or shortage is None):
                service = self.service
            if holding is None and (shortage is None or service is None):
                holding = usual[0]
            if shortage is None and service is None:
                shortage = usual[1]
            try:
                pairs[item] = cost_pair(holding, shortage, service, self.waste)
            except ValueError as error:
                raise ValueError(f"costs of {checks.shown(items[item])}: {error}") from None
        return pairs.T.copy()
