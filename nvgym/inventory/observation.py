"""The observation: `Seen` written as one flat `float32` vector, and read back exactly."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym._jit.tiles import BLOCK, TILE, spare_tile, transpose_block
from nvgym.inventory.dynamics import SEES_DEMAND, Seen, max_target, opening
from nvgym.inventory.hazards import hazard_counts
from nvgym.inventory.problem import Problem

Observations = NDArray[np.float32]  # [lane, field]

_SCALARS = ("beta", "elapsed", "uncertainty", "inventory", "level", "sales", "short")
_FIRST_ORDER = len(_SCALARS)
_TIME_SCALE = 2**24  # A power of two, so that the count of periods stays exact.


def observation_fields(problem: Problem) -> dict[str, int | slice]:
    """Where each field sits in the vector."""
    fields: dict[str, int | slice] = {name: index for index, name in enumerate(_SCALARS)}
    levels, start = problem.max_demand + 1, len(_SCALARS)
    sizes = {"open_orders": problem.lead_time, "cdf": levels, "score": levels}
    for name, size in (sizes | {"sold_out": levels * problem.censored}).items():
        fields[name] = slice(start, start + size)
        start += size
    return fields


def observation_size(problem: Problem) -> int:
    return len(_SCALARS) + problem.lead_time + (problem.max_demand + 1) * (2 + problem.censored)


def observation_space(problem: Problem) -> spaces.Box:
    low, fields = np.zeros(observation_size(problem), np.float32), observation_fields(problem)
    for signed in ("inventory", "level", "score"):
        low[fields[signed]] = -1
    return spaces.Box(low, np.ones_like(low), dtype=np.float32)


@inlined
def _squash(value: float, scale: float) -> float:
    return value / (abs(value) + scale)


def _unsquash(squashed: Observations, scale: int) -> NDArray[np.float64]:
    values = squashed.astype(np.float64)
    return np.rint(scale * values / np.maximum(1 - np.abs(values), scale / 2**30))


@borrowing
def _put(
    tile: Observations, fields: int, lanes: int, out: Observations, start: int, first: int
) -> None:
    """Copy `tile[field, lane]` to `out[start + lane, first + field]`."""
    whole = lanes - lanes % BLOCK if fields >= BLOCK else 0
    for lane in range(0, whole, BLOCK):
        for block in range(0, fields, BLOCK):
            field = min(block, fields - BLOCK)  # The last block overlaps the one before.
            transpose_block(tile, field, lane, out, start + lane, first + field)
    for lane in range(whole, lanes):
        for field in each_lane(fields):
            out[start + lane, np.uint64(first + field)] = tile[field, lane]


@borrowing
def _write_scalars(seen: Seen, start: int, lanes: int, out: Observations) -> None:
    scale, bound, tile = max(max_target(seen, 0), 1), max(len(seen.at_most) - 1, 1), spare_tile()
    for place in each_lane(lanes):
        lane = np.uint64(start + place)  # With no sign, an index needs no check for being negative.
        elapsed = seen.elapsed[lane]
        tile[0, place] = seen.beta[lane]
        tile[1, place] = np.float64(elapsed) / _TIME_SCALE
        tile[2, place] = np.float32(1) / np.sqrt(np.float32(np.int32(elapsed + 1)))
        tile[3, place] = _squash(np.float64(seen.inventory[lane]), scale)
        tile[4, place] = _squash(np.float64(seen.level[lane]), scale)
        tile[5, place] = np.float64(seen.sales[lane]) / bound
        tile[6, place] = seen.short[lane]
        tile[7, place] = 0  # Fills the block. The next field overwrites it.
    _put(tile, BLOCK, lanes, out, start, 0)
    for slot in range(len(seen.open_orders)):
        for row in range(start, start + lanes):
            out[row, _FIRST_ORDER + slot] = _squash(np.float64(seen.open_orders[slot, row]), scale)


@borrowing
def _write_levels(seen: Seen, start: int, lanes: int, out: Observations) -> None:
    levels, first = len(seen.at_most), _FIRST_ORDER + len(seen.open_orders)
    beta, one = np.float32(seen.beta[0]), np.float32(1)
    spread = np.float32(math.sqrt(seen.beta[0] * (1 - seen.beta[0])) + 1e-15)
    cdf, score, shared = spare_tile(), spare_tile(), spare_tile()
    for place in each_lane(lanes):
        periods = np.float32(seen.elapsed[np.uint64(start + place)])
        shared[0, place] = max(periods, one)
        shared[1, place] = beta * periods
        shared[2, place] = spread * np.sqrt(periods + one)
    for lowest in range(0, levels, TILE):
        fields = min(TILE, levels - lowest)
        for field in range(fields):
            for place in each_lane(lanes):
                count = np.float32(seen.at_most[lowest + field, np.uint64(start + place)])
                cdf[field, place] = count / shared[0, place]
                score[field, place] = _squash(count - shared[1, place], shared[2, place])
        _put(cdf, fields, lanes, out, start, first + lowest)
        _put(score, fields, lanes, out, start, first + levels + lowest)


@borrowing
def _write_censoring(seen: Seen, out: Observations) -> None:
    """Add `sold_out`, and score the Kaplan–Meier estimate: the cdf of sales would mislead."""
    levels = len(seen.at_most)
    first_score = _FIRST_ORDER + len(seen.open_orders) + levels
    for lane in range(len(out)):
        beta, survival, ended = seen.beta[lane], 1.0, 0
        for level in range(levels):
            equal, above = hazard_counts(seen, level, lane)
            survival *= 1 - equal / max(equal + above, 1)
            ended += equal
            informative = ended + above  # Periods known to be at most, or above, this level.
            spread = math.sqrt((informative + 1) * beta * (1 - beta)) + 1e-15
            out[lane, first_score + level] = _squash((1 - survival - beta) * informative, spread)
            share = seen.sold_out[level, lane] / max(seen.elapsed[lane], 1)
            out[lane, first_score + levels + level] = share


@borrowing
def encode(seen: Seen, out: Observations) -> None:
    """Write the observation of each lane. The lanes share their costs and their bound."""
    for start in range(0, len(out), TILE):
        lanes = min(TILE, len(out) - start)
        _write_scalars(seen, start, lanes, out)
        _write_levels(seen, start, lanes, out)
    if seen.feedback != SEES_DEMAND:
        _write_censoring(seen, out)


def as_batch(observation: ArrayLike, problem: Problem) -> Observations:
    values, size = np.asarray(observation, np.float32), observation_size(problem)
    if values.ndim not in (1, 2) or values.shape[-1] != size or not values.size:
        raise ValueError(
            f"observation must have shape ({size},) or (lanes, {size}), got {values.shape}: "
            "it comes from an env with other settings, or through a wrapper"
        )
    return values.reshape(-1, size)


def decode(batch: Observations, problem: Problem) -> Seen:
    """The state that `encode` wrote."""
    fields, scale = observation_fields(problem), max(problem.max_target, 1)
    elapsed = batch[:, fields["elapsed"]].astype(np.float64) * _TIME_SCALE
    in_range = (np.abs(batch) <= 1).all() and (elapsed >= 0).all() and not (elapsed % 1).any()
    if not in_range or not (np.abs(batch[:, fields["beta"]] - problem.beta) < 1e-6).all():
        raise ValueError(
            "observation must come unchanged from an env with this agent's costs: this one has "
            "another cost ratio, or was rescaled by a wrapper"
        )
    seen = opening(problem, len(batch))
    seen.elapsed[:] = elapsed
    seen.inventory[:] = _unsquash(batch[:, fields["inventory"]], scale)
    seen.level[:] = _unsquash(batch[:, fields["level"]], scale)
    seen.open_orders[:] = _unsquash(batch[:, fields["open_orders"]], scale).T
    seen.sales[:] = np.rint(batch[:, fields["sales"]].astype(np.float64) * problem.max_demand)
    seen.short[:] = batch[:, fields["short"]]
    seen.at_most[:] = np.rint(batch[:, fields["cdf"]].T * elapsed)
    seen.sold_out[:] = np.rint(batch[:, fields["sold_out"]].T * elapsed)
    return seen


def named_fields(observation: ArrayLike, problem: Problem) -> dict[str, Any]:
    """Each field by name, with stock, sales and time back in units and periods."""
    batch = as_batch(observation, problem)
    seen = decode(batch, problem)
    values = {name: batch[:, place].copy() for name, place in observation_fields(problem).items()}
    for name in ("elapsed", "inventory", "level", "sales", "short", "open_orders"):
        values[name] = getattr(seen, name).T.astype(np.int64)
    if np.ndim(observation) == 2:
        return values
    return {name: each[0] if each.ndim == 2 else each[0].item() for name, each in values.items()}
