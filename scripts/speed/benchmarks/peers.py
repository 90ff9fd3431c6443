"""Installs the peers in a virtual environment of their own, and runs them there."""

import contextlib
import functools
import json
import os
import subprocess
import tempfile
import venv
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple


class Peer(NamedTuple):
    requirement: str
    module: str
    env_id: str  # Empty for a simulator that is no Gymnasium env.

    @property
    def label(self) -> str:
        return "`{}` {}".format(*self.requirement.split("=="))


PEERS = (
    Peer("or-gym-inventory==1.0.0", "or_gym_inventory", "or_gym_inventory/Newsvendor-v0"),
    Peer("or-gymnasium==0.1.0", "or_gymnasium", "Newsvendor-v0"),
    Peer("gym-invmgmt==0.2.1", "gym_invmgmt", "GymInvMgmt/Serial-v0"),
    Peer("stockpyl==1.0.2", "stockpyl", ""),
)
# or-gym's chain, from its port to Gymnasium.
CHAIN_PEER = Peer("or-gymnasium==0.1.0", "or_gymnasium", "InvManagement-v0")
DYNAPLEX = Peer("dynaplex==1.14.1", "dynaplex", "")
JAX = "jax==0.10.2"
# What they import. Each is installed without its declared dependencies, which include old pins.
LIBRARIES = "gymnasium jsonpickle matplotlib networkx numpy pandas pyyaml scipy tabulate tqdm"
FORECASTERS = {"ets": "statsforecast==2.1.*", "lightgbm": "lightgbm==4.7.*"}
FOLDER = Path(os.environ.get("NVGYM_PEERS", Path(__file__).parents[3] / ".venv-peers"))
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


class Unavailable(Exception):
    """A peer could not be installed, or failed."""


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2][:120]


@functools.cache
def install(*words: str) -> None:
    """`pip install` in the peers' environment, which is made if need be."""
    if not PYTHON.exists():
        try:
            venv.create(FOLDER, with_pip=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise Unavailable(f"could not be installed: {_last_line(str(error))}") from None
    command = [str(PYTHON), "-m", "pip", "install", "-q", "--disable-pip-version-check", *words]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise Unavailable(f"could not be installed: {_last_line(done.stderr)}")


def _install_simulator(peer: Peer) -> None:
    install(*LIBRARIES.split())
    install("--no-deps", peer.requirement)


def install_all() -> None:
    """Everything that the benchmark's rows would install as they go."""
    for peer in (*PEERS, DYNAPLEX):
        _install_simulator(peer)
    install("pandas", FORECASTERS["ets"])
    install(JAX)


def forecaster(job: dict[str, Any]) -> dict[str, Any]:
    """The answer of `forecasters.py` to a job for one of `FORECASTERS`."""
    install("pandas", FORECASTERS[job["peer"]])
    command = [str(PYTHON), "-I", str(Path(__file__).with_name("forecasters.py"))]
    done = subprocess.run(command, input=json.dumps(job), capture_output=True, text=True)
    if done.returncode:
        raise Unavailable(f"failed: {_last_line(done.stderr)}")
    return json.loads(done.stdout)


@contextlib.contextmanager
def running(peer: Peer, seconds: float, *words: str) -> Iterator[Callable[[], float]]:
    """A function that steps the peer for `seconds`, and returns its steps a second."""
    _install_simulator(peer)
    program, pipe = Path(__file__).with_name("stepping.py"), subprocess.PIPE
    command = [str(PYTHON), "-I", str(program), peer.module, peer.env_id, *words]
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, text=True) as process,
    ):

        def measure() -> float:
            assert process.stdin and process.stdout
            with contextlib.suppress(BrokenPipeError):
                os.write(process.stdin.fileno(), f"{seconds}\n".encode())
            if answer := process.stdout.readline():
                return float(answer)
            log.seek(0)
            raise Unavailable(f"failed: {_last_line(log.read())}")

        measure()  # Waits until it has started.
        yield measure
