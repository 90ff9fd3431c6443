"""The cells of a file, whatever its format.

A sales file has millions of cells but few distinct ones. So each cell is an index into a list of
distinct texts, and each text is cleaned and parsed once.
"""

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


class Kind(IntEnum):
    EMPTY = 0
    UNKNOWN = 1  # A mark for "no value". It is still a name in a column of names.
    NUMBER = 2
    DATE = 3
    TEXT = 4


_UNKNOWN = {"na", "n/a", "#n/a", "#na", "n.a.", "<na>", "nan", "null", "none", "\\n", *"-–—?."}
_DOUBTFUL_STARTS = {word[:4] for word in (*DATE_WORDS, *_UNKNOWN)}
_NUMBER = re.compile(r"[-+−(]? ?[.,]?[0-9][0-9.,'’ ]*(?:e[-+]?[0-9]+)?[-)]?")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\ufeff\u200b\u200e\u200f"))


def kind_of(text: str) -> Kind:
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
    if text in _UNKNOWN:
        return Kind.UNKNOWN
    return Kind.NUMBER if _NUMBER.fullmatch(text) else Kind.TEXT


def text_of(value: object) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(value, Decimal):  # A float would round a long item code.
        value = int(value) if value.is_finite() and value == int(value) else float(value)
    if isinstance(value, float | np.floating):
        if value != value:
            return ""
        if float(value).is_integer():
            return str(int(value))
        text = str(value)
        return text + "0" * (text[-4:-3] == ".")  # 1.234 could pass for thousands.
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date().isoformat()
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return "" if value is None else str(value)


def cleaned(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = text.strip()
    # ="007" is how exports keep a spreadsheet from dropping the zeros.
    return (
        text[2:-1]
        if text.startswith('="') and text.endswith('"') and text.count('"') == 2
        else text
    )


def folded(name: str) -> str:
    """A name without the differences that typing makes: case, spaces, width, a final stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


class Vocabulary:
    """Gives each distinct text a code. The empty cell is 0."""

    def __init__(self) -> None:
        self._codes = {"": 0}

    def encode(self, texts: Iterable[str]) -> Codes:
        codes = self._codes
        return np.array([codes.setdefault(cleaned(text), len(codes)) for text in texts], np.int32)

    @property
    def texts(self) -> list[str]:
        return list(self._codes)


@dataclass
class Grid:
    cells: Codes  # [row, column].
    texts: list[str]
    origin: str  # The format, in words.
    header_row: int | None = None  # From 1, where the format says so. 0 is no header.
    delimiter: str | None = None
    widths: Codes | None = None  # In a text file, the number of fields of each row.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        """The kind of each text."""
        return np.array([kind_of(text) for text in self.texts], np.uint8)

    def code(self, text: str) -> int:
        """The code of a text that no cell may have yet."""
        self.kinds = np.append(self.kinds, np.uint8(kind_of(text)))
        self.texts.append(text)
        return len(self.texts) - 1
