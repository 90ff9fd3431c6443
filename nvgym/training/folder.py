"""Trains each seed in the folder of a run, tests them, and writes the result."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nvgym.agents.identity import Identity
from nvgym.demand.process import Demand
from nvgym.evaluation.progress import progress_bar
from nvgym.storage.files import read_record, write_record
from nvgym.storage.folder import RESULT, RUN, check_same_run, different_run
from nvgym.storage.lock import locked
from nvgym.training.config import PATHWISE, Config
from nvgym.training.evaluation import Evaluation
from nvgym.training.result import Training

if TYPE_CHECKING:
    from nvgym.training.run import Run

NewRun = Callable[..., "Run"]  # From a seed, a folder and a function that validates.


def train_in(
    folder: Path,
    config: Config,
    new_run: NewRun,
    evaluation: Evaluation,
    settings: dict[str, Any],
    tensorboard: bool,
) -> Training:
    """Start the run with these `settings` in the folder, or go on with it."""
    identity = {"settings": settings, "demand": _digest(config.setting.demand)}
    if config.custom:
        identity["env"] = Identity(config.custom, sorted(config.env_arguments.items())).digest
    _check_folder(folder, identity)  # Before the lock, which leaves a file behind.
    references = evaluation.references()
    with locked(folder):
        _check_folder(folder, identity)
        write_record(folder / RUN, "train", identity)
        runs = _runs(folder, new_run, evaluation, settings["seed"], settings["seeds"])
        done = sum(min(run.checkpoint.steps, config.steps) for run in runs.values())
        with progress_bar(len(runs) * config.steps, done, unit="steps") as advance:
            for run in runs.values():
                run.train(advance, tensorboard)
        best_run = min(runs.values(), key=lambda run: run.best.regret)
        best_run.save_agent(folder)
        result = _tested(runs, evaluation, settings, references)
        write_record(folder / RESULT, "train", result.to_dict())
    return result


def _runs(
    folder: Path, new_run: NewRun, evaluation: Evaluation, first_seed: int, count: int
) -> dict[str, "Run"]:
    """Each seed's run, by the name that the test gives it."""
    if count == 1:
        return {"trained": new_run(first_seed, folder, evaluation.validate)}
    runs = {}
    for seed in range(first_seed, first_seed + count):
        runs[f"seed {seed}"] = new_run(seed, folder / f"seed-{seed}", evaluation.validate)
    return runs


def _tested(
    runs: dict[str, "Run"],
    evaluation: Evaluation,
    settings: dict[str, Any],
    references: dict[str, float],
) -> Training:
    test: Any = evaluation.test({name: run.best_agent for name, run in runs.items()})
    ci95 = None
    if len(runs) > 1:
        ci95 = evaluation.half_width(test, list(runs))
    return Training(
        settings=settings,
        seconds=sum(run.checkpoint.seconds for run in runs.values()),
        env_seconds=sum(run.checkpoint.env_seconds for run in runs.values()),
        seeds={run.seed: test.agents[name].regret for name, run in runs.items()},
        test=test,
        curves={run.seed: [list(point) for point in run.checkpoint.curve] for run in runs.values()},
        references=references,
        ci95=ci95,
    )


def _digest(demand: Demand) -> str | None:
    """A digest of demand that its label does not pin down: a history, a function or a table."""
    if demand.history is not None:
        return Identity(demand.history.sales).digest
    if demand.function is not None or demand.changes:
        first_draws = demand.draw(np.arange(4, dtype=np.uint64), beta=0.5)
        return Identity(first_draws.round(9)).digest
    return None


def _check_folder(folder: Path, identity: dict[str, Any]) -> None:
    """Refuse a folder that holds another run, or anything else."""
    settings = identity["settings"] | _earlier_init(folder, identity["settings"])
    saved = check_same_run(folder, "train", settings, {"policy": "levels"})
    if saved is None:
        if any(not path.name.startswith(".") for path in folder.glob("*")):
            raise ValueError(
                f"out {str(folder)!r} holds other files: choose an empty or new folder"
            )
        return
    if saved.get("demand") != identity["demand"]:
        raise different_run(folder, "its demand differs")
    if saved.get("env") != identity.get("env"):
        raise different_run(folder, "the code of its wrapper or env differs")


def _earlier_init(folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """The `init` of a pathwise run of release 3.0. No weights have that checksum any longer."""
    if settings["algo"] != PATHWISE or not settings["init"] or not (folder / RUN).exists():
        return {}
    saved = read_record(folder / RUN)
    if saved.get("nvgym_version") != "3.0.0" or not saved["settings"].get("init"):
        return {}
    return {"init": saved["settings"]["init"]}
