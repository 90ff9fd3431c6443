"""CSV and its relatives. Arrow splits the text into cells."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
from pyarrow import csv

from nvgym.planning.reading import limits
from nvgym.planning.reading.formats.decoding import decode
from nvgym.planning.reading.formats.separators import (
    NO_SEPARATOR,
    SEPARATORS,
    find_delimiter,
    usual_width_of,
)
from nvgym.planning.reading.grid import Codes, Grid, Vocabulary
from nvgym.planning.reading.options import Options

_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', re.IGNORECASE)  # Excel's.
_BLOCK_BYTES = 2**23  # A table with thousands of columns is slow to split in small blocks.


def read_delimited(data: bytes, options: Options) -> Grid:
    """Read text in which a character separates the cells of each line."""
    notes: list[str] = []
    text, encoding = decode(data, options.encoding, notes)
    text = _with_plain_line_ends(text)

    delimiter = options.delimiter
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        text = text[declared.end() :]
        delimiter = delimiter or declared[1]
    if delimiter is None:
        delimiter = find_delimiter(text, options)

    cells, texts, widths = _split(text, delimiter)
    origin = f"{encoding} text"
    if cells.shape[1] > 1:
        origin += f" separated by {SEPARATORS.get(delimiter, repr(delimiter))}"
    return Grid(cells, texts, origin, delimiter=delimiter, widths=widths, notes=notes)


def _with_plain_line_ends(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.endswith("\n"):
        text += "\n"
    return text


def _split(text: str, delimiter: str) -> tuple[Codes, list[str], Codes]:
    """Return the cells as [row, column], their texts, and the number of fields in each row.

    Arrow takes rows of one width. It hands back the others, such as a title or a subtotal, and
    those are padded to one width and split in their turn.
    """
    if not delimiter.isascii():  # Arrow's separator is one byte.
        cells, texts, widths = _split(text.replace(delimiter, NO_SEPARATOR), NO_SEPARATOR)
        return cells, [each.replace(NO_SEPARATOR, delimiter) for each in texts], widths
    text = _without_spaces_before_quotes(text, delimiter)
    usual_width = usual_width_of(text, delimiter)
    line_count = text.count("\n")
    limits.check_cells(line_count, usual_width)

    odd_rows: list[csv.InvalidRow] = []

    def set_aside(row: csv.InvalidRow) -> str:
        odd_rows.append(row)
        return "skip"

    vocabulary = Vocabulary()
    # An empty line is added, which a quote that is left open would swallow.
    batches = _parse(text + "\n", delimiter, usual_width, set_aside)
    cells = _encoded(batches, line_count + 1, usual_width, vocabulary)
    widths = np.full(len(cells) + len(odd_rows), usual_width, np.int32)
    for row in odd_rows:
        widths[row.number - 1] = row.actual_columns
    if widths[-1] != usual_width:
        raise _open_quote(len(widths))
    if odd_rows:
        cells = _with_odd_rows(cells, odd_rows, widths, delimiter, vocabulary)

    texts = vocabulary.texts
    if '"' in text:
        _check_quotes_close(cells, texts, delimiter, usual_width)
    return cells[:-1], texts, widths[:-1]


def _with_odd_rows(
    usual: Codes,
    odd_rows: list[csv.InvalidRow],
    widths: Codes,
    delimiter: str,
    vocabulary: Vocabulary,
) -> Codes:
    width = int(widths.max())
    limits.check_cells(len(widths) - 1, width)
    padded = [row.text + delimiter * (width - row.actual_columns) + "\n" for row in odd_rows]
    batches = _parse("".join(padded), delimiter, width)

    cells = np.zeros((len(widths), width), np.int32, order="F")
    is_usual = widths == usual.shape[1]
    cells[~is_usual] = _encoded(batches, len(odd_rows), width, vocabulary)
    for column in range(usual.shape[1]):
        cells[is_usual, column] = usual[:, column]
    return cells


def _without_spaces_before_quotes(text: str, delimiter: str) -> str:
    """To Arrow, a quote that follows a space is part of the cell."""
    if delimiter == " " or '"' not in text or ' "' not in text:
        return text
    separator = re.escape(delimiter)
    return re.sub(rf'(^|{separator}) +(?="[^"]|""(?:{separator}|$))', r"\1", text, flags=re.M)


def _parse(
    text: str,
    delimiter: str,
    width: int,
    on_other_width: Callable[[csv.InvalidRow], str] | None = None,
) -> Iterator[pa.RecordBatch]:
    names = [str(column) for column in range(width)]
    try:
        yield from csv.open_csv(
            pa.BufferReader(text.encode()),
            # On one thread, the rows that are handed back have their numbers.
            csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES, use_threads=False),
            csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values='"' in text,
                ignore_empty_lines=False,
                invalid_row_handler=on_other_width,
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        raise ValueError(
            f"a row is over {_BLOCK_BYTES / 2**20:.0f} MB long, most likely because it opens a "
            'quote (") that it does not close: close or remove it'
        ) from None


def _encoded(
    batches: Iterator[pa.RecordBatch], most_rows: int, width: int, vocabulary: Vocabulary
) -> Codes:
    """The code of each cell, as [row, column]. Each column stays together in memory."""
    cells = np.empty((most_rows, width), np.int32, order="F")
    start = 0
    for batch in batches:
        distinct = pa.concat_arrays(batch.columns).dictionary_encode()
        codes = vocabulary.encode(distinct.dictionary.to_pylist())
        by_column = pa.array(codes).take(distinct.indices).to_numpy().reshape(width, batch.num_rows)
        cells[start : start + batch.num_rows] = by_column.T
        start += batch.num_rows
    return cells[:start]


def _check_quotes_close(cells: Codes, texts: list[str], delimiter: str, width: int) -> None:
    """A stray quote makes one cell of all the rows up to the next quote, or up to the end."""
    separators_in_row = max(2, width - 1)
    swallowing = [
        code
        for code, text in enumerate(texts)
        if "\n" in text and text.count(delimiter) >= separators_in_row
    ]
    if swallowing:
        raise _open_quote(int(np.isin(cells, swallowing).any(axis=1).argmax()) + 1)
    if cells[-1].any():
        raise _open_quote(len(cells))


def _open_quote(row: int) -> ValueError:
    return ValueError(f'row {row} opens a quote (") that it does not close: close or remove it')
