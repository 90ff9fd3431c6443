"""Data frames, arrays and Parquet files."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nvgym.planning.reading import limits
from nvgym.planning.reading.date_spellings import YEARS
from nvgym.planning.reading.grid import Codes, Grid, Vocabulary, text_of
from nvgym.planning.reading.roles import ITEM_ROLES, PERIOD_ROLES, Role, role_of
from nvgym.planning.reading.stamps import names_a_period
from nvgym.planning.reading.wording import listed


def encode(values: Any, vocabulary: Vocabulary) -> Codes:
    """The codes of a flat array of typed cells."""
    try:
        indices, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):  # Lists or records in the cells.
        indices, distinct = pd.factorize(np.array([str(each) for each in values], object))
    return vocabulary.encode([*map(text_of, distinct), ""])[indices]


def read_frame(frame: pd.DataFrame, layout: str | None, origin: str = "a data frame") -> Grid:
    limits.check_cells(*frame.shape)
    index, columns, notes = frame.index, list(frame.items()), []
    if index.name is not None or index.dtype.kind not in "iu":
        columns[:0] = [(index.names[n], index.get_level_values(n)) for n in range(index.nlevels)]
    elif not index.sort_values().equals(pd.RangeIndex(len(index))):
        shown = f"the unnamed index ({listed(index[:3])})"
        if name := _index_name(frame, layout):
            columns.append((name, index))  # Last, so that the others keep their numbers.
            notes.append(f"Took {shown} for the {name}.")
        else:
            notes.append(f"Left out {shown}: if it holds items or periods, give it a name.")
    vocabulary = Vocabulary()
    cells = np.empty((len(columns), len(frame) + 1), np.int32)
    cells[:, 0] = vocabulary.encode(_name(label) for label, _ in columns)
    for row, (_, values) in zip(cells, columns, strict=True):
        row[1:] = encode(values, vocabulary)
    return Grid(cells.T, vocabulary.texts, origin, header_row=1, notes=notes)


def _index_name(frame: pd.DataFrame, layout: str | None) -> str | None:
    """What an index of integers holds, if the columns leave no doubt."""
    names = list(map(_name, frame.columns))
    roles = set(map(role_of, names))
    if layout == "rows" or 2 * sum(map(names_a_period, names)) > len(names):
        labelled = roles & {*ITEM_ROLES, Role.PLACE} or any(d.kind == "O" for d in frame.dtypes)
        return None if labelled else "item"
    index = frame.index
    years = not index.hasnans and index.min() in YEARS and index.max() in YEARS
    wanted = index.has_duplicates if roles & set(PERIOD_ROLES) else index.is_unique
    return "year" if years and wanted and Role.YEAR not in roles else None


def frame_of(table: pa.Table) -> pd.DataFrame:
    """Integers stay integers beside a null: as floats, long item codes would merge."""
    nullable = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    return table.to_pandas(types_mapper=nullable.get)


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


def read_parquet(data: bytes, layout: str | None) -> Grid:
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
        return read_frame(frame_of(file.read()), layout, "Parquet")
    except Exception as error:  # Damage surfaces as almost any type of error.
        raise ValueError(f"the Parquet file is damaged: {str(error)!r}") from None
