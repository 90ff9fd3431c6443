"""A disk cache that is never stale, since its key is the fingerprint. It extends Numba's own."""

import contextlib
import hashlib
import pickle
import secrets
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from nvgym._jit.fingerprint import OUR_PACKAGES, Reach, digest, package_of, refresh
from nvgym._jit.notice import say_compiling
from nvgym._jit.quick_start import this_thread
from nvgym._jit.release import checks_bounds

_PATIENCE_SECONDS = 120  # A process that takes longer to compile one function may be suspended.


def _spelled(kind: Any) -> object:
    """A Numba type with its records' field names, which its own name leaves out."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return kind.instance_class.__name__, tuple(kind.fields), tuple(map(_spelled, kind.types))
    if isinstance(kind, numba.types.StructRef):
        return tuple((name, _spelled(each)) for name, each in kind.field_dict.items())
    return str(kind)


class _NotCachable(Exception):
    pass


class Cache(FunctionCache):
    """One checksummed file for each signature. On any fault, the function is compiled again.

    Numba's own index of numbered files can mix them up when two processes compile at once.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher
        self._turn = contextlib.ExitStack()

    def _place(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """The file, and what its code must have been compiled from."""
        reach = Reach(self._dispatcher)
        if not reach.complete or checks_bounds():
            raise _NotCachable
        source = reach.digest
        arguments = [_spelled(each) for each in getattr(signature, "args", signature)]
        variant = source if self._py_func.__closure__ else ""  # Closures share a name.
        key = digest([arguments, codegen.magic_tuple(), variant])
        path = Path(self.cache_path, f"{self._impl.filename_base}.{key[:16]}.nbc")
        return path, digest([key, source, self._impl.locator.get_source_stamp()]).encode()

    def lacks(self, signature: Any) -> bool:
        """Whether the code could be saved here, and is not."""
        with contextlib.suppress(_NotCachable):
            return self._read(signature, self._dispatcher.targetctx.codegen()) is None
        return False

    def _read(self, signature: Any, codegen: Any) -> bytes | None:
        path, origin = self._place(signature, codegen)
        with contextlib.suppress(OSError):
            checksum, _, content = path.read_bytes().partition(b"\n")
            if checksum == hashlib.sha256(origin + content).hexdigest().encode():
                return content
        return None

    def flush(self) -> None:
        """Nothing in it can be stale."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if package_of(self._py_func) in OUR_PACKAGES:
            # Our machine code needs only the runtime, and the compiler takes 0.3 s to import.
            rtsys.initialize(target_context)
        else:
            target_context.refresh()
            refresh(self._dispatcher)  # Or a stale callee would be saved as part of this function.
        with contextlib.suppress(Exception):
            codegen = target_context.codegen()
            if content := self._read(sig, codegen) or self._read_in_turn(sig, codegen):
                return self._impl.rebuild(target_context, pickle.loads(content))
        return None

    def _read_in_turn(self, signature: Any, codegen: Any) -> bytes | None:
        """Wait for any process that is compiling this. Others then wait until `end_turn`."""
        # Users' functions may call each other in a circle, and would then wait for each other.
        if this_thread.only_loads or package_of(self._py_func) not in OUR_PACKAGES:
            return None
        from filelock import FileLock

        say_compiling()
        self._impl.locator.ensure_cache_path()
        path = self._place(signature, codegen)[0].with_suffix(".lock")
        self._turn.enter_context(FileLock(path, timeout=_PATIENCE_SECONDS))
        return self._read(signature, codegen)

    def end_turn(self) -> None:
        self._turn.close()

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        with contextlib.suppress(_NotCachable, OSError, pickle.PicklingError):
            path, origin = self._place(sig, data.codegen)
            content = serialize.dumps(self._impl.reduce(data))
            self._impl.locator.ensure_cache_path()
            draft = path.with_suffix(f".{secrets.token_hex(4)}")
            checksum = hashlib.sha256(origin + content).hexdigest().encode()
            draft.write_bytes(checksum + b"\n" + content)
            draft.replace(path)
