"""What to tell a user about an agent that does not quite suit the problem that it plays."""

import contextlib
import os
from pathlib import Path
from typing import Any

from nvgym import checks
from nvgym.agents.asking import ask
from nvgym.agents.foreign.adapted import TrainedAs, lacks_masks, model_inside
from nvgym.agents.foreign.masks import MISSING as MISSING_MASKS
from nvgym.agents.foreign.normalised import training_of
from nvgym.agents.foreign.stable_baselines import doubts, is_model
from nvgym.agents.registry import registered
from nvgym.inventory.problem import Problem, critical_ratio, variations
from nvgym.models.setting import AnyProblem
from nvgym.policies.network import OBSERVATION
from nvgym.policies.saved import SETTINGS_FILE, load_settings
from nvgym.policies.unfinished import steps_done

Settings = dict[str, Any]  # As JSON.

_OVERSIGHTS = {
    "lead_time": "ignores the lead time, so it stocks for one period only",
    "fixed_cost": "ignores the fixed cost, so it orders in every period",
    "shelf_life": "ignores expiry: it plans as if stock kept",
    "late_deliveries": "ignores late deliveries: it counts on every order as promised",
    "review_period": "ignores the review period: it plans as if it could order in every period",
    "changing_demand": "ignores changing demand: it plans as if the distribution stayed the same",
    "feature_count": "ignores the features, so it does not see their effect coming",
}
# These need no planning of their own, or count as part of the shelf life.
_IMPLIED = {"lost_sales", "issue", "waste_cost"}

# The settings that define a task, but for the kind of action, which is converted.
_HIDDEN = ("demand", "actual_lead_time", "horizon", "wrap")
_TOLD = (
    *("holding_cost", "shortage_cost", "premium", "max_demand", "lost_sales", "initial_inventory"),
    *("feedback", "lead_time", "fixed_cost", "season", "shelf_life", "issue", "waste_cost"),
    "review_period",
)
_VARIED = ("holding_cost", "shortage_cost", "max_demand", "horizon")  # By `train --vary`.


def oversights(name: str, agent: Any, problem: AnyProblem, gets_masks: bool = False) -> list[str]:
    """A sentence for each option that the agent overlooks, and for each doubt about its fit.

    `gets_masks` says whether the env gives masks of actions.
    """
    remarks = [_OVERSIGHTS.get(each, f"ignores {each}") for each in overlooked(agent, problem)]
    remarks += getattr(agent, "_remarks", None) or doubts(agent, problem)
    if lacks_masks(agent) and not gets_masks:
        remarks.append(MISSING_MASKS)
    return [f"{name} {remark}." for remark in remarks]


def overlooked(agent: Any, problem: AnyProblem) -> list[str]:
    """The options of the problem that are not among those that the agent says it `handles`."""
    handles = getattr(agent, "handles", None)
    if handles is None or not isinstance(problem, Problem):
        return []
    if not isinstance(handles, set | frozenset | tuple | list):
        raise TypeError(f"handles must be a set of option names, got {checks.shown(handles)}")
    ignored = variations(problem) - _IMPLIED - set(handles)
    return [name for name in vars(problem) if name in ignored]


def remarks_on_training(given: Any, agent: Any, settings: Settings) -> list[str]:
    """What to know of the training of an agent that plays under these `settings`.

    `given` is what the user named, and `agent` what was built from it.
    """
    if isinstance(given, TrainedAs):
        given = given.name
    is_path = isinstance(given, str | os.PathLike) and given not in registered()
    if is_path and os.path.isfile(Path(given, SETTINGS_FILE)):  # noqa: PTH113 (never raises)
        return _remarks_on_folder(Path(given), settings)
    model = model_inside(agent)
    if is_model(model):
        return _remarks_on_model(model, settings)
    return []


def _remarks_on_folder(folder: Path, settings: Settings) -> list[str]:
    saved = load_settings(folder)
    trained = saved.get("training", {}).get("settings", {})
    remarks = []
    seeds = len(list(folder.glob(f"seed-*/{SETTINGS_FILE}")))
    if seeds > 1:
        remarks.append(
            f"is the best of {seeds} training seeds, so its interval leaves out the luck of "
            f'training. For all of them, compare "{folder / "seed-*"}"'
        )
    done = steps_done(folder, saved)
    if done is not None and done < trained.get("steps", 0):
        remarks.append(
            f"is unfinished: the training in {str(folder)!r} stopped after {done:,} of "
            f"{trained['steps']:,} steps. Repeat its command to finish it"
        )
    if not trained:
        return remarks

    names = [*_TOLD, *_HIDDEN]
    if saved.get("view") == OBSERVATION:  # An mlp remarks on the rest itself.
        names = list(_HIDDEN)
    if trained.get("vary"):
        names = [name for name in names if name not in _VARIED]
    if trained.get("widen"):
        names.remove("demand")
    return remarks + _differences({"wrap": None} | trained, settings, names)


def _remarks_on_model(model: Any, settings: Settings) -> list[str]:
    """A Stable-Baselines3 model knows its env until it is saved, and after that only its β."""
    with contextlib.suppress(TypeError, AttributeError, EOFError, OSError):  # It is gone or closed.
        remarks = []
        for trained in ask(model.get_env(), "_settings"):
            remarks += _differences(trained, settings, [*_TOLD, *_HIDDEN])
        return list(dict.fromkeys(remarks))

    trained_beta = training_of(model).beta
    if trained_beta is None or "model" in settings:
        return []
    costs = [settings[name] for name in ("holding_cost", "shortage_cost", "waste_cost")]
    beta = critical_ratio(*costs)
    if abs(trained_beta - beta) < 1e-6:
        return []
    return [f"was trained with beta={trained_beta:.4g} (here {beta:.4g})"]


def _differences(there: Settings, here: Settings, names: list[str]) -> list[str]:
    """One remark on those of these settings that both have, and that differ."""
    changes = []
    for name in names:
        if name in there and name in here and there[name] != here[name]:
            changes.append(f"{name}={checks.shown(there[name])} (here {checks.shown(here[name])})")
    if not changes:
        return []
    return [f"was trained with {', '.join(changes)}"]
