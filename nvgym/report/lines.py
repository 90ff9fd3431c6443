"""Lines for plots of regret."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from nvgym.formats.figures import COLOURS


def line_style(index: int) -> dict[str, Any]:
    """A colour, and a dash once the colours are used up."""
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": ("-", "--", "-.")[turn % 3]}


def root_guide(axes: Axes, periods: Sequence[float], end: float, name: str) -> None:
    """A dotted line that grows as the square root of the period, up to `end`."""
    values = end * np.sqrt(np.array(periods) / periods[-1])
    axes.plot(periods, values, color="#666666", linestyle=":", linewidth=1.2, label=name)
