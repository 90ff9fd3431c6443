"""Numbers, tables and users' text, for the terminal and for spreadsheets."""

import math
import textwrap
import unicodedata
from collections.abc import Sequence

WIDTH = 80
_NARROWEST_NAME = 12


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it cannot drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def spreadsheet_text(text: str) -> str:
    """The text, with an apostrophe first if a spreadsheet would take it for a formula."""
    return (
        "'" + text if text.lstrip().startswith(tuple("=+-@")) or text[:1] in ("\t", "\r") else text
    )


def number(value: float | None, scale: float | None = None, *, signed: bool = False) -> str:
    """A value with the decimals that suit `scale`: three or four significant digits of it."""
    if value is None:
        return "-"
    size = abs(value if scale is None else scale)
    if size >= 1e15 or 0 < size < 1e-4:
        return f"{value:{'+' * signed}.3g}"
    decimals = max(0 if size >= 1000 else 1, 2 - math.floor(math.log10(size))) if size else 1
    return f"{value:{'+' * signed}z,.{decimals}f}"


def interval(
    mean: float, half_width: float | None, scale: float | None = None, *, signed: bool = False
) -> str:
    scale = abs(mean) if scale is None else scale
    text = number(mean, scale, signed=signed)
    return text if half_width is None else f"{text} ± {number(half_width, scale)}"


def paragraph(text: str, hanging: str = "") -> str:
    """Flags stay whole, so that they can be copied."""
    text = printable(text)
    room = max(WIDTH - max(_width(text) - len(text), 0), WIDTH // 2)  # Some letters take two.
    return textwrap.fill(text, room, subsequent_indent=hanging, break_on_hyphens=False)


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(unicodedata.combining(char) > 0 for char in text)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Names on the left and numbers on the right, within 80 columns. Headings may have two lines.

    A name that does not fit gets a line of its own, and columns that do not fit a second table.
    """
    headings = [printable_lines(each) for each in header]
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [
        max(map(_width, [*lines, *(row[column] for row in cells)]))
        for column, lines in enumerate(headings)
    ]
    room = WIDTH - sum(width + 2 for width in widths[1:])
    if room < min(widths[0], _NARROWEST_NAME) and len(header) > 2:
        middle = (len(header) + 1) // 2
        halves = (slice(1, middle), slice(middle, None))
        return "\n\n".join(
            table([header[0], *header[half]], [[row[0], *row[half]] for row in rows])
            for half in halves
        )
    widths[0] = min(widths[0], max(room, _NARROWEST_NAME))
    depth = max(map(len, headings))
    top = zip(*([""] * (depth - len(lines)) + lines for lines in headings), strict=True)
    lines = []
    for name, *values in [*top, ["-" * width for width in widths], *cells]:
        if _width(name) > widths[0]:
            lines.append(name)
            name = ""
        padded = [
            " " * (width - _width(each)) + each
            for each, width in zip(values, widths[1:], strict=True)
        ]
        lines.append("  ".join([name + " " * (widths[0] - _width(name)), *padded]).rstrip())
    return "\n".join(lines)


def printable_lines(text: str) -> list[str]:
    return [printable(line) for line in text.split("\n")]
