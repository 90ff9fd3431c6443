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

Record = dict[str, Any]  # A JSON object.


def as_folder(name: str, value: object) -> Path:
    """The argument called `name` as the path of a folder, which need not exist yet."""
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
    """Write the whole file, or leave the old one as it was."""
    with replacing(path) as file:
        file.write(content)


def as_stored(fields: Record) -> Record:
    """The fields as they come back from a file, where a tuple is a list and each key is text."""
    return json.loads(json.dumps(fields))


def write_record(path: Path, command: str, fields: Record) -> None:
    """Write the fields as JSON, with the format's version and the command that made them."""
    record = {"format_version": FORMAT, "nvgym_version": __version__, "command": command} | fields
    text = json.dumps(record, indent=1, allow_nan=False) + "\n"
    write_bytes(path, text.encode())


def read_record(path: Path) -> Record:
    """What `write_record` wrote, in this release or an earlier one."""
    try:
        record = json.loads(path.read_bytes())
        is_newer = record["format_version"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError, IsADirectoryError):
        raise damaged(path) from None
    if is_newer:
        raise ValueError(
            f"{str(path)!r} has format {record['format_version']}, and nvgym {__version__} reads "
            f"up to {FORMAT}: upgrade nvgym"
        )
    if not record.get("command") or not isinstance(record.get("settings"), dict):
        raise damaged(path)
    return record


def damaged(path: Path) -> ValueError:
    """The error for a file that cannot be read as one of ours."""
    return ValueError(f"{str(path)!r} is damaged, or was not written by nvgym")
