"""CSV files and pages, as bytes."""

import csv
import io
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from nvgym.formats.text import spreadsheet_text

if TYPE_CHECKING:
    import pandas as pd


def csv_file(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in [header, *rows]:
        writer.writerow([spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row])
    content = text.getvalue()
    # Without the byte-order mark, Excel takes other characters for a legacy code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")


def frame_csv(frame: "pd.DataFrame") -> bytes:
    texts = frame.select_dtypes(exclude="number")
    safe = frame.assign(**{name: texts[name].map(spreadsheet_text) for name in texts})
    return safe.to_csv(index=False, float_format="%.12g").encode("utf-8-sig", "backslashreplace")


def for_json(values: NDArray[Any]) -> list[float | None]:
    """Whole numbers without their point, and None for NaN."""
    return [None if x != x else int(x) if x % 1 == 0 else x for x in values.tolist()]


@cache
def _templates(package: str) -> Any:
    import jinja2

    pages = jinja2.Environment(loader=jinja2.PackageLoader(package), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages


def page(template: str, package: str = "nvgym.report", **values: Any) -> bytes:
    """`package` is the one with the `templates` folder."""
    text: str = _templates(package).get_template(template).render(**values)
    return text.encode(errors="backslashreplace")
