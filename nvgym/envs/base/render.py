"""An episode as a line of text, an image or a window."""

from abc import ABC, abstractmethod
from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np

from nvgym import checks
from nvgym.envs.base.episodes import Info

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RENDER_METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}
WINDOW_PERIODS = 100  # The picture scrolls, so a frame costs the same at any horizon.


class BaseRenderer(ABC):
    """Keeps the last periods of one lane. A model says what to write and to draw of each."""

    def __init__(self, mode: str) -> None:
        self._mode = checks.one_of("render_mode", mode, RENDER_METADATA["render_modes"])
        self._figure: Any = None
        self._recent: deque[Info] = deque(maxlen=WINDOW_PERIODS)
        self._period = 0
        self._regret = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_figure": None}

    @abstractmethod
    def _describe(self, period: Info | None) -> str:
        """A period in words. None is the start."""

    @abstractmethod
    def _labels(self) -> list[str]:
        """The name of each line of units."""

    @abstractmethod
    def _units(self, period: Info) -> list[int]:
        """Each line's value in this period."""

    def start(self, problem: Any) -> None:
        """Begin an episode of this problem."""
        self._recent.clear()
        self._period = 0
        self._regret = 0.0
        if self._mode == "human":
            self.render()

    def add(self, info: Info) -> None:
        """Add the period that gave this `info`."""
        self._period += 1
        self._regret += info["regret"]
        self._recent.append(info | {"period": self._period, "total": self._regret})
        if self._mode == "human":
            self.render()

    def render(self) -> Any:
        if self._mode == "ansi":
            return self._text() + "\n"
        self._draw()
        canvas = self._figure.canvas
        canvas.draw()
        if self._mode == "rgb_array":
            return np.asarray(canvas.buffer_rgba())[..., :3].copy()
        if canvas.required_interactive_framework:
            self._figure.show()
            canvas.start_event_loop(1 / RENDER_METADATA["render_fps"])
        return None

    def close(self) -> None:
        if self._mode == "human" and self._figure is not None:
            from matplotlib import pyplot

            pyplot.close(self._figure)
        self._figure = None

    def _text(self) -> str:
        if not self._recent:
            return f"period 0: {self._describe(None)}"
        last = self._describe(self._recent[-1])
        return f"period {self._period}: {last}, regret so far {self._regret:.2f}"

    def _draw(self) -> None:
        if self._figure is None:
            self._figure = self._new_figure()
        stock, regret = self._figure.axes
        *unit_lines, demand_line = stock.lines
        periods = [each["period"] for each in self._recent]
        units = [self._units(each) for each in self._recent]
        for index, line in enumerate(unit_lines):
            line.set_data(periods, [row[index] for row in units])
        demand_line.set_data(periods, [each["demand"] for each in self._recent])
        regret.lines[0].set_data(periods, [each["total"] for each in self._recent])
        for axes in (stock, regret):
            axes.relim()
            axes.update_datalim([(0, 0), (0, 1)])
            axes.autoscale_view(scalex=False)
        regret.set_xlim(max(self._period - WINDOW_PERIODS, 0), max(self._period + 1, 20))
        stock.set_title(self._text(), fontsize=9, wrap=True)

    def _new_figure(self) -> "Figure":
        figure = self._blank_figure()
        stock, regret = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        for label in self._labels():
            stock.plot([], [], drawstyle="steps-mid", label=label)
        stock.plot([], [], ".", color="black", label="demand")
        legend_rows = 1 + len(self._labels()) // 5
        stock.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, frameon=False)
        stock.set_ylabel("units")
        regret.plot([], [], color="C3")
        regret.set(xlabel="period", ylabel="regret so far")
        regret.xaxis.get_major_locator().set_params(integer=True)
        figure.subplots_adjust(hspace=0.1 + 0.2 * legend_rows, top=0.91, right=0.97)
        return figure

    def _blank_figure(self) -> "Figure":
        if self._mode == "human":
            from matplotlib import pyplot

            return pyplot.figure(figsize=(6.4, 4.8), dpi=100)
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        return FigureCanvasAgg(Figure(figsize=(6.4, 4.8), dpi=100)).figure
