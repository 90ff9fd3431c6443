"""Files that are whole or absent, and JSON records that carry a format version."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from nvgym import checks
from nvgym.version import __version__

FORMAT = 3  # 1 has no accounts of cost, fill rate and stock, and 2 no groups or revisions.


def as_folder(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be the path of a folder, got {checks.shown(value)}")
    path = Path(value)
    if value == "" or (path.exists() and not path.is_dir()):
        raise ValueError(f"{name} must be a folder, got {os.fspath(value)!r}")
    return path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete and on the disk."""
    # One fixed name, so that the next attempt clears what a killed process left.
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(
            error.errno,
            f"could not write {str(path)!r}: {error.strerror or error}. What was saved is kept, "
            "and the same command resumes from it",
        ) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_record(path: Path, command: str, fields: dict[str, Any]) -> None:
    record = {"format_version": FORMAT, "nvgym_version": __version__, "command": command} | fields
    write_bytes(path, (json.dumps(record, indent=1, allow_nan=False) + "\n").encode())


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT
        if not newer and not (record["command"] and isinstance(record["settings"], dict)):
            raise TypeError
    except (ValueError, KeyError, TypeError, RecursionError, IsADirectoryError):
        raise damaged(path) from None
    if newer:
        raise ValueError(
            f"{str(path)!r} has format {record['format_version']}, and nvgym {__version__} reads "
            f"up to {FORMAT}: upgrade nvgym"
        )
    return record


def damaged(path: Path) -> ValueError:
    return ValueError(f"{str(path)!r} is damaged, or was not written by nvgym")
