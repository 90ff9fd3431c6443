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
from nvgym.agents.identity import Identity
from nvgym.agents.plain import only_seems_to_batch
from nvgym.agents.registry import Maker
from nvgym.arrays import Reals
from nvgym.inventory.problem import Problem
from nvgym.storage.files import as_folder, read_record, write_bytes, write_record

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

    def __init__(self, path: Path, command: str, run: dict[str, Any], jobs: Jobs) -> None:
        self.path, self._command, self._run = path, command, run
        self._numbers = {name: number for number, name in enumerate(jobs)}
        self._digest = hashlib.sha256(json.dumps(run, sort_keys=True).encode())
        self._once_wrong = {str(self._numbers[name]) for name in jobs if _once_wrong(*jobs[name])}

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
        if file.name.partition("-")[0] in self._once_wrong:
            digest.update(b"corrected")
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
        # Another run may have come and gone since. Blocks are sealed with the run as it was stored.
        yield RunFolder(path, command, _check(path, command, run) or run, jobs)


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


def _once_wrong(study: Any, maker: Maker) -> bool:
    """Whether the first release played this agent wrongly. Its blocks are then played anew."""
    problem = study.setting.problem
    if is_compiled(agent := maker(problem, 0)):  # Its counts were left at 0.
        checked = checked_act(agent)
        return bool(checked and checked.reads_counts and not agent.uses_counts)
    with one_plain_agent():
        return only_seems_to_batch(partial(maker, problem), problem, study.periods[-1], maker)


def _digests(study: Any, maker: Maker) -> dict[str, str]:
    """Our own agents and priors count by name and value, so that a later release can resume."""
    agent = maker(study.setting.problem, 0)  # Built, since it may read its weights from a file.
    package = "" if hasattr(agent, "policy_class") else type(agent).__module__.partition(".")[0]
    if package in _OUR_PACKAGES and isinstance(agent, Agent):
        made_of = Identity(type(agent).__name__, np.array(agent.parameters, "<f8").tobytes())
    else:
        made_of = Identity(maker, agent, package=package)
    return {
        "agent": made_of.digest,
        "demand": Identity(*study.demand_identity()).digest,
        "sizes": Identity(study.periods, study.distributions, study.paths).digest,
    }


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
    """The same run as the folder stores it, or None if the folder is free."""
    if saved := check_same_run(path, command, run["settings"]):
        if difference := _other_jobs(saved.get("jobs"), run["jobs"]):
            raise different_run(path, difference)
        return {key: saved[key] for key in run}
    for name in (RESULT, BLOCKS, *OUTPUTS[command]):
        if (path / name).exists():
            raise ValueError(
                f"out {str(path)!r} holds {name!r}, which is not of this run and would be "
                "overwritten: choose another folder"
            )
    return None


def _other_jobs(saved: Any, jobs: dict[str, dict[str, str]]) -> str | None:
    if not isinstance(saved, dict) or list(saved) != list(jobs):
        return "it has other agents"
    for name, digests in jobs.items():
        if saved[name] == digests:
            continue
        if saved[name] == digests | {"agent": dict(saved[name]).get("agent")}:
            return f"the code or weights of {name!r} have changed"
        return "its demand or its sizes differ"
    return None
