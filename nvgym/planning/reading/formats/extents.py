"""How far the values of an xlsx sheet reach, found without opening it.

Calamine allocates a sheet's whole rectangle, which takes gigabytes if one value is in a far corner.
The sheet's own dimension tag will not do: it is optional, and counts cells that are only formatted.
"""

import re
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from nvgym.threads import check_stop

_BLOCK_BYTES = 2**22
_FILLED_CELL = re.compile(
    rb"""c\s(?:[^<>]*?\s)??r=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>\s*<(?!/|(?:\w+:)?v ?/>)"""
)


class Extent(NamedTuple):
    """The last row and the last column that hold a value, and how many cells do."""

    rows: int
    columns: int
    filled: int


def extent_of(archive: ZipFile, sheet: str) -> Extent:
    """Measure the sheet of this name."""
    last_row = 0
    filled = 0
    column_letters = {b""}
    rest = b""
    with archive.open(_sheet_files(archive)[sheet]) as file:
        for block in iter(lambda: file.read(_BLOCK_BYTES), b""):
            check_stop()
            whole_rows, _, rest = (rest + block).rpartition(b"row>")
            cells = _FILLED_CELL.findall(whole_rows)
            column_letters.update(letters for letters, _ in cells)
            last_row = max([last_row, *(int(row) for _, row in cells)])
            filled += len(cells)
    return Extent(last_row, max(map(_column_number, column_letters)), filled)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _sheet_files(archive: ZipFile) -> dict[str, str]:
    """Each sheet's file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    files = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        files[sheet.attrib["name"]] = "xl/" + targets[link].lstrip("/").removeprefix("xl/")
    return files
