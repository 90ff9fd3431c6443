"""Spreadsheets: xlsx, and the other kinds that Calamine reads."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from nvgym.planning.reading import limits
from nvgym.planning.reading.frames import encode
from nvgym.planning.reading.grid import Grid, Vocabulary
from nvgym.planning.reading.wording import listed
from nvgym.threads import check_stop

Rows = list[list[Any]]

_FILLED_CELL = re.compile(
    rb"""c\s(?:[^<>]*?\s)??r=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>\s*<(?!/|(?:\w+:)?v ?/>)"""
)
_SPARSE_CELLS = 10_000_000  # A larger rectangle must be at least 1% full.


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Calamine is not an Exception.
        raise ValueError(
            f"the file is not a workbook that can be read ({str(error)!r}): it is damaged, has a "
            "password, or is a zip archive to unpack first"
        ) from None


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    size = sum(member.file_size for member in archive.infolist()) if archive else 0
    limits.check_bytes("the unpacked workbook", size, limits.MAX_UNPACKED_BYTES)
    with _damage_reported():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    if sheet is not None:
        names = [name for name in book.sheet_names if name.casefold() == str(sheet).casefold()]
        if not names:
            raise ValueError(
                f"--sheet must be one of {listed(book.sheet_names, 20)}, got {sheet!r}"
            )
    if archive and "xl/workbook.xml" in archive.namelist():
        _check_extents(archive, names)
    with _damage_reported():
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in names}
    check_stop()
    filled = [name for name in names if sheets[name]]
    tables = [name for name in filled if _has_figures(sheets[name])] or filled
    if not tables:
        raise ValueError("the workbook is empty")
    if len(tables) > 1:
        raise ValueError(f"the workbook has data in sheets {listed(tables)}: choose with --sheet")

    values = np.array(sheets[tables[0]], object)
    vocabulary = Vocabulary()
    # As keys True equals 1, and one would be read as the other.
    flat = np.array([str(each) if type(each) is bool else each for each in values.flat], object)
    cells = encode(flat, vocabulary).reshape(values.shape)
    grid = Grid(cells, vocabulary.texts, f"sheet {tables[0]!r} of a workbook")
    if others := [name for name in filled if name != tables[0]]:
        grid.notes.append(f"Left out sheets without figures: {listed(others)} (see --sheet).")
    return grid


def _has_figures(rows: Rows) -> bool:
    def figure(cell: object) -> bool:
        return isinstance(cell, int | float | date) or str(cell).isdigit()

    return sum(any(map(figure, row)) for row in rows[:200]) >= 2


def _check_extents(archive: zipfile.ZipFile, names: list[str]) -> None:
    """One value in a far corner makes Calamine allocate the whole rectangle.

    A sheet's own dimension tag is optional, and counts cells that are only formatted.
    """
    with _damage_reported():
        parts = _sheet_parts(archive)
    for name in names:
        with _damage_reported(), archive.open(parts[name]) as part:
            rows, columns, filled = _extent(part)
        if rows * columns > max(_SPARSE_CELLS, 100 * filled):
            raise ValueError(
                f"sheet {name!r} spans {rows:,} × {columns:,} cells, and only {filled:,} hold "
                "anything: delete the values far from the table, or choose another with --sheet"
            )
        limits.check_cells(rows, columns)


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    return {
        sheet.attrib["name"]: "xl/" + targets[link].lstrip("/").removeprefix("xl/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _extent(part: IO[bytes]) -> tuple[int, int, int]:
    """The last row and the last column that hold a value, and how many cells do."""
    rows = filled = 0
    letters, rest = {b""}, b""
    while block := part.read(2**22):
        check_stop()
        whole, _, rest = (rest + block).rpartition(b"row>")
        if cells := _FILLED_CELL.findall(whole):
            letters.update(column for column, _ in cells)
            rows, filled = max(rows, *(int(row) for _, row in cells)), filled + len(cells)
    last = max(letters, key=lambda column: (len(column), column))
    return rows, sum((c - 64) * 26**i for i, c in enumerate(reversed(last))), filled
