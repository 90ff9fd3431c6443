"""An episode as a line of text, an image or a window."""

from collections import deque
from typing import Any

import numpy as np

from nvgym import checks

RENDER_METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}
WINDOW_PERIODS = 100  # The picture scrolls, so a frame costs the same at any horizon.


class Renderer:
    def __init__(self, mode: str) -> None:
        self._mode = checks.one_of("render_mode", mode, RENDER_METADATA["render_modes"])
        self._figure: Any = None
        self._recent: deque[dict[str, Any]] = deque(maxlen=WINDOW_PERIODS)
        self._period, self._regret, self._opening = 0, 0.0, 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_figure": None}

    def start(self, inventory: int) -> None:
        self._recent.clear()
        self._period, self._regret, self._opening = 0, 0.0, inventory
        if self._mode == "human":
            self.render()

    def add(self, info: dict[str, Any]) -> None:
        self._period += 1
        self._regret += info["regret"]
        self._recent.append(info | {"period": self._period, "total": self._regret})
        if self._mode == "human":
            self.render()

    def render(self) -> Any:
        if self._mode == "ansi":
            return self._text()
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
            return f"period 0: inventory {self._opening}\n"
        return (
            "period {period}: order {order}, level {level}, demand {demand}, "
            "inventory {inventory}, regret so far {total:.2f}\n"
        ).format(**self._recent[-1])

    def _draw(self) -> None:
        if self._figure is None:
            self._figure = self._new_figure()
        stock, regret = self._figure.axes
        periods = [each["period"] for each in self._recent]
        for line, key in zip(
            [*stock.lines, *regret.lines], ("level", "demand", "total"), strict=True
        ):
            line.set_data(periods, [each[key] for each in self._recent])
        for axes in (stock, regret):
            axes.relim()
            axes.update_datalim([(0, 0), (0, 1)])
            axes.autoscale_view(scalex=False)
        regret.set_xlim(max(self._period - WINDOW_PERIODS, 0), max(self._period + 1, 20))
        stock.set_title(self._text().strip(), fontsize=9)

    def _new_figure(self) -> Any:
        if self._mode == "human":
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=(6.4, 4.8), dpi=100)
        else:
            from matplotlib.backends.backend_agg import FigureCanvasAgg
            from matplotlib.figure import Figure

            figure = FigureCanvasAgg(Figure(figsize=(6.4, 4.8), dpi=100)).figure
        stock, regret = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        stock.plot([], [], drawstyle="steps-mid", label="level")
        stock.plot([], [], ".", color="black", label="demand")
        stock.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
        stock.set_ylabel("units")
        regret.plot([], [], color="C3")
        regret.set(xlabel="period", ylabel="regret so far")
        regret.xaxis.get_major_locator().set_params(integer=True)
        figure.subplots_adjust(hspace=0.3, top=0.93, right=0.97)
        return figure
