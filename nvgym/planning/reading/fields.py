"""Splits plainly written text into fields and numbers the distinct ones, in one compiled pass.

PyArrow's reader will not do. It refuses rows of unequal length, which titles and subtotals are, and
takes an unclosed quote in silence. It is as quick on a long table, but 3.5 times slower on a
wide one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, compiled
from nvgym.planning.reading.grid import Codes

_NEWLINE, _QUOTE = ord("\n"), ord('"')
_NOT_PLAIN, _FULL = -1, -2
_USUAL_DISTINCT = 4000


class Fields(NamedTuple):
    """Some whole rows."""

    texts: list[str]  # Each distinct field.
    indices: Codes  # Into `texts`, row after row.
    widths: Codes  # How many fields each row has.


def plain_fields(block: str, delimiter: str) -> Fields | None:
    """None if quotes do more than wrap whole fields that hold no quote or line break."""
    data = f"{block}\n".encode()
    letters = np.frombuffer(data, np.uint8)
    rows = int(np.count_nonzero(letters == _NEWLINE))
    most = rows + int(np.count_nonzero(letters == ord(delimiter)))
    indices, widths, distinct = np.empty(most, np.int32), np.empty(rows, np.int32), _FULL
    room = min(_USUAL_DISTINCT, most)
    while distinct == _FULL:
        spans, slots = np.empty((room, 2), np.int32), np.zeros(2 << room.bit_length(), np.int32)
        distinct = _scan(letters, ord(delimiter), slots, spans, indices, widths)
        room = min(16 * room, most)
    if distinct == _NOT_PLAIN:
        return None
    starts, stops = spans[:distinct].T.tolist()
    texts = [data[start:stop].decode() for start, stop in zip(starts, stops, strict=True)]
    return Fields(texts, indices[: widths.sum()], widths)


@borrowing
def _equals(letters: NDArray[np.uint8], start: int, stop: int, spans: Codes, index: Any) -> bool:
    other = spans[index, 0]
    if spans[index, 1] - other != stop - start:
        return False
    for offset in range(stop - start):  # Numba has no `all` of a generator.
        if letters[np.uint32(start + offset)] != letters[np.uint32(other + offset)]:
            return False
    return True


@compiled
def _scan(
    letters: NDArray[np.uint8],
    delimiter: int,
    slots: Codes,
    spans: Codes,
    indices: Codes,
    widths: Codes,
) -> int:
    """Returns the number of distinct fields, or a failure. `slots` is a hash table of index + 1."""
    at = distinct = fields = rows = fields_above = 0
    while at < letters.size:
        quoted = letters[np.uint32(at)] == _QUOTE
        start = stop = at + quoted
        digest, closing = np.uint32(0), _QUOTE if quoted else delimiter
        letter = letters[np.uint32(stop)]
        while letter != closing and letter != _NEWLINE and letter != _QUOTE:
            digest = np.uint32((digest + letter + np.uint32(1)) * np.uint32(0x9E3779B1))
            stop += 1
            letter = letters[np.uint32(stop)]
        if quoted != (letter == _QUOTE):
            return _NOT_PLAIN
        at = stop + quoted + 1
        letter = letters[np.uint32(at - 1)]
        if letter != delimiter and letter != _NEWLINE:
            return _NOT_PLAIN

        slot = np.uint32(np.int64(digest) * slots.size >> 32)
        while slots[slot] and not _equals(letters, start, stop, spans, np.uint32(slots[slot] - 1)):
            slot = np.uint32((slot + 1) & (slots.size - 1))
        if not slots[slot]:
            if distinct == len(spans):
                return _FULL
            spans[distinct, 0], spans[distinct, 1] = start, stop
            slots[slot] = distinct = distinct + 1
        indices[np.uint32(fields)] = slots[slot] - 1
        fields += 1
        if letter == _NEWLINE:
            widths[rows], fields_above = fields - fields_above, fields
            rows += 1
    return distinct
