"""Runs blocks on Dask Distributed."""

import contextlib
import copyreg
import functools
import io
import itertools
import pickle
import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from nvgym import checks
from nvgym.agents.identity import Identity, is_installed
from nvgym.arrays import Reals
from nvgym.evaluation.plan import Block
from nvgym.version import __version__

CONNECT_SECONDS = 4
BLOCKS_PER_THREAD = 4  # Sent ahead. With few under way, they finish in order and are soon saved.
# A Stable-Baselines3 model plays without these, which hold open files, processes and much memory.
_FOR_TRAINING = ("_logger", "env", "rollout_buffer", "replay_buffer")

_importing = threading.Lock()  # Two threads that import PyTorch at once can wait for each other.


@contextlib.contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client for an address, closed afterwards. A client, or None, is passed on as it is."""
    if cluster is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError(
            "cluster needs Dask from the cluster extra; in your clone of nvgym, run: "
            'pip install ".[cluster]"'
        ) from error
    allowed = "a scheduler's address, such as tcp://127.0.0.1:8786, or an open distributed.Client"
    refusal = f"cluster must be {allowed}, got {checks.shown(cluster)}"
    if isinstance(cluster, Client):
        if cluster.status != "running":
            raise ValueError(refusal)
        yield cluster
        return
    if not isinstance(cluster, str):
        raise TypeError(refusal)
    host, _, port = cluster.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise ValueError(refusal)
    try:
        client = Client(cluster, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"cluster {cluster!r} did not answer within {CONNECT_SECONDS} s: check the address, "
            "and that a Dask scheduler runs there"
        ) from error
    except (ValueError, TypeError) as error:
        raise ValueError(f"{refusal}: {error}") from error
    with contextlib.closing(client):
        yield client


def on_cluster(blocks: Sequence[Block], client: Any) -> Generator[tuple[int, Reals], None, None]:
    """Each block's index and rows, as it finishes. Dask repeats the blocks of a lost worker."""
    from distributed import KilledWorker, as_completed

    jobs: dict[tuple[int, int], Any] = {}
    indices: dict[Any, int] = {}
    waiting = enumerate(blocks)
    running = as_completed(loop=client.loop)

    def send(count: int) -> None:
        for index, block in itertools.islice(waiting, max(count, 0)):
            job = id(block.study), id(block.maker)
            if job not in jobs:  # A task, not scattered data, so that it outlives any worker.
                jobs[job] = client.submit(bytes, _packed(block), pure=False)
            span = block.start, block.stop, block.lanes
            future = client.submit(_run, jobs[job], span, __version__, pure=False, priority=-index)
            indices[future] = index
            running.add(future)

    try:
        if blocks and not client.nthreads():
            print("The cluster has no workers yet: waiting for them.", file=sys.stderr)
        send(BLOCKS_PER_THREAD)
        for batch in running.batches():
            for future in batch:
                rows = future.result()
                yield indices.pop(future), rows
            threads = max(sum(client.nthreads().values()), 1)
            send(BLOCKS_PER_THREAD * threads - len(indices))
    except Exception as error:
        if isinstance(error, CancelledError | KilledWorker) or client.status != "running":
            raise ConnectionError(
                "the cluster was lost, or its workers keep dying. With out, the same command "
                f"resumes from what was saved. Dask says: {error}"
            ) from error
        raise
    finally:
        for future in [*indices, *jobs.values()]:
            future.release()


def _packed(block: Block) -> bytes:
    """The study and the maker, with the code of every module that is the user's own."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            return _for_a_worker(value) or super().reducer_override(value)

    job = block.study, block.maker
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [sys.modules[name] for name in Identity(job).modules - registered if _is_users(name)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        file = io.BytesIO()
        Pickler(file).dump(job)
        return file.getvalue()
    except Exception as error:
        raise TypeError(f"an agent or the demand cannot be sent to the cluster: {error}") from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(module: str) -> bool:
    """Whether a worker may be unable to import the module."""
    if module not in sys.modules or module.startswith("nvgym_baselines"):
        return False
    return not is_installed(module)


def _for_a_worker(value: Any) -> tuple[Any, ...] | None:
    """How to pickle a value that a worker cannot take as it is. A worker may have no GPU."""
    is_model = "policy_class" in getattr(value, "__dict__", ()) and not isinstance(value, type)
    if is_model:
        state = vars(value) | dict.fromkeys(_FOR_TRAINING)
        return copyreg.__newobj__, (type(value),), state  # type: ignore[attr-defined]
    torch = sys.modules.get("torch")
    if torch is None:
        return None
    if isinstance(value, torch.device) and value.type != "cpu":
        return torch.device, ("cpu",)
    if not isinstance(value, torch.Tensor) or value.device.type == "cpu":
        return None
    if isinstance(value, torch.nn.Parameter):
        return torch.nn.Parameter, (value.detach().cpu(), value.requires_grad)
    return torch.as_tensor, (value.detach().cpu(),)


@functools.lru_cache(maxsize=4)
def _unpacked(job: bytes) -> Any:
    try:
        study, maker = pickle.loads(job)
        maker(study.setting.problem, 0)  # Imports what the agent needs.
        return study, maker
    except ImportError as error:
        raise ValueError(f"a worker of the cluster lacks a package: {error}") from error


def _run(job: bytes, span: tuple[int, int, int], version: str) -> Reals:
    if version != __version__:
        raise ValueError(f"the cluster's workers must have nvgym {version}, got {__version__}")
    with _importing:
        study, maker = _unpacked(job)
    return Block(study, maker, *span).run()
