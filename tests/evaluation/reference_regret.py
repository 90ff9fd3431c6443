"""The paper's policies and `bayes`, written again from their definitions, with nothing of nvgym.

Run this file to make `reference_regret.json`. It takes some minutes.
"""

import json
import math
from collections import defaultdict
from pathlib import Path

import numba
import numpy as np

STORED = Path(__file__).with_suffix(".json")
NAMES = ("newsvendor", "sa", "up-and-down", "bayes")
HORIZONS, DISTRIBUTIONS = (10, 100, 1000, 10_000), 40_000


def expected_costs(pmfs, h, b):
    """Q of each level from 0 to D."""
    left = np.subtract.outer(*[np.arange(pmfs.shape[-1])] * 2)
    return pmfs @ np.maximum(h * left, -b * left).T


@numba.njit
def choose(name, counts, z, t, h, b):
    """The target of period `t`, and the chance that it is one more."""
    if name in (1, 2):
        low = math.floor(z + 1e-9)
        return low, max(z - low, 0.0)
    prior, target, below = int(name == 3), 0, counts[0]
    while (below + prior * (target + 1)) * (h + b) < b * (t - 1 + prior * len(counts)):
        target += 1
        below += counts[target]
    return target, 0.0


@numba.njit
def learn(name, z, rounded_up, level, demand, t, top, h, b):
    """The next `z` of `sa` or `up-and-down`, and the chance that it moves there."""
    step = top / (max(h, b) * math.sqrt(t))
    if name == 1:
        move, chance = (-h if demand <= level - rounded_up else b) * step, 1.0
    elif demand == level:
        move, chance = float(np.sign(b - h)), abs(h - b) * step / 2
    else:
        move, chance = (-1.0, h * step) if demand < level else (1.0, b * step)
    return min(max(z + move, 0.0), top), min(chance, 1.0)


def enumerated(name, pmf, h, b, horizon):
    """Regret, and its learning and carry-over parts, over every demand path and coin flip."""
    index, top, costs = NAMES.index(name), len(pmf) - 1, expected_costs(np.array(pmf), h, b)
    states, regret, learning = {((0,) * len(pmf), 0.0, 0): 1.0}, 0.0, 0.0
    for t in range(1, horizon + 1):
        later = defaultdict(float)
        for (counts, z, stock), weight in states.items():
            low, up = choose(index, counts, z, t, h, b)
            for rounded_up, share in [(0, 1 - up), (1, up)][: 1 + (up > 1e-9)]:
                level, chance = max(low + rounded_up, stock), weight * share
                regret += chance * (costs[level] - costs.min())
                learning += chance * (costs[low + rounded_up] - costs.min())
                for demand, mass in enumerate(pmf):
                    left = max(level - demand, 0)
                    if name == "newsvendor":
                        more = tuple(n + (d == demand) for d, n in enumerate(counts))
                        later[more, z, left] += chance * mass
                        continue
                    moved, moves = learn(index, z, rounded_up, level, demand, t, top, h, b)
                    for end, part in [(moved, moves), (z, 1 - moves)][: 1 + (moves < 1)]:
                        later[counts, round(end, 12), left] += chance * mass * part
        states = later
    return regret, learning, regret - learning


@numba.njit
def _one_path(name, cdf, excess, h, b, horizons, seed):
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator)
    counts, sums = np.zeros(cdf.size + 1, np.int64), np.zeros((2, len(horizons)))
    z, stock, regret, learning, column = 0.0, 0, 0.0, 0.0, 0
    for t in range(1, horizons[-1] + 1):
        low, up = choose(name, counts, z, t, h, b)
        rounded_up = int(np.random.random() < up)  # noqa: NPY002
        level = max(low + rounded_up, stock)
        demand = np.searchsorted(cdf, np.random.random())  # noqa: NPY002
        regret, learning = regret + excess[level], learning + excess[low + rounded_up]
        moved, moves = learn(name, z, rounded_up, level, demand, t, cdf.size, h, b)
        z = moved if np.random.random() < moves else z  # noqa: NPY002
        stock, counts[demand] = level - demand, counts[demand] + 1
        if t == horizons[column]:
            sums[:, column] = regret, learning
            column += 1
    return sums


def on_the_simplex(b, horizons=HORIZONS):
    """For each agent and the floor, the mean regret and its standard error at each horizon."""
    cdfs = np.sort(np.random.default_rng(2015).random((DISTRIBUTIONS, 20)))
    costs = expected_costs(np.diff(cdfs, prepend=0, append=1), 10 - b, b)
    rows = list(zip(cdfs, costs - costs.min(1, keepdims=True), strict=True))
    horizons = np.array(horizons)
    found = {}
    for index, name in enumerate(NAMES):
        paths = [_one_path(index, *row, 10 - b, b, horizons, n) for n, row in enumerate(rows)]
        found[name], learning = np.swapaxes(paths, 0, 1)
    found["floor"] = learning  # Of `bayes`.
    return {
        name: np.transpose([each.mean(0), each.std(0) / DISTRIBUTIONS**0.5]).round(2).tolist()
        for name, each in found.items()
    }


if __name__ == "__main__":
    lines = [f'"{b}": {json.dumps(on_the_simplex(b))}' for b in (1, 5, 9)]
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
