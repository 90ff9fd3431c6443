"""What a picture or a line of text shows of a single item's period."""

from nvgym.envs.base.episodes import Info
from nvgym.envs.base.render import BaseRenderer
from nvgym.inventory.problem import Problem


class Renderer(BaseRenderer):
    _opening = 0

    def start(self, problem: Problem) -> None:
        self._opening = problem.initial_inventory
        super().start(problem)

    def _describe(self, period: Info | None) -> str:
        if period is None:
            return f"inventory {self._opening}"
        keys = ("order", "level", "demand", "inventory")
        return ", ".join(f"{key} {period[key]}" for key in keys)

    def _labels(self) -> list[str]:
        return ["level"]

    def _units(self, period: Info) -> list[int]:
        return [period["level"]]
