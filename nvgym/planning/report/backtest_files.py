"""What `nvgym backtest --out` writes: JSON, CSV, and one self-contained page.

The page draws its own plots from numbers, since a picture for each of thousands of items would
be slow to make and to open.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym.formats.documents import for_json, frame_csv, page
from nvgym.formats.figures import COLOURS
from nvgym.planning.backtest.result import Backtest
from nvgym.planning.report.backtest import CAUTIONS, introduction, level_meaning, ranking, verdict

_PLOTTED_NUMBERS = 2_000_000  # About 5 MB of page.
_MOST_POINTS, _FEWEST_POINTS = 400, 60
_ITEM_FIGURES = ["next_level", "order", "cost", "regret", "fill_rate", "mean_stock"]


def backtest_files(result: Backtest) -> dict[str, bytes]:
    by_item = result.by_item()
    totals = result.to_frame().reset_index()
    totals.insert(5, "hindsight_cost", result.hindsight_cost)
    return {
        "backtest.html": _page(result, by_item),
        "backtest-items.csv": frame_csv(by_item),
        "backtest-agents.csv": frame_csv(totals),
        "backtest.json": (json.dumps(result.to_dict(), indent=2) + "\n").encode(),
    }


def _short(values: NDArray[Any]) -> list[float | None]:
    """Numbers that are short in JSON: to about five digits of the largest."""
    size = np.abs(np.nan_to_num(values)).max(initial=0)
    return for_json(np.round(values, max(4 - int(np.log10(size or 1)), 0)))


def _plot_data(result: Backtest, item: int | None, stride: int) -> dict[str, Any] | None:
    """Mean demand and level over each `stride` periods, and the cost up to their end."""
    courses = result._courses([*result.agents, None], item)
    points = (courses[0]["period"] - result.settings["score_from"]) // stride
    if not points.size:
        return None
    counts = np.bincount(points - points[0]).astype(float)
    counts[counts == 0] = np.nan

    def sums(values: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(points - points[0], values)

    return {
        "first": int(points[0]),
        "demand": _short(sums(courses[0]["demand"]) / counts),
        "levels": [_short(sums(course["level"]) / counts) for course in courses],
        "costs": [_short(sums(course["cost"]).cumsum()) for course in courses],
    }


def _page(result: Backtest, by_item: pd.DataFrame) -> bytes:
    periods = result.history.periods[result.settings["score_from"] :]
    lines = 2 * len(result.agents) + 3
    most = np.clip(_PLOTTED_NUMBERS // (lines * result.items), _FEWEST_POINTS, _MOST_POINTS)
    stride, total_stride = (-(-len(periods) // int(points)) for points in (most, _MOST_POINTS))
    room = _PLOTTED_NUMBERS // (lines * -(-len(periods) // stride))
    rows = {name: by_item[by_item["agent"] == name] for name in result.agents}
    costliest = np.argsort(-rows[result.best]["cost"].to_numpy(), kind="stable").tolist()

    def column(frame: pd.DataFrame, name: str) -> list[float | None]:
        values = frame[name].to_numpy(float, na_value=np.nan)
        return for_json(values.round(4))

    data = {
        "agents": list(result.agents),
        "best": list(result.agents).index(result.best),
        "colours": [*COLOURS[:6], "#7B3294", "#8C6D31"],  # Black and grey are taken.
        "periods": periods,
        "items": result.history.items,
        "costliest": costliest,
        "figures": [[column(frame, name) for name in _ITEM_FIGURES] for frame in rows.values()],
        "total": _plot_data(result, None, total_stride),
        "totalStride": total_stride,
        "plots": {item: _plot_data(result, item, stride) for item in costliest[:room]},
        "stride": stride,
    }
    header, ranked = ranking(result)
    return page(
        "backtest.html",
        "nvgym.planning.report",
        verdict=verdict(result),
        notes=result.notes,
        unused_columns=result.unused_columns,
        introduction=introduction(result),
        header=header,
        ranked=ranked,
        cautions=CAUTIONS,
        level_meaning=level_meaning(result),
        has_stock=bool(by_item["stock"].notna().any()),
        plotted=min(room, result.items),
        data=data,
    )
