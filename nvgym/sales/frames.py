"""Data frames, arrays and Parquet files."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nvgym.sales import limits
from nvgym.sales.grid import Codes, Grid, Vocabulary, text_of


def encode(values: Any, vocabulary: Vocabulary) -> Codes:
    """The codes of a flat array of typed cells."""
    try:
        indices, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):  # Lists or records in the cells.
        indices, distinct = pd.factorize(np.array([str(each) for each in values], object))
    return vocabulary.encode([*map(text_of, distinct), ""])[indices]


def read_frame(frame: pd.DataFrame, origin: str = "a data frame") -> Grid:
    limits.check_cells(*frame.shape)
    index = frame.index
    levels = [] if index.name is None and index.dtype.kind in "iu" else range(index.nlevels)
    columns = [(index.names[level], index.get_level_values(level)) for level in levels]
    columns += frame.items()
    vocabulary = Vocabulary()
    cells = np.empty((len(columns), len(frame) + 1), np.int32)
    cells[:, 0] = vocabulary.encode(_name(label) for label, _ in columns)
    for row, (_, values) in zip(cells, columns, strict=True):
        row[1:] = encode(values, vocabulary)
    return Grid(cells.T, vocabulary.texts, origin, header_row=1)


def _name(label: object) -> str:
    parts = map(text_of, label if isinstance(label, tuple) else (label,))
    return " / ".join(part for part in parts if not re.fullmatch(r"(Unnamed: \d.*)?", part))


def read_array(source: Any) -> Grid:
    """One series, or periods down and items across."""
    try:
        values = np.asarray(source)
    except ValueError:
        raise ValueError("the rows of an array of sales must all have one length") from None
    if values.ndim not in (1, 2):
        raise ValueError(
            f"an array of sales must be [period] or [period, item], got {values.shape}"
        )
    values = values[:, None] if values.ndim == 1 else values
    limits.check_cells(*values.shape)
    vocabulary = Vocabulary()
    cells = encode(values.ravel(), vocabulary).reshape(values.shape)
    if np.ma.isMaskedArray(source):
        cells[np.ma.getmaskarray(source).reshape(values.shape)] = 0
    if values.dtype.kind not in "iuf":
        return Grid(cells, vocabulary.texts, "an array")
    # Named columns, so that an item that happens to count 1, 2, 3 is not taken for an index.
    names = vocabulary.encode(f"item {column + 1}" for column in range(values.shape[1]))
    return Grid(np.vstack([names, cells]), vocabulary.texts, "an array", header_row=1)


def read_parquet(data: bytes) -> Grid:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    except Exception as error:
        raise ValueError(f"the Parquet file is damaged: {str(error)!r}") from None
    limits.check_cells(about.num_rows, about.num_columns)
    limits.check_bytes("the unpacked file", size, limits.MAX_UNPACKED_BYTES)
    try:
        return read_frame(file.read().to_pandas(), "Parquet")
    except Exception as error:  # Damage surfaces as almost any type of error.
        raise ValueError(f"the Parquet file is damaged: {str(error)!r}") from None
