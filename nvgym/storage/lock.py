"""Keeps two processes from writing to one folder."""

import contextlib
import errno
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

LOCK_FILE = ".lock"
# How file systems say that they cannot lock. Lustre and NFS do, unless they are mounted for it.
_CANNOT_LOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and hold it for this process alone.

    The operating system drops the lock when the process ends, however it ends. Where it cannot
    lock, filelock uses a marker file, which a killed process leaves behind.
    """
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK_FILE)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        if _lacks_flock(folder):
            raise _marked_as_busy(folder) from None
        raise _busy(folder) from None
    except NotImplementedError as error:  # What older releases of filelock raise.
        raise _cannot_lock(folder) from error
    except OSError as error:
        if error.errno in _CANNOT_LOCK:
            raise _cannot_lock(folder) from error
        raise
    try:
        yield
    finally:
        lock.release()


def _lacks_flock(folder: Path) -> bool:
    if sys.platform == "win32":  # It has locks of its own.
        return False
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as trial:
        try:
            fcntl.flock(trial, fcntl.LOCK_EX)
        except OSError:
            return True
    return False


def _busy(folder: Path) -> ValueError:
    return ValueError(
        f"out {str(folder)!r} is being written by another process: wait for it to end, or choose "
        "another folder"
    )


def _marked_as_busy(folder: Path) -> ValueError:
    return ValueError(
        f"out {str(folder)!r} is marked as being written by another process. Its file system has "
        "no flock, so a run that was killed leaves that mark behind. If no run is writing there, "
        f"delete {str(folder / LOCK_FILE)!r} and give the same command again"
    )


def _cannot_lock(folder: Path) -> ValueError:
    return ValueError(
        f"out {str(folder)!r} is on a file system that has no flock, so two runs could overwrite "
        "each other. Choose a folder on a local disk and copy it afterwards, or have the file "
        "system mounted with locking"
    )
