"""Reads an observation back, for agents. A plain one does so in every call, so it must be quick."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nvgym._jit.jit import compiled, inlined
from nvgym.arrays import Longs, Reals
from nvgym.inventory.layout import (
    FEATURE_SCALE,
    TIME_SCALE,
    Place,
    observation_fields,
    observation_size,
)
from nvgym.inventory.observation import Observations
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen
from nvgym.inventory.system import initial_state

_IN_UNITS = ("inventory", "level", "open_orders", "stock_by_age", "wasted", "overdue", "arrived")
_AS_IN_SEEN = {"elapsed", "sales", "short", "until_review", *_IN_UNITS}

# How `encode` wrote a field: as it is,
_REAL = 0
_BETA = 1
# or from a whole number n and a scale s.
_EXACT = 2  # n / s, with no rounding.
_SCALED = 3  # n / s
_ROOTED = 4  # √(n / s)
_SQUASHED = 5  # n / (|n| + s)


class _Field(NamedTuple):
    name: str
    place: Place
    is_whole: bool


class _Layout(NamedTuple):
    fields: list[_Field]
    encodings: Longs  # For each number of the observation.
    scales: Reals


def as_batch(observation: ArrayLike, problem: Problem) -> Observations:
    """One observation or a batch, as `[lane, field]`."""
    return np.atleast_2d(_checked_copy(observation, observation_size(problem)))


def decode(batch: Observations, problem: Problem) -> Seen:
    """The state that `encode` wrote."""
    fields = observation_fields(problem)
    whole = _whole_numbers(batch, _layout(problem))
    seen = initial_state(problem, len(batch))
    for name in fields.keys() & _AS_IN_SEEN:
        getattr(seen, name)[:] = whole[:, fields[name]].T
    elapsed = seen.elapsed.astype(np.float64)
    seen.at_most[:] = np.rint(batch[:, fields["cdf"]].T * elapsed)
    seen.sold_out[:] = np.rint(batch[:, fields["sold_out"]].T * elapsed)
    if problem.feature_count:
        features = _features(batch[:, fields["features"]], problem)
        seen.features[:] = np.moveaxis(features, 0, -1)
    if problem.season:  # A history's episode starts in any phase, and may skip some.
        phases = whole[:, fields["phase"]].astype(np.int32)
        skipped = (phases - seen.elapsed) % problem.season
        seen = seen._replace(period=seen.elapsed + skipped)
    return seen


def named_fields(observation: ArrayLike, problem: Problem) -> dict[str, Any]:
    """Each field by name, with stock, sales and time back in units and periods."""
    layout = _layout(problem)
    reals = _checked_copy(observation, layout.scales.size)
    whole = _whole_numbers(reals, layout)
    is_batch = reals.ndim == 2
    values: dict[str, Any] = {}
    for name, place, is_whole in layout.fields:
        source: Any = reals
        if is_whole:
            source = whole
        if is_batch:
            values[name] = source[:, place].copy()
        elif type(place) is slice:
            values[name] = source[place]
        else:
            values[name] = source.item(place)
    if "smoothed" in values:
        values["smoothed"] = values["smoothed"].astype(np.float64) ** 2 * problem.max_demand
    if problem.feature_count:
        values["features"] = _features(values["features"], problem)
        values["squashed_features"] = values["squashed_features"].reshape(values["features"].shape)
    return values


@lru_cache(maxsize=64)
def _layout(problem: Problem) -> _Layout:
    written: dict[str, tuple[int, float]] = {
        "beta": (_BETA, problem.beta),
        "elapsed": (_EXACT, TIME_SCALE),
        "sales": (_SCALED, problem.max_demand),
        "short": (_SCALED, 1),
        "phase": (_SCALED, problem.season or 0),
        "until_review": (_SCALED, problem.review_period),
        "recent": (_ROOTED, problem.max_demand),
    }
    for name in _IN_UNITS:
        written[name] = (_SQUASHED, max(problem.max_target, 1))

    size = observation_size(problem)
    layout = _Layout(fields=[], encodings=np.zeros(size, np.int64), scales=np.zeros(size))
    for name, place in observation_fields(problem).items():
        encoding, scale = written.get(name, (_REAL, 0))
        layout.fields.append(_Field(name, place, is_whole=encoding not in (_REAL, _BETA)))
        layout.encodings[place] = encoding
        layout.scales[place] = scale
    return layout


def _checked_copy(observation: ArrayLike, size: int) -> Observations:
    values = np.array(observation, np.float32, order="C")
    if values.ndim not in (1, 2) or values.shape[-1] != size or not values.size:
        raise ValueError(
            f"observation must have shape ({size},) or (lanes, {size}), got {values.shape}: "
            "it comes from an env with other settings, or through a wrapper"
        )
    return values


def _whole_numbers(batch: Observations, layout: _Layout) -> Longs:
    whole = np.empty(batch.shape, np.int64)
    if not _fill_whole(batch, layout.encodings, layout.scales, whole):
        raise ValueError(
            "observation must come unchanged from an env with this agent's costs: this one has "
            "another cost ratio, or was rescaled by a wrapper"
        )
    return whole


@compiled
def _fill_whole(batch: Observations, encodings: Longs, scales: Reals, whole: Longs) -> bool:
    """Write the fields that are whole numbers. Returns whether `encode` can have given `batch`."""
    for start in range(0, batch.size, scales.size):
        for place in range(scales.size):
            value = np.float64(batch.flat[start + place])
            encoding = encodings[place]
            if not abs(value) <= 1:  # So NaN is refused too.
                return False
            if encoding == _BETA:
                if abs(value - scales[place]) >= 1e-6:
                    return False
            elif encoding != _REAL:
                units = _units(value, encoding, scales[place])
                if encoding == _EXACT and (units < 0 or units != np.rint(units)):
                    return False
                whole.flat[start + place] = np.rint(units)
    return True


@inlined
def _units(value: float, encoding: int, scale: float) -> float:
    if encoding == _SQUASHED:
        room = max(1 - abs(value), scale / 2**30)  # No more units than 32 bits can hold.
        return scale / room * value
    if encoding == _ROOTED:
        return scale * value * value
    return scale * value


def _features(written: Observations, problem: Problem) -> Reals:
    """The features as `[..., ahead, k]`, in the user's units."""
    shape = (*written.shape[:-1], problem.protection_interval, problem.feature_count)
    return written.astype(np.float64).reshape(shape) * FEATURE_SCALE
