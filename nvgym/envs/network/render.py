"""What a picture or a line of text shows of a supply network's period."""

import numpy as np

from nvgym.envs.base.episodes import Info
from nvgym.envs.base.render import BaseRenderer
from nvgym.models.supply_network import SupplyNetwork


class NetworkRenderer(BaseRenderer):
    _problem: SupplyNetwork | None = None

    def start(self, problem: SupplyNetwork) -> None:
        if self._problem is None:  # A picture from before the first episode has no lines.
            self.close()
        self._problem = problem
        super().start(problem)

    def _describe(self, period: Info | None) -> str:
        if period is None:
            return "no stock, and nothing on order"
        keys = ("order", "demand", "inventory")
        return ", ".join(f"{key} {np.asarray(period[key]).tolist()}" for key in keys)

    def _labels(self) -> list[str]:
        if self._problem is None:
            return []
        return self._problem._line_labels()

    def _units(self, period: Info) -> list[int]:
        assert self._problem is not None
        return self._problem._line_units(period["order"], period["inventory"])
