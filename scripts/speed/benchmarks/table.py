"""Sizes, interleaved rounds, and the table that they end in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Size:
    rounds: int
    seconds: float  # Of stepping an env, in each round.
    share: float  # Of the distributions, training steps and items of a full run.

    def of(self, full: int) -> int:
        return max(2, round(full * self.share))


FULL, QUICK = Size(5, 0.5, 1.0), Size(2, 0.1, 0.02)


@dataclass(frozen=True)
class Row:
    measure: str
    values: Any = ()  # One for each round. None at all if it could not be measured.
    target: str = ""
    detail: str = ""
    unit: str = "×"


def interleaved(rounds: int, *measures: Callable[[], float]) -> NDArray[np.float64]:
    """`[measure, round]`. They take turns, so that a busy spell falls on all of them."""
    return np.array([[measure() for measure in measures] for _ in range(rounds)]).T


def figure(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def rate(values: Any) -> str:
    median = float(np.median(values))
    return f"{figure(median / 1e6)}M/s" if median >= 1e6 else f"{figure(median / 1e3)}k/s"


def rate_ratio(measure: str, ours: Any, theirs: Any, target: str = "") -> Row:
    return Row(measure, ours / theirs, target, f"{rate(ours)} ÷ {rate(theirs)}")


def markdown(rows: Sequence[Row]) -> str:
    lines = ["| Measure | Median | Range | Target | Behind it |", "|---|---|---|---|---|"]
    for row in rows:
        values = np.asarray(row.values, float)
        median = figure(float(np.median(values))) + row.unit if values.size else "not measured"
        spread = f"{figure(values.min())}–{figure(values.max())}" if values.size > 1 else ""
        cells = row.measure, median, spread, row.target, row.detail.replace("|", "\\|")
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)
