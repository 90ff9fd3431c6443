"""The folder behind `out`: which run it holds, who may write to it, and its finished blocks."""

import contextlib
import dataclasses
import hashlib
import json
import re
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.base import Agent, is_compiled
from nvgym.agents.driver import one_plain_agent
from nvgym.agents.dry_run import checked_act
from nvgym.agents.foreign.plain import only_seems_to_batch
from nvgym.agents.foreign.stable_baselines import is_model
from nvgym.agents.identity import Identity
from nvgym.agents.registry import Maker
from nvgym.arrays import Reals
from nvgym.inventory.problem import Problem
from nvgym.storage.files import FORMAT, as_folder, read_record, write_bytes, write_record
from nvgym.version import __version__

RUN, RESULT, BLOCKS = "run.json", "result.json", "blocks"

# What each command and its report write, beside the three above.
OUTPUTS = {
    "compare": (
        "curves.npz",
        "summary.csv",
        "curves.csv",
        "curves.png",
        "episodes.png",
        "report.html",
    ),
    "reproduce": (
        *(f"figure-{number}.{kind}" for number in range(1, 7) for kind in ("csv", "png")),
        "claims.csv",
        "report.html",
    ),
    "worst-case": ("worst-case.csv", "worst-case.png"),
}

_OUR_PACKAGES = ("nvgym", "nvgym_baselines")

Jobs = Mapping[Any, tuple[Any, Maker]]


class RunFolder:
    """A folder that this process has locked for one run."""

    def __init__(
        self,
        path: Path,
        command: str,
        run: dict[str, Any],
        saved: dict[str, Any] | None,
        jobs: Jobs,
    ) -> None:
        stored = {key: saved[key] for key in run} if saved else run  # Blocks are sealed with this.
        self.path, self._command, self._run = path, command, stored
        self._numbers = {name: number for number, name in enumerate(jobs)}
        self._digest = hashlib.sha256(json.dumps(stored, sort_keys=True).encode())
        # Added to the seal of a job whose earlier blocks no longer count.
        self._salts = {str(self._numbers[name]): _corrections(*jobs[name]) for name in jobs}
        revised, older = [], saved and _is_older(saved)
        for name, job in jobs.items():
            here, there = run["jobs"][str(name)], stored["jobs"][str(name)]
            if here.get("revision") != there.get("revision"):
                revised.append(getattr(name, "agent", name))
                self._salts[str(self._numbers[name])] += here["agent"].encode()
            elif here != there and not (older and self._repeats(name, here["agent"], *job)):
                raise different_run(path, f"the code or weights of {str(name)!r} have changed")
        self.keeps_result = bool(revised) and self._has_older_result  # It is not played again.
        self.notes = [
            f"{name} has been revised since this result was stored, and keeps its old numbers. "
            "For the new ones, choose another folder."
            if self.keeps_result
            else f"{name} has been revised since this run began, so it played all its blocks again."
            for name in dict.fromkeys(revised)
        ]

    @property
    def _has_older_result(self) -> bool:
        return (self.path / RESULT).exists() and _is_older(self.stored_result())

    def _repeats(self, name: Hashable, digest: str, study: Any, maker: Maker) -> bool:
        """Whether the job's first saved paths come out the same today, if it has any."""
        first = min((start for start, _, _ in self._saved.get(self._numbers[name], ())), default=0)
        block = study.block_at(first, maker)
        saved = np.empty((block.stop - block.start, study.columns))
        if not self.load(name, block.start, saved):
            self._salts[str(self._numbers[name])] += digest.encode()  # None of the old ones counts.
            return not self._has_older_result
        regrets = slice(len(study.periods))
        return np.allclose(saved[:, regrets], block.run()[:, regrets])

    def load(self, name: Hashable, start: int, rows: Reals) -> bool:
        """Fill the job's `rows`, which begin at unit `start`, if they are saved and intact.

        They may lie across several files, since another release may split the units otherwise.
        """
        missing = np.ones(len(rows), bool)
        for first, stop, file in self._saved.get(self._numbers[name], ()):
            low, high = max(first, start), min(stop, start + len(rows))
            if low < high and (content := self._intact(file)):
                saved = np.frombuffer(content, "<f8").reshape(stop - first, -1)
                part = rows[low - start : high - start]
                part[:] = np.nan  # Format 1 lacks the last columns.
                part[:, : saved.shape[1]] = saved[low - first : high - first]
                missing[low - start : high - start] = False
        return not missing.any()

    @cached_property
    def _saved(self) -> dict[int, list[tuple[int, int, Path]]]:
        """For each job's number, the units that each of its files starts and stops at."""
        saved: dict[int, list[tuple[int, int, Path]]] = {}
        for file in (self.path / BLOCKS).glob("*.bin"):
            if match := re.fullmatch("([0-9]+)-([0-9]+)-([0-9]+)", file.stem):
                saved.setdefault(int(match[1]), []).append((int(match[2]), int(match[3]), file))
        return saved

    def _intact(self, file: Path) -> bytes | None:
        try:
            content = file.read_bytes()
        except OSError:
            return None
        return content[32:] if content[:32] == self._seal(file, content[32:]) else None

    def save(self, name: Hashable, start: int, rows: Reals) -> None:
        file, content = self._file(name, start, rows), rows.astype("<f8").tobytes()
        self._mark()
        file.parent.mkdir(exist_ok=True)
        write_bytes(file, self._seal(file, content) + content)

    def stored_result(self) -> dict[str, Any]:
        return read_record(self.path / RESULT)

    def save_result(self, fields: dict[str, Any]) -> None:
        self._mark()
        write_record(self.path / RESULT, self._command, fields)

    def _mark(self) -> None:
        # Not before there is work to keep: a run that fails at once must not bar its correction.
        if not (self.path / RUN).exists():
            write_record(self.path / RUN, self._command, self._run)

    def _file(self, name: Hashable, start: int, rows: Reals) -> Path:
        return self.path / BLOCKS / f"{self._numbers[name]}-{start}-{start + len(rows)}.bin"

    def _seal(self, file: Path, content: bytes) -> bytes:
        """A checksum that also fails for a block of another run, or one that was renamed."""
        digest = self._digest.copy()
        digest.update(self._salts.get(file.name.partition("-")[0], b""))
        digest.update(file.name.encode() + content)
        return digest.digest()


