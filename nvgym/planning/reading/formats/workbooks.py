"""Spreadsheets: xlsx, and the other kinds that Calamine reads."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

import numpy as np
from python_calamine import CalamineWorkbook, CellError, SheetVisibleEnum

from nvgym.planning.reading import limits
from nvgym.planning.reading.formats.extents import extent_of
from nvgym.planning.reading.formats.frames import encode
from nvgym.planning.reading.grid import Grid, Vocabulary
from nvgym.planning.reading.wording import listed
from nvgym.threads import check_stop

Sheet = Sequence[Sequence[object]]

_SPARSE_CELLS = 10_000_000  # A sheet that spans more must be at least 1% full.


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    """Read the named sheet, or else the only visible one that holds figures."""
    archive = None
    if data.startswith(b"PK"):
        with _damage_reported():
            archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        limits.check_bytes("the unpacked workbook", size, limits.MAX_UNPACKED_BYTES)
    with _damage_reported():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    sheets = {}
    for name in _sheet_names(book, sheet):
        if archive is not None and "xl/workbook.xml" in archive.namelist():
            _check_extent(archive, name)
        with _damage_reported():
            cells = book.get_sheet_by_name(name, load_merged_cells=False)
            sheets[name] = cells.to_python(skip_empty_area=False, preserve_errors=True)
        check_stop()

    filled = [name for name in sheets if sheets[name]]
    if not filled:
        raise ValueError("the workbook is empty")
    tables = [name for name in filled if _has_figures(sheets[name])] or filled
    if len(tables) > 1:
        raise ValueError(f"the workbook has data in sheets {listed(tables)}: choose with --sheet")
    chosen = tables[0]

    grid = _grid_of(sheets[chosen], f"sheet {chosen!r} of a workbook")
    others = [name for name in filled if name != chosen]
    if others:
        grid.notes.append(f"Left out sheets without figures: {listed(others)} (see --sheet).")
    return grid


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


def _sheet_names(book: CalamineWorkbook, wanted: str | None) -> list[str]:
    if wanted is None:
        sheets = book.sheets_metadata
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [name for name in book.sheet_names if name.casefold() == str(wanted).casefold()]
    if not names:
        raise ValueError(f"--sheet must be one of {listed(book.sheet_names, 20)}, got {wanted!r}")
    return names


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    with _damage_reported():
        rows, columns, filled = extent_of(archive, name)
    if rows * columns > max(_SPARSE_CELLS, 100 * filled):
        raise ValueError(
            f"sheet {name!r} spans {rows:,} × {columns:,} cells, and only {filled:,} hold "
            "anything: delete the values far from the table, or choose another with --sheet"
        )
    limits.check_cells(rows, columns)


def _has_figures(sheet: Sheet) -> bool:
    """Whether at least two of the first rows hold a number or a date."""
    rows_with_figures = sum(any(map(_is_figure, row)) for row in sheet[:200])
    return rows_with_figures >= 2


def _is_figure(cell: object) -> bool:
    return isinstance(cell, int | float | date) or str(cell).isdigit()


def _grid_of(sheet: Sheet, origin: str) -> Grid:
    values = np.array(sheet, object)
    flat = values.ravel()
    for place, value in enumerate(flat):
        if type(value) is CellError:
            flat[place] = value.value
        elif type(value) is bool:  # As keys True equals 1, and one would be read as the other.
            flat[place] = str(value)
    vocabulary = Vocabulary()
    cells = encode(flat, vocabulary).reshape(values.shape)
    return Grid(cells, vocabulary.texts, origin)
