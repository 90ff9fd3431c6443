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
from nvgym.planning.reading.delimited import read_delimited
from nvgym.planning.reading.frames import frame_of, read_array, read_frame, read_parquet
from nvgym.planning.reading.grid import Grid
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.workbooks import read_workbook
from nvgym.threads import interruptibly


def load(source: Any, options: Options) -> Grid:
    if isinstance(source, pd.Series):
        source = source.to_frame("sales" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return read_frame(source, options.layout)
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer
    if isinstance(source, str | os.PathLike):
        return _read_bytes(_read_file(Path(source)), options)
    if hasattr(source, "read"):
        data = source.read(limits.MAX_FILE_BYTES + 1)
        limits.check_bytes("the input", len(data), limits.MAX_FILE_BYTES)
        return _read_bytes(data.encode() if isinstance(data, str) else data, options)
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
    try:
        limits.check_bytes(repr(str(path)), path.stat().st_size, limits.MAX_FILE_BYTES)
        with path.open("rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)  # A pipe has no size to ask for.
    except OSError as error:
        raise ValueError(f"cannot read {str(path)!r}: {error.strerror}") from None
    limits.check_bytes(repr(str(path)), len(data), limits.MAX_FILE_BYTES)
    return data


def _read_bytes(data: bytes, options: Options) -> Grid:
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data)
    if data.startswith(b"PAR1") and b"\x15" in data[4:8]:
        return read_parquet(data, options.layout)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return interruptibly(lambda: read_workbook(data, options.sheet))  # One long call.
    return read_delimited(data, options)


def _gunzip(data: bytes) -> bytes:
    parts, size = [], 0
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while part := file.read(2**24):
                size += len(part)
                limits.check_bytes("the unpacked file", size, limits.MAX_UNPACKED_BYTES)
                parts.append(part)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the gzip file is damaged: {error}") from None
    return b"".join(parts)