@contextlib.contextmanager
def claim(
    out: Any, command: str, settings: dict[str, Any], jobs: Jobs
) -> Iterator[RunFolder | None]:
    """Lock `out` for this run, or refuse it untouched. Gives None if `out` is None."""
    if out is None:
        yield None
        return
    path = as_folder("out", out)
    digests = {str(name): _digests(*job) for name, job in jobs.items()}
    run = json.loads(json.dumps({"settings": settings, "jobs": digests}))
    _check(path, command, run)
    with locked(path):
        # Another run may have come and gone since.
        yield RunFolder(path, command, run, _check(path, command, run), jobs)


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """The operating system drops this lock when the process ends, however it ends."""
    from filelock import FileLock, Timeout

    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(
            f"out {str(path)!r} is being written by another process: wait for it to end, or "
            "choose another folder"
        ) from None
    try:
        yield
    finally:
        lock.release()


def _is_older(record: dict[str, Any]) -> bool:
    """Whether another release wrote it, in which the same agent may have had another digest."""
    return (record["format_version"], record.get("nvgym_version")) != (FORMAT, __version__)


def _corrections(study: Any, maker: Maker) -> bytes:
    """The faults of earlier releases that touched this job."""
    shared_a_stream = hasattr(study, "custom")  # With the agent, in a wrapper.
    return b"corrected" * _once_wrong(study, maker) + b"own streams" * shared_a_stream


def _once_wrong(study: Any, maker: Maker) -> bool:
    """Whether the first release played this agent wrongly. Its blocks are then played anew."""
    problem = study.setting.problem
    if is_compiled(agent := maker(problem, 0)):  # Its counts were left at 0.
        checked = checked_act(agent)
        return bool(checked and checked.reads_counts and not agent.uses_counts)
    with one_plain_agent():
        return only_seems_to_batch(partial(maker, problem), problem, study.periods[-1], maker)


def _digests(study: Any, maker: Maker) -> dict[str, Any]:
    """Our own agents and priors count by name and value, so that a later release can resume."""
    agent = maker(study.setting.problem, 0)  # Built, since it may read its weights from a file.
    package = "" if is_model(agent) else type(agent).__module__.partition(".")[0]
    ours, revision = package in _OUR_PACKAGES, {}
    if ours and isinstance(agent, Agent):
        made_of = Identity(type(agent).__name__, np.array(agent.parameters, "<f8").tobytes())
        revision = {"revision": agent.revision} if hasattr(agent, "revision") else {}
    else:
        made_of = Identity(maker, agent, package="" if ours else package)
    return {
        "agent": made_of.digest,
        "demand": Identity(*study.demand_identity()).digest,
        "sizes": Identity(study.periods, study.distributions, study.paths).digest,
    } | revision


def stored_agents(out: Any) -> list[str] | None:
    """The names of the agents in the folder's run, if it has one."""
    if out is None or not (path := as_folder("out", out) / RUN).exists():
        return None
    jobs = read_record(path).get("jobs")
    return [name for name in jobs if name != "None"] if isinstance(jobs, dict) else None


def check_same_run(
    path: Path, command: str, settings: dict[str, Any], defaults: Mapping[str, Any] | None = None
) -> dict[str, Any] | None:
    """The folder's run, or None if it has none. One with other settings is refused.

    A setting that it lacks reads as its default: `Problem`'s, that in `defaults`, or else None.
    """
    if not (path / RUN).exists():
        return None
    saved = read_record(path / RUN)
    usual = {each.name: each.default for each in dataclasses.fields(Problem)} | dict(defaults or {})
    here = {"command": command} | json.loads(json.dumps(settings))
    there = (
        {key: usual.get(key) for key in here} | saved["settings"] | {"command": saved["command"]}
    )
    for key, value in there.items():
        if value != here.get(key):
            shown = checks.shown
            raise different_run(path, f"{key} {shown(value)} there, {shown(here.get(key))} here")
    return saved


def different_run(path: Path, difference: str) -> ValueError:
    return ValueError(
        f"out {str(path)!r} holds a different run ({difference}): choose another folder, or delete "
        "this one"
    )


def _check(path: Path, command: str, run: dict[str, Any]) -> dict[str, Any] | None:
    """The folder's record of the same run, or None if the folder is free."""
    if saved := check_same_run(path, command, run["settings"]):
        if difference := _other_jobs(saved.get("jobs"), run["jobs"]):
            raise different_run(path, difference)
        return saved
    for name in (RESULT, BLOCKS, *OUTPUTS[command]):
        if (path / name).exists():
            raise ValueError(
                f"out {str(path)!r} holds {name!r}, which is not of this run and would be "
                "overwritten: choose another folder"
            )
    return None


def _other_jobs(saved: Any, jobs: dict[str, dict[str, Any]]) -> str | None:
    """How they differ, leaving the agents' own digests to `RunFolder`."""
    if not isinstance(saved, dict) or list(saved) != list(jobs):
        return "it has other agents"
    for name, digests in jobs.items():
        if any(dict(saved[name]).get(key) != digests[key] for key in ("demand", "sizes")):
            return "its demand or its sizes differ"
    return None
