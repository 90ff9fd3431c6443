"""From whatever the user has to a grid of cells. A file's format is told by its content."""

import gzip
import io
import os
import sys
import zlib
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from nvgym.checks import shown
from nvgym.planning.reading import limits
from nvgym.planning.reading.formats.delimited import read_delimited
from nvgym.planning.reading.formats.frames import frame_of, read_array, read_frame, read_parquet
from nvgym.planning.reading.formats.workbooks import read_workbook
from nvgym.planning.reading.grid import Grid
from nvgym.planning.reading.options import Options
from nvgym.threads import interruptibly

# How each format starts.
_GZIP = b"\x1f\x8b"
_PARQUET = b"PAR1"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def load(source: Any, options: Options) -> Grid:
    """Return the cells of a path, standard input, an open file, a data frame or an array."""
    if isinstance(source, pd.Series):
        if source.name is None:
            source = source.rename("sales")
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        return read_frame(source, options.layout)
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer
    if isinstance(source, str | os.PathLike):
        return _read_bytes(_read_file(Path(source)), options)
    if hasattr(source, "read"):
        data = source.read(limits.MAX_FILE_BYTES + 1)
        limits.check_bytes("the input", len(data), limits.MAX_FILE_BYTES)
        if isinstance(data, str):
            data = data.encode()
        return _read_bytes(data, options)
    if hasattr(source, "to_arrow"):  # Polars.
        source = source.to_arrow()
    if isinstance(source, pa.Table | pa.RecordBatch):
        return load(frame_of(source), options)
    if hasattr(source, "to_pandas"):
        return load(source.to_pandas(), options)
    if isinstance(source, list | tuple | range) or hasattr(source, "__array__"):
        return read_array(source)
    raise TypeError(
        f"source must be a path, an open file, a data frame or an array, got {shown(source)}"
    )


def _read_file(path: Path) -> bytes:
    name = repr(str(path))
    try:
        limits.check_bytes(name, path.stat().st_size, limits.MAX_FILE_BYTES)
        with path.open("rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)  # A pipe has no size to ask for.
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror}") from None
    limits.check_bytes(name, len(data), limits.MAX_FILE_BYTES)
    return data


def _read_bytes(data: bytes, options: Options) -> Grid:
    if data.startswith(_GZIP):
        data = _gunzip(data)
    # Text may start with "PAR1" too, but in Parquet a page's first field follows.
    if data.startswith(_PARQUET) and b"\x15" in data[4:8]:
        return read_parquet(data, options.layout)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return interruptibly(lambda: read_workbook(data, options.sheet))  # It is one long call.
    return read_delimited(data, options)


def _gunzip(data: bytes) -> bytes:
    parts = []
    size = 0
    try:
        with gzip.open(io.BytesIO(data)) as file:
            for part in iter(lambda: file.read(2**24), b""):
                size += len(part)
                limits.check_bytes("the unpacked file", size, limits.MAX_UNPACKED_BYTES)
                parts.append(part)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the gzip file is damaged: {error}") from None
    return b"".join(parts)
