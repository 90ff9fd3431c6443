"""Spreadsheets: xlsx, and the other kinds that Calamine reads."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from nvgym.sales import limits
from nvgym.sales.frames import encode
from nvgym.sales.grid import Grid, Vocabulary
from nvgym.sales.wording import listed

Rows = list[list[Any]]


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
    if data.startswith(b"PK"):
        _check_size(data)
    with _damage_reported():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    if sheet is not None:
        names = [name for name in book.sheet_names if name.casefold() == str(sheet).casefold()]
        if not names:
            raise ValueError(
                f"--sheet must be one of {listed(book.sheet_names, 20)}, got {sheet!r}"
            )
    with _damage_reported():
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in names}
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


def _check_size(data: bytes) -> None:
    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    limits.check_bytes("the unpacked workbook", size, limits.MAX_UNPACKED_BYTES)
    # One stray cell in a far corner makes Calamine allocate the whole rectangle.
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with _damage_reported(), archive.open(name) as member:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', member.read(4096))
            if corner:
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                limits.check_cells(int(corner[2]), columns)
