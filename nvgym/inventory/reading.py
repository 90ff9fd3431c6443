"""Reads an observation back, for agents. A plain one does so in every call, so it must be quick."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nvgym._jit.jit import compiled
from nvgym.arrays import Longs, Reals
from nvgym.inventory.layout import FEATURE_SCALE, TIME_SCALE, observation_fields, observation_size
from nvgym.inventory.observation import Observations
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen
from nvgym.inventory.system import initial_state

_IN_UNITS = ("inventory", "level", "open_orders", "stock_by_age", "wasted", "overdue", "arrived")
_REAL, _BETA, _EXACT, _SCALED, _ROOTED, _SQUASHED = range(6)  # How `encode` wrote a field.


class _Layout(NamedTuple):
    size: int
    fields: list[tuple[str, Any, bool]]  # Each one's name and place, and whether it is whole.
    rules: Reals  # [place]: how it was written, and its scale.


@lru_cache(maxsize=64)
def _layout(problem: Problem) -> _Layout:
    written: dict[str, Any] = dict.fromkeys(_IN_UNITS, (_SQUASHED, max(problem.max_target, 1)))
    written |= {
        "beta": (_BETA, problem.beta),
        "elapsed": (_EXACT, TIME_SCALE),
        "sales": (_SCALED, problem.max_demand),
        "short": (_SCALED, 1),
        "phase": (_SCALED, problem.season or 0),
        "until_review": (_SCALED, problem.review_period),
        "recent": (_ROOTED, problem.max_demand),
    }
    rules, fields = np.zeros((observation_size(problem), 2)), []
    for name, place in observation_fields(problem).items():
        rules[place] = rule = written.get(name, (_REAL, 0))
        fields.append((name, place, rule[0] > _BETA))
    return _Layout(len(rules), fields, rules)


@compiled
def _fill_whole(batch: Observations, rules: Reals, whole: Longs) -> bool:
    """Write the fields that are whole numbers. Returns whether `encode` can have given `batch`."""
    valid: Any = True
    for start in range(0, batch.size, len(rules)):
        for place in range(len(rules)):
            value = np.float64(batch.flat[start + place])
            rule, scale = rules[place, 0], rules[place, 1]
            valid &= abs(value) <= 1
            if rule == _BETA:
                valid &= abs(value - scale) < 1e-6
            elif rule != _REAL and valid:
                if rule == _SQUASHED:
                    scale /= max(1 - abs(value), scale / 2**30)
                units = scale * value * (value if rule == _ROOTED else 1.0)
                whole.flat[start + place] = np.rint(units)
                valid &= rule != _EXACT or 0 <= units == np.rint(units)
    return valid


def _whole_numbers(batch: Observations, layout: _Layout) -> Longs:
    whole = np.empty(batch.shape, np.int64)
    if not _fill_whole(batch, layout.rules, whole):
        raise ValueError(
            "observation must come unchanged from an env with this agent's costs: this one has "
            "another cost ratio, or was rescaled by a wrapper"
        )
    return whole


def _checked_copy(observation: ArrayLike, size: int) -> Observations:
    values = np.array(observation, np.float32, order="C")
    if values.ndim not in (1, 2) or values.shape[-1] != size or not values.size:
        raise ValueError(
            f"observation must have shape ({size},) or (lanes, {size}), got {values.shape}: "
            "it comes from an env with other settings, or through a wrapper"
        )
    return values


def as_batch(observation: ArrayLike, problem: Problem) -> Observations:
    return np.atleast_2d(_checked_copy(observation, observation_size(problem)))


def decode(batch: Observations, problem: Problem) -> Seen:
    """The state that `encode` wrote."""
    fields, whole = observation_fields(problem), _whole_numbers(batch, _layout(problem))
    seen = initial_state(problem, len(batch))
    for name in fields.keys() & {"elapsed", "sales", "short", "until_review", *_IN_UNITS}:
        getattr(seen, name)[:] = whole[:, fields[name]].T
    elapsed = seen.elapsed.astype(np.float64)
    seen.at_most[:] = np.rint(batch[:, fields["cdf"]].T * elapsed)
    seen.sold_out[:] = np.rint(batch[:, fields["sold_out"]].T * elapsed)
    if problem.feature_count:
        seen.features[:] = np.moveaxis(_features(batch[:, fields["features"]], problem), 0, -1)
    if problem.season:  # A history's episode starts in any phase, and may skip some.
        phases = whole[:, fields["phase"]].astype(np.int32)
        seen = seen._replace(period=seen.elapsed + (phases - seen.elapsed) % problem.season)
    return seen


def named_fields(observation: ArrayLike, problem: Problem) -> dict[str, Any]:
    """Each field by name, with stock, sales and time back in units and periods."""
    layout = _layout(problem)
    reals = _checked_copy(observation, layout.size)
    both: Any = reals, _whole_numbers(reals, layout)
    if reals.ndim == 2:
        values = {name: both[whole][:, place].copy() for name, place, whole in layout.fields}
    else:
        values = {
            name: both[whole][place] if type(place) is slice else both[whole].item(place)
            for name, place, whole in layout.fields
        }
    if "smoothed" in values:
        values["smoothed"] = values["smoothed"].astype(np.float64) ** 2 * problem.max_demand
    if problem.feature_count:
        values["features"] = features = _features(values["features"], problem)
        values["squashed_features"] = values["squashed_features"].reshape(features.shape)
    return values


def _features(written: Observations, problem: Problem) -> Reals:
    """`[..., ahead, k]`, in the user's units."""
    shape = *written.shape[:-1], problem.protection_interval, problem.feature_count
    return written.astype(np.float64).reshape(shape) * FEATURE_SCALE
