"""A folder on a file system that has no `flock`, as clusters often have."""

import errno

import filelock
import pytest

from nvgym.storage.lock import locked

fcntl = pytest.importorskip("fcntl")
pytestmark = pytest.mark.filterwarnings("ignore:.*flock")


def without_flock(monkeypatch, code):
    def flock(*_):
        raise OSError(code, "not here")

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_the_error_says_what_to_do(tmp_path, monkeypatch, code):
    without_flock(monkeypatch, code)
    with pytest.raises(ValueError, match=r"has no flock.*local disk"), locked(tmp_path):
        pass


@pytest.mark.skipif(not hasattr(filelock.FileLock, "fallback_to_soft"), reason="it has no fallback")
def test_a_mark_that_another_machine_left_is_named(tmp_path, monkeypatch):
    without_flock(monkeypatch, errno.ENOSYS)
    with locked(tmp_path):
        mark = (tmp_path / ".lock").read_bytes()
    (tmp_path / ".lock").write_bytes(mark.replace(b"\n", b"\nother-", 1))
    with pytest.raises(ValueError, match=r"no flock.*delete '.*\.lock'"), locked(tmp_path):
        pass
    (tmp_path / ".lock").unlink()
    with locked(tmp_path):
        assert (tmp_path / ".lock").exists()
