"""The finished blocks of a run. Each file holds some rows of one job's results, behind a seal.

A job is one agent in one study, and it has a number. A row is one unit: a distribution or a path.
"""

import hashlib
import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nvgym.arrays import Reals
from nvgym.storage.files import write_bytes

_SEAL_BYTES = 32
_NUMBERS = "<f8"  # The same bytes on any processor.
_FILE_NAME = re.compile(r"(?P<job>[0-9]+)-(?P<start>[0-9]+)-(?P<stop>[0-9]+)")


class BlockFile(NamedTuple):
    path: Path
    start: int  # The first unit.
    stop: int  # One past the last.


class BlockStore:
    """The blocks in a folder. One counts only if its seal fits this run and its job's salt."""

    def __init__(self, folder: Path, run: bytes) -> None:
        self._folder = folder
        self._run_digest = hashlib.sha256(run)
        self._salts: dict[int, bytes] = defaultdict(bytes)

    def disown(self, job: int, reason: bytes) -> None:
        """From now on, count only those blocks of the job that were saved with this reason."""
        self._salts[job] += reason

    def first_saved_unit(self, job: int) -> int:
        """Where the job's first block starts, or 0 if it has none."""
        return min((file.start for file in self._files[job]), default=0)

    def save(self, job: int, start: int, rows: Reals) -> None:
        """Store the job's `rows`, which begin at unit `start`."""
        path = self._folder / f"{job}-{start}-{start + len(rows)}.bin"
        content = rows.astype(_NUMBERS).tobytes()
        self._folder.mkdir(exist_ok=True)
        write_bytes(path, self._seal(job, path, content) + content)

    def load(self, job: int, start: int, rows: Reals) -> bool:
        """Fill the job's `rows`, which begin at unit `start`. Says whether all were found intact.

        They may lie across several files, since another release may split the units otherwise.
        """
        found = np.zeros(len(rows), bool)
        for file in self._files[job]:
            first = max(file.start, start)
            stop = min(file.stop, start + len(rows))
            if first >= stop:
                continue
            saved = self._read(job, file)
            if saved is None:
                continue
            wanted = slice(first - start, stop - start)
            saved_columns = saved.shape[1]
            rows[wanted, :saved_columns] = saved[first - file.start : stop - file.start]
            rows[wanted, saved_columns:] = np.nan  # Format 1 lacks the last columns.
            found[wanted] = True
        return bool(found.all())

    @cached_property
    def _files(self) -> dict[int, list[BlockFile]]:
        """Each job's files, as they were when this was first asked."""
        files = defaultdict(list)
        for path in self._folder.glob("*.bin"):
            name = _FILE_NAME.fullmatch(path.stem)
            if name:
                file = BlockFile(path, int(name["start"]), int(name["stop"]))
                files[int(name["job"])].append(file)
        return files

    def _read(self, job: int, file: BlockFile) -> Reals | None:
        """The file's rows, or None if it is gone, damaged or of another run."""
        try:
            sealed = file.path.read_bytes()
        except OSError:
            return None
        content = sealed[_SEAL_BYTES:]
        if not content or sealed[:_SEAL_BYTES] != self._seal(job, file.path, content):
            return None
        return np.frombuffer(content, _NUMBERS).reshape(file.stop - file.start, -1)

    def _seal(self, job: int, path: Path, content: bytes) -> bytes:
        """A checksum that also fails for a block of another run, or one that was renamed."""
        digest = self._run_digest.copy()
        digest.update(self._salts[job])
        digest.update(path.name.encode() + content)
        return digest.digest()
