"""The cells of a file, whatever its format.

A sales file has millions of cells but few distinct ones. So each cell is a code, which is an index
into a list of distinct texts, and each text is cleaned and parsed once.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, time
from decimal import Decimal
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.reading.date_spellings import DATE_WORDS, plain, spelling

Codes = NDArray[np.int32]
Rows = NDArray[np.intp]  # Indices of rows, from 0.
Mask = NDArray[np.bool_]


class Kind(IntEnum):
    """What a cell holds. The kinds above `UNKNOWN` are values."""

    EMPTY = 0
    UNKNOWN = 1  # A mark for "no value", or an error. "NA" is still a name in a column of names.
    NUMBER = 2
    DATE = 3
    TEXT = 4


_NO_VALUE = {"na", "n/a", "#n/a", "#na", "n.a.", "<na>", "nan", "null", "none", "\\n", *"-–—?."}
_ERROR = re.compile(r"#¡?¿?[^\W\d][\w/]*[!?]")
_DOUBTFUL_STARTS = {word[:4] for word in (*DATE_WORDS, *_NO_VALUE)}
# This is looser than the parser, so that a mistyped number is refused and not taken for a name.
_MEANT_AS_NUMBER = re.compile(r"[-+−(]? ?[.,]?[0-9][0-9.,'’ ]*(?:e[-+]?[0-9]+)?[-)]?")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\ufeff\u200b\u200e\u200f"))


def is_error(text: str) -> bool:
    """Whether a cell holds a spreadsheet's error, such as #REF! or #DIV/0!, in any language."""
    return _ERROR.fullmatch(text) is not None


def kind_of(text: str) -> Kind:
    """Tell what a cell holds from its text."""
    if not text:
        return Kind.EMPTY
    if text.isascii() and text.isdigit():
        return Kind.NUMBER
    start = text[:4].lower()
    if len(start) == 4 and start.isascii() and start.isalpha() and start not in _DOUBTFUL_STARTS:
        return Kind.TEXT  # As most names are, at a tenth of the cost.
    if spelling(text):
        return Kind.DATE
    text = plain(text)
    if text in _NO_VALUE or is_error(text):
        return Kind.UNKNOWN
    if _MEANT_AS_NUMBER.fullmatch(text):
        return Kind.NUMBER
    return Kind.TEXT


def text_of(value: object) -> str:
    """Write a typed cell as text that reads back as the same value."""
    if value is None:
        return ""
    if isinstance(value, Decimal):
        if value.is_finite() and value == int(value):
            return str(int(value))  # A float would round a long item code.
        return _text_of_float(float(value))
    if isinstance(value, float | np.floating):
        return _text_of_float(value)
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date().isoformat()
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return str(value)


def _text_of_float(value: float | np.floating) -> str:
    if math.isnan(value):
        return ""
    if float(value).is_integer():
        return str(int(value))
    text = str(value)
    if text[-4:-3] == ".":  # 1.234 could pass for thousands.
        return text + "0"
    return text


def cleaned(text: str) -> str:
    """Return a cell's text without the spaces around it and the characters that do not show."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = text.strip()
    # ="007" is how exports keep a spreadsheet from dropping the zeros.
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    return text


def folded(name: str) -> str:
    """Return a name without the differences that typing makes: case, spaces, a final stop."""
    words = unicodedata.normalize("NFKC", name).casefold().split()
    return " ".join(words).rstrip(".")


class Vocabulary:
    """Gives each distinct text a code. That of the empty cell is 0."""

    def __init__(self) -> None:
        self._codes = {"": 0}

    def encode(self, texts: Iterable[str]) -> Codes:
        """Return the code of each text, once it is cleaned."""
        codes = self._codes
        return np.array([codes.setdefault(cleaned(text), len(codes)) for text in texts], np.int32)

    @property
    def texts(self) -> list[str]:
        """The text of each code."""
        return list(self._codes)


@dataclass
class Grid:
    """Every cell of a file, with its title, totals and empty rows still in place."""

    cells: Codes  # [row, column].
    texts: list[str]  # By code.
    origin: str  # The format, in words.
    header_row: int | None = None  # From 1, where the format says so. 0 is no header.
    delimiter: str | None = None
    widths: Codes | None = None  # In a text file, the number of fields of each row.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        """The `Kind` of each code."""
        return np.array([kind_of(text) for text in self.texts], np.uint8)

    def texts_of(self, codes: NDArray[np.integer]) -> list[str]:
        """Return the text of each code."""
        return [self.texts[code] for code in codes.tolist()]

    def filled_texts(self, row: int) -> list[str]:
        """Return the texts of a row's cells, but for the empty ones."""
        codes = self.cells[row]
        return self.texts_of(codes[codes != 0])

    def code(self, text: str) -> int:
        """Add a text that no cell may have yet, and return its code."""
        self.kinds = np.append(self.kinds, np.uint8(kind_of(text)))
        self.texts.append(text)
        return len(self.texts) - 1
