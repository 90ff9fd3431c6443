"""Data frames, arrays and Parquet files."""

import re
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from nvgym.planning.reading import limits
from nvgym.planning.reading.date_spellings import YEARS
from nvgym.planning.reading.grid import Codes, Grid, Vocabulary, text_of
from nvgym.planning.reading.roles import ITEM_ROLES, PERIOD_ROLES, Role, role_of
from nvgym.planning.reading.stamps import names_a_period
from nvgym.planning.reading.wording import listed

Values: TypeAlias = np.ndarray | pd.Series | pd.Index

_NO_NAME = re.compile(r"(Unnamed: \d.*)?")  # As pandas calls a column that had none.


def encode(values: Values, vocabulary: Vocabulary) -> Codes:
    """Return the code of each value in a flat array of typed cells."""
    try:
        indices, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):  # The cells hold lists or records.
        indices, distinct = pd.factorize(np.array([str(value) for value in values], object))
    texts = [text_of(value) for value in distinct]
    texts.append("")  # A missing value has the index -1.
    return vocabulary.encode(texts)[indices]


def read_frame(frame: pd.DataFrame, layout: str | None, origin: str = "a data frame") -> Grid:
    """Read a data frame, with its index as further columns where that means anything."""
    limits.check_cells(*frame.shape)
    notes: list[str] = []
    columns = _columns_with_index(frame, layout, notes)
    vocabulary = Vocabulary()
    cells = np.empty((len(frame) + 1, len(columns)), np.int32, order="F")
    cells[0] = vocabulary.encode(_column_name(label) for label, _ in columns)
    for column, (_, values) in enumerate(columns):
        cells[1:, column] = encode(values, vocabulary)
    return Grid(cells, vocabulary.texts, origin, header_row=1, notes=notes)


def _columns_with_index(
    frame: pd.DataFrame, layout: str | None, notes: list[str]
) -> list[tuple[object, Values]]:
    index = frame.index
    columns: list[tuple[object, Values]] = list(frame.items())
    if index.name is not None or index.dtype.kind not in "iu":
        levels = [(name, index.get_level_values(level)) for level, name in enumerate(index.names)]
        return [*levels, *columns]
    if index.sort_values().equals(pd.RangeIndex(len(index))):
        return columns

    described = f"the unnamed index ({listed(index[:3])})"
    name = _index_name(frame, layout)
    if name is None:
        notes.append(f"Left out {described}: if it holds items or periods, give it a name.")
        return columns
    notes.append(f"Took {described} for the {name}.")
    return [*columns, (name, index)]  # It comes last, so that the others keep their numbers.


def _index_name(frame: pd.DataFrame, layout: str | None) -> str | None:
    """What an index of integers holds, if the columns leave no doubt."""
    names = [_column_name(label) for label in frame.columns]
    roles = {role_of(name) for name in names}
    periods_across = layout == "rows" or 2 * sum(map(names_a_period, names)) > len(names)
    if periods_across:
        has_text = any(dtype.kind == "O" for dtype in frame.dtypes)
        if has_text or roles & {*ITEM_ROLES, Role.PLACE}:
            return None
        return "item"

    index = frame.index
    if Role.YEAR in roles or index.hasnans or index.min() not in YEARS or index.max() not in YEARS:
        return None
    # A year repeats beside its months or weeks, and stands once where it is the only period.
    has_shorter_periods = bool(roles & set(PERIOD_ROLES))
    if index.has_duplicates == has_shorter_periods:
        return "year"
    return None


def _column_name(label: object) -> str:
    if not isinstance(label, tuple):
        label = (label,)
    parts = [text_of(part) for part in label]
    return " / ".join(part for part in parts if not _NO_NAME.fullmatch(part))


def frame_of(table: pa.Table) -> pd.DataFrame:
    """Convert Arrow's table. Integers stay so beside a null: as floats, long codes would merge."""
    nullable = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    return table.to_pandas(types_mapper=nullable.get)


def read_array(source: ArrayLike) -> Grid:
    """Read one series, or a table with periods down and items across."""
    try:
        values = np.asarray(source)
    except ValueError:
        raise ValueError("the rows of an array of sales must all have one length") from None
    if values.ndim not in (1, 2):
        raise ValueError(
            f"an array of sales must be [period] or [period, item], got {values.shape}"
        )
    if values.ndim == 1:
        values = values[:, None]
    limits.check_cells(*values.shape)

    vocabulary = Vocabulary()
    cells = encode(values.ravel(), vocabulary).reshape(values.shape)
    if np.ma.isMaskedArray(source):
        cells[np.ma.getmaskarray(source).reshape(values.shape)] = 0
    if values.dtype.kind not in "iuf":
        return Grid(cells, vocabulary.texts, "an array")
    # The columns get names, so that an item that happens to count 1, 2, 3 is no index.
    names = vocabulary.encode(f"item {column + 1}" for column in range(values.shape[1]))
    return Grid(np.vstack([names, cells]), vocabulary.texts, "an array", header_row=1)


def read_parquet(data: bytes, layout: str | None) -> Grid:
    """Read a Parquet file, unless it says that it is past a limit."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        metadata = file.metadata
        groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
        size = sum(group.total_byte_size for group in groups)
    except Exception as error:  # Damage surfaces as almost any type of error.
        raise _damaged(error) from None
    limits.check_cells(metadata.num_rows, metadata.num_columns)
    limits.check_bytes("the unpacked file", size, limits.MAX_UNPACKED_BYTES)
    try:
        return read_frame(frame_of(file.read()), layout, "Parquet")
    except Exception as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> ValueError:
    return ValueError(f"the Parquet file is damaged: {str(error)!r}")
