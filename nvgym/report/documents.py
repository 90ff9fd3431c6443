"""CSV files and pages, as bytes."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from nvgym.report.text import spreadsheet_text


def csv_file(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in [header, *rows]:
        writer.writerow([spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row])
    content = text.getvalue()
    # Without the byte-order mark, Excel takes other characters for a legacy code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")


def page(template: str, **values: Any) -> bytes:
    import jinja2

    pages = jinja2.Environment(loader=jinja2.PackageLoader("nvgym.report"), autoescape=True)
    return pages.get_template(template).render(**values).encode(errors="backslashreplace")
