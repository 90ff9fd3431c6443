"""The two costs: from a service level, and for each item."""

from typing import NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals

_DEFAULT_COST = 5.0


def cost_pair(
    holding: float | None, shortage: float | None, service: float | None, waste: float = 0.0
) -> tuple[float, float]:
    """Return (h, b). A service level is b / (h + b + waste), and sets what is not given."""
    waste = checks.cost("waste_cost", waste, may_be_zero=True)
    if holding is not None:
        holding = checks.cost("holding_cost", holding, may_be_zero=waste > 0)
    if shortage is not None:
        shortage = checks.cost("shortage_cost", shortage)
    if service is not None:
        return _at_service_level(holding, shortage, service, waste)
    if holding is None:
        holding = _DEFAULT_COST
    if shortage is None:
        shortage = _DEFAULT_COST
    return holding, shortage


def _at_service_level(
    holding: float | None, shortage: float | None, service: float, waste: float
) -> tuple[float, float]:
    beta = checks.fraction("service_level", service)
    if holding is not None and shortage is not None:
        raise ValueError(
            f"service_level {beta:g} sets one cost from the other: give it with holding_cost or "
            "shortage_cost, not both"
        )
    if shortage is not None:
        total = shortage / beta
    elif holding is not None:
        total = (holding + waste) / (1 - beta)
    else:
        total = 2 * _DEFAULT_COST + waste / (1 - beta)
    overage = _rounded(total * (1 - beta))
    holding = checks.cost("holding_cost", _rounded(overage - waste), may_be_zero=waste > 0)
    return holding, checks.cost("shortage_cost", _rounded(total * beta))


def _rounded(cost: float) -> float:
    """Without the last digits, so that 10 × (1 − 0.9) is 1."""
    return float(f"{cost:.12g}")


class Costs(NamedTuple):
    """What the flags say, for the items that have no figures of their own."""

    holding: float | None
    shortage: float | None
    service: float | None
    waste: float

    def of_items(self, own: Reals, items: tuple[str, ...]) -> Reals:
        """Return `[h or b, item]`. `own` is `[item, h or b or service level]`, or NaN."""
        pairs = np.tile(cost_pair(*self), (len(items), 1))
        for item in np.flatnonzero(~np.isnan(own).all(axis=1)):
            try:
                pairs[item] = self._completing(*map(_unless_nan, own[item]))
            except ValueError as error:
                raise ValueError(f"costs of {checks.shown(items[item])}: {error}") from None
        return pairs.T.copy()

    def _completing(
        self, holding: float | None, shortage: float | None, service: float | None
    ) -> tuple[float, float]:
        """An item's pair, with the flags standing in for what its own figures leave open."""
        usual_holding, usual_shortage = cost_pair(*self)
        if service is None and (holding is None or shortage is None):
            service = self.service
        if holding is None and (shortage is None or service is None):
            holding = usual_holding
        if shortage is None and service is None:
            shortage = usual_shortage
        return cost_pair(holding, shortage, service, self.waste)


def _unless_nan(figure: float) -> float | None:
    if np.isnan(figure):
        return None
    return figure
