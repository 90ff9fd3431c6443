"""CSV and its relatives: find the separator, and split the text into cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from nvgym.planning.reading import limits
from nvgym.planning.reading.decoding import decode
from nvgym.planning.reading.fields import Fields, plain_fields
from nvgym.planning.reading.grid import Codes, Grid, Vocabulary
from nvgym.planning.reading.options import Options

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_ONE_COLUMN = "\x1f"  # A separator that no file holds.
_ONE_NUMBER = re.compile(r"-?(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|[\d.]+,\d+)")
_BLOCK = 2**19
_SAMPLE = 2**21
_END = "\x1eend\x1e"


def read_delimited(data: bytes, options: Options) -> Grid:
    notes: list[str] = []
    text, encoding = decode(data, options.encoding, notes)
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    declared = re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    delimiter = options.delimiter or (declared[1] if declared else _sniff(text, options))

    vocabulary = Vocabulary()
    blocks: list[tuple[Codes, NDArray[np.integer], Codes]] = []
    rows = columns = 0
    for texts, indices, widths in _split(text, delimiter):
        rows, columns = rows + len(widths), max(columns, int(widths.max(initial=0)))
        limits.check_cells(rows, columns)
        codes = vocabulary.encode(texts)
        blocks.append((codes, indices.astype(np.min_scalar_type(len(texts))), widths))

    every_width = np.concatenate([np.empty(0, np.int32), *(widths for *_, widths in blocks)])
    cells = np.zeros((rows, columns), np.int32)
    while blocks:
        codes, picks, widths = blocks.pop()
        rows -= len(widths)
        part = cells[rows : rows + len(widths)]
        if picks.size == part.size:
            codes.take(picks, out=part.ravel(), mode="clip")  # Other modes copy.
        else:
            part[np.arange(columns) < widths[:, None]] = codes.take(picks)
    separated = f" separated by {_SEPARATORS.get(delimiter, repr(delimiter))}" * (columns > 1)
    origin = f"{encoding} text{separated}"
    return Grid(cells, vocabulary.texts, origin, None, delimiter, every_width, notes)


def _sniff(text: str, options: Options) -> str:
    """The separator that splits most lines alike. Commas come last: numbers hold them too."""
    lines = [line for line in text[:_SAMPLE].split("\n", 200)[:200] if line.strip()]
    shares = {}
    for mark in _SEPARATORS:
        try:
            widths = [len(row) for row in csv.reader(lines, delimiter=mark, skipinitialspace=True)]
        except csv.Error:
            widths = [line.count(mark) + 1 for line in lines]
        if split := Counter(width for width in widths if width > 1):
            shares[mark] = (split.total() + max(split.values())) / (2 * len(widths))
    best = next((mark for mark in shares if shares[mark] >= 0.9 * max(shares.values())), None)
    if best in (",", None):
        with_comma = [line.strip() for line in lines if "," in line]
        numbers = all(map(_ONE_NUMBER.fullmatch, with_comma))
        bare = sum(line.strip().isdigit() for line in lines) > len(with_comma)
        titled = bare and not any(line[0].isdigit() for line in with_comma)
        if titled or (numbers and (len(with_comma) < len(lines) or options.decimal)):
            return _ONE_COLUMN
    return best or _ONE_COLUMN


def _split(text: str, delimiter: str) -> Iterator[Fields]:
    """Blocks of whole rows."""
    start, size, rows = 0, _BLOCK, 0
    while start < len(text):
        stop = text.find("\n", start + size) + 1 or len(text)
        block = text[start:stop].removesuffix("\n")
        fields = plain_fields(block, delimiter) if delimiter.isascii() else None
        if fields is None:
            records = _quoted(block, delimiter, rows)
            if records.pop() != [_END]:  # The block ends inside quotes.
                if stop == len(text):
                    raise _open_quote(rows + len(records) + 1)
                size *= 2
                continue
            flat = pa.array(list(itertools.chain.from_iterable(records)), pa.large_string())
            distinct, widths = flat.dictionary_encode(), np.fromiter(map(len, records), np.int32)
            fields = Fields(distinct.dictionary.to_pylist(), distinct.indices.to_numpy(), widths)
        yield fields
        start, size, rows = stop, _BLOCK, rows + len(fields.widths)


def _quoted(block: str, delimiter: str, rows_before: int) -> list[list[str]]:
    lines = io.StringIO(f"{block}\n{_END}")
    records: list[list[str]] = []
    try:
        for record in csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " "):
            # Two stray quotes would otherwise swallow the rows between them.
            if "\n" in "".join(record) and record[-1][-len(_END) :] != _END:
                broken = next(field for field in record if "\n" in field)
                if broken.count(delimiter) >= max(2, len(records[-1]) - 1 if records else 2):
                    raise csv.Error
            records.append(record)
    except csv.Error:
        raise _open_quote(rows_before + len(records) + 1) from None
    return records


def _open_quote(row: int) -> ValueError:
    return ValueError(f'row {row} opens a quote (") that it does not close: close or remove it')
