"""What `nvgym backtest --out` writes: JSON, CSV, and one self-contained page.

The page draws its own plots from numbers, since a picture for each of thousands of items would
be slow to make and to open.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym.evaluation.backtest.result import Backtest
from nvgym.report.backtest import CAUTIONS, introduction, level_meaning, ranking
from nvgym.report.figures import COLOURS
from nvgym.report.text import spreadsheet_text

_PLOTTED_NUMBERS = 2_000_000  # About 5 MB of page.
_MOST_POINTS, _FEWEST_POINTS = 400, 60
_ITEM_FIGURES = ["next_level", "order", "cost", "regret", "fill_rate", "mean_stock"]


def write_backtest(result: Backtest, folder: Path, spare: Sequence[str | Path] = ()) -> list[Path]:
    """`spare` are the input files, which must not be written over."""
    names = ("backtest.html", "backtest-items.csv", "backtest-agents.csv", "backtest.json")
    page, items, agents, summary = paths = [folder / name for name in names]
    for path in paths:
        if path.exists() and any(Path(each).exists() and path.samefile(each) for each in spare):
            raise ValueError(f"--out would write over the input {str(path)!r}: use another folder")
    by_item = result.by_item()
    page.write_text(_page(result, by_item), encoding="utf-8", errors="backslashreplace")
    _write_csv(by_item, items)
    figures = ("cost", "regret", "fill_rate", "mean_stock")
    totals = [
        {"agent": name} | {figure: getattr(outcome, figure) for figure in figures}
        for name, outcome in result.agents.items()
    ]
    _write_csv(pd.DataFrame(totals).assign(hindsight_cost=result.hindsight_cost), agents)
    summary.write_text(json.dumps(result.to_dict(), indent=2) + "\n", encoding="utf-8")
    return paths


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    texts = [name for name in ("item", "agent", "last_period") if name in frame]
    safe = frame.assign(**{name: frame[name].map(spreadsheet_text) for name in texts})
    # Without the byte-order mark, Excel takes the file for a legacy code page.
    safe.to_csv(path, index=False, encoding="utf-8-sig", float_format="%.12g")


def _short(values: NDArray[Any]) -> list[float | None]:
    """Numbers that are short in JSON: to about five digits of the largest."""
    size = np.abs(np.nan_to_num(values)).max(initial=0)
    return _for_json(np.round(values, max(4 - int(np.log10(size or 1)), 0)))


def _for_json(values: NDArray[Any]) -> list[float | None]:
    return [None if x != x else int(x) if x % 1 == 0 else x for x in values.tolist()]


def _plot_data(result: Backtest, item: int | None, stride: int) -> dict[str, Any] | None:
    """Mean demand and level over each `stride` periods, and the cost up to their end."""
    courses = [result._course(agent, item) for agent in [*result.agents, None]]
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


def _page(result: Backtest, by_item: pd.DataFrame) -> str:
    periods = result.history.periods[result.settings["score_from"] :]
    lines = 2 * len(result.agents) + 3
    most = np.clip(_PLOTTED_NUMBERS // (lines * result.items), _FEWEST_POINTS, _MOST_POINTS)
    stride, total_stride = (-(-len(periods) // int(points)) for points in (most, _MOST_POINTS))
    room = _PLOTTED_NUMBERS // (lines * -(-len(periods) // stride))
    rows = {name: by_item[by_item["agent"] == name] for name in result.agents}
    costliest = np.argsort(-rows[result.best]["cost"].to_numpy(), kind="stable").tolist()

    def column(frame: pd.DataFrame, name: str) -> list[float | None]:
        values = frame[name].to_numpy(float, na_value=np.nan)
        return _for_json(values.round(4))

    data = {
        "agents": list(result.agents),
        "best": list(result.agents).index(result.best),
        "colours": COLOURS[:6],
        "periods": periods,
        "items": result.history.items,
        "costliest": costliest,
        "figures": [[column(frame, name) for name in _ITEM_FIGURES] for frame in rows.values()],
        "total": _plot_data(result, None, total_stride),
        "totalStride": total_stride,
        "plots": {item: _plot_data(result, item, stride) for item in costliest[:room]},
        "stride": stride,
    }
    pages = jinja2.Environment(loader=jinja2.PackageLoader("nvgym.report"), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    header, ranked = ranking(result)
    return pages.get_template("backtest.html").render(
        notes=result.notes,
        introduction=introduction(result),
        header=header,
        ranked=ranked,
        cautions=CAUTIONS,
        level_meaning=level_meaning(result),
        has_stock=bool(by_item["stock"].notna().any()),
        plotted=min(room, result.items),
        data=data,
    )
