"""The folder behind `out`: which run it holds, and whether this run may go on in it."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.registry import Maker
from nvgym.arrays import Reals
from nvgym.inventory.problem import Problem
from nvgym.storage.blocks import BlockStore
from nvgym.storage.files import FORMAT, Record, as_folder, as_stored, read_record, write_record
from nvgym.storage.jobs import Jobs, StoredStudy, corrections, job_digests
from nvgym.storage.lock import locked
from nvgym.version import __version__

RUN = "run.json"
RESULT = "result.json"
BLOCKS = "blocks"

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

Out = str | os.PathLike[str] | None


@contextlib.contextmanager
def claim(out: Out, command: str, settings: Record, jobs: Jobs) -> Iterator["RunFolder | None"]:
    """Lock `out` for this run, or refuse it untouched. Gives None if `out` is None."""
    if out is None:
        yield None
        return
    path = as_folder("out", out)
    digests = {str(name): job_digests(study, maker) for name, (study, maker) in jobs.items()}
    run = as_stored({"settings": settings, "jobs": digests})
    _saved_run(path, command, run)  # Before the lock, which leaves a file behind.
    with locked(path):
        saved = _saved_run(path, command, run)  # Another run may have come and gone since.
        yield RunFolder(path, command, run, saved, jobs)


class RunFolder:
    """A folder that this process has locked for one run.

    Attributes:
        keeps_result: whether it has an earlier release's result, with an agent that has been
            revised since. That result is not played again.
        notes: a sentence on each revised agent.
    """

    def __init__(
        self, path: Path, command: str, run: Record, saved: Record | None, jobs: Jobs
    ) -> None:
        self.path = path
        self._command = command
        self._job_numbers = {name: number for number, name in enumerate(jobs)}
        # Blocks are sealed with the run as it was first recorded.
        self._run = run
        if saved:
            self._run = {key: saved[key] for key in run}
        self._blocks = BlockStore(path / BLOCKS, json.dumps(self._run, sort_keys=True).encode())

        revised = []
        for name, (study, maker) in jobs.items():
            number = self._job_numbers[name]
            self._blocks.disown(number, corrections(study, maker))
            today = run["jobs"][str(name)]
            recorded = self._run["jobs"][str(name)]
            if today.get("revision") != recorded.get("revision"):
                revised.append(getattr(name, "agent", name))
                self._blocks.disown(number, today["agent"].encode())
            elif today != recorded:
                # Another release may give the same agent another digest.
                may_be_same = saved is not None and _is_older(saved)
                if not (may_be_same and self._can_go_on(number, today["agent"], study, maker)):
                    raise different_run(path, f"the code or weights of {str(name)!r} have changed")
        self.keeps_result = bool(revised) and self._has_older_result()
        self.notes = [self._note_on_revised(name) for name in dict.fromkeys(revised)]

    def load(self, name: Hashable, start: int, rows: Reals) -> bool:
        """Fill the job's `rows`, which begin at unit `start`. Says whether all were saved."""
        return self._blocks.load(self._job_numbers[name], start, rows)

    def save(self, name: Hashable, start: int, rows: Reals) -> None:
        """Store the job's `rows`, which begin at unit `start`."""
        self._record_run()
        self._blocks.save(self._job_numbers[name], start, rows)

    def stored_result(self) -> Record:
        """The result that the folder holds."""
        return read_record(self.path / RESULT)

    def save_result(self, fields: Record) -> None:
        """Store the result, which marks the run as finished."""
        self._record_run()
        write_record(self.path / RESULT, self._command, fields)

    def _record_run(self) -> None:
        # Not before there is work to keep: a run that fails at once must not bar its correction.
        if not (self.path / RUN).exists():
            write_record(self.path / RUN, self._command, self._run)

    def _has_older_result(self) -> bool:
        return (self.path / RESULT).exists() and _is_older(self.stored_result())

    def _can_go_on(self, job: int, digest: str, study: StoredStudy, maker: Maker) -> bool:
        """Whether the job's first saved block comes out the same today, or it has none to lose."""
        block = study.block_at(self._blocks.first_saved_unit(job), maker)
        saved = np.empty((block.stop - block.start, study.columns))
        if not self._blocks.load(job, block.start, saved):
            self._blocks.disown(job, digest.encode())  # Its other blocks cannot be checked.
            return not self._has_older_result()
        regrets = slice(len(study.periods))
        return np.allclose(saved[:, regrets], block.run()[:, regrets])

    def _note_on_revised(self, name: Hashable) -> str:
        if self.keeps_result:
            return (
                f"{name} has been revised since this result was stored, and keeps its old numbers. "
                "For the new ones, choose another folder."
            )
        return f"{name} has been revised since this run began, so it played all its blocks again."


def stored_agents(out: Out) -> list[str] | None:
    """The names of the agents in the folder's run, if it has one."""
    if out is None:
        return None
    path = as_folder("out", out) / RUN
    if not path.exists():
        return None
    jobs = read_record(path).get("jobs")
    if not isinstance(jobs, dict):
        return None
    return [name for name in jobs if name != "None"]  # The job of the floor has no name.


def check_same_run(
    path: Path, command: str, settings: Record, defaults: Mapping[str, Any] | None = None
) -> Record | None:
    """The folder's run, or None if it has none. One with other settings is refused.

    A setting that it lacks reads as its default: `Problem`'s, that in `defaults`, or else None.
    """
    if not (path / RUN).exists():
        return None
    saved = read_record(path / RUN)
    usual = {field.name: field.default for field in dataclasses.fields(Problem)}
    usual |= defaults or {}

    here = {"command": command} | as_stored(settings)
    there = {key: usual.get(key) for key in here}
    there |= saved["settings"]
    there["command"] = saved["command"]
    for key, value in there.items():
        if value != here.get(key):
            difference = f"{key} {checks.shown(value)} there, {checks.shown(here.get(key))} here"
            raise different_run(path, difference)
    return saved


def different_run(path: Path, difference: str) -> ValueError:
    """The error for a folder that holds another run."""
    return ValueError(
        f"out {str(path)!r} holds a different run ({difference}): choose another folder, or delete "
        "this one"
    )


def _saved_run(path: Path, command: str, run: Record) -> Record | None:
    """The folder's record of the same run, or None if the folder is free. Any other is refused."""
    saved = check_same_run(path, command, run["settings"])
    if saved:
        _check_same_jobs(path, saved.get("jobs"), run["jobs"])
        return saved
    for name in (RESULT, BLOCKS, *OUTPUTS[command]):
        if (path / name).exists():
            raise ValueError(
                f"out {str(path)!r} holds {name!r}, which is not of this run and would be "
                "overwritten: choose another folder"
            )
    return None


def _check_same_jobs(path: Path, saved: object, jobs: dict[str, Record]) -> None:
    """Refuse other names, demand or sizes. `RunFolder` checks the agents' own digests."""
    if not isinstance(saved, dict) or list(saved) != list(jobs):
        raise different_run(path, "it has other agents")
    for name, digests in jobs.items():
        for key in ("demand", "sizes"):
            if dict(saved[name]).get(key) != digests[key]:
                raise different_run(path, "its demand or its sizes differ")


def _is_older(record: Record) -> bool:
    """Whether another release wrote it."""
    return record["format_version"] != FORMAT or record.get("nvgym_version") != __version__
