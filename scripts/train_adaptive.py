"""Train the networks of `adaptive` on simulated demand, and write their weights."""

import argparse
import sys
from pathlib import Path

import numpy as np
from nvgym_baselines.forecasting import fitting, network, synthetic
from nvgym_baselines.forecasting.market import NO_MARKET, market_table

from nvgym.agents.network import Singles

SHARES = {
    "alone": {synthetic.shop: 0.12, synthetic.changing: 0.7, synthetic.stationary: 0.18},
    "pooled": {synthetic.shop: 0.88, synthetic.changing: 0.07, synthetic.stationary: 0.05},
}
LEAD_TIMES = np.array([1, 1, 2, 2, 2, 3, 4, 4, 6, 8, 13, 26])
BATCH, RATE, PASSES = 1024, 6e-3, 2


class Soap:
    """Adam in the eigenvectors of each layer's gradients (Vyas et al. 2024, arXiv:2409.11321).

    The features are so correlated that plain Adam needs three times the steps.
    """

    def __init__(self, weights: Singles) -> None:
        self._steps, self._weights = 0, weights
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)
        self._covariances = [np.zeros((size, size), np.float32) for size in weights.shape]

    def step(self, slope: Singles, rate: float) -> None:
        """Moves the layer's weights in place."""
        for covariance, side in zip(self._covariances, (slope, slope.T), strict=True):
            covariance += 0.01 * (side @ side.T - covariance)
        if self._steps < 20 or self._steps % 40 == 0:
            self._bases = [np.linalg.eigh(each).eigenvectors for each in self._covariances]
        self._steps += 1
        left, right = self._bases
        self._mean += 0.05 * (slope - self._mean) + 1e-20
        self._square += 0.01 * ((left.T @ slope @ right) ** 2 - self._square) + 1e-20
        move = left.T @ self._mean @ right / (np.sqrt(self._square) + 1e-6)
        self._weights -= rate * min(self._steps / 300, 1) * (left @ move @ right.T)


def panel_examples(panel: synthetic.Panel, use: str, generator: np.random.Generator) -> Singles:
    """Half ask for the coming period, and the rest for a later one or for a lead time's total."""
    sales, season, periods = panel.sales, panel.season, len(panel.sales)
    reach = LEAD_TIMES.max() + 1
    calendar = (np.arange(periods + reach) % max(season, 1)).astype(np.int32)
    market = market_table(sales, calendar, season, reach) if use == "pooled" else NO_MARKET
    kinds, ahead = generator.integers(4, size=periods), generator.choice(LEAD_TIMES, periods)
    asked = generator.random(sales.shape) < 0.5
    questions = fitting.Questions(ahead * (kinds == 2), 1 + ahead * (kinds == 3), asked)
    return fitting.examples(sales, calendar, season, market, questions)


def fresh_examples(use: str, count: int, generator: np.random.Generator) -> Singles:
    parts = []
    for kind, share in SHARES[use].items():
        wanted = share * count
        while wanted > 0:
            parts.append(panel_examples(kind(generator), use, generator))
            wanted -= len(parts[-1])
    return np.concatenate(parts)


def train(use: str, rounds: int, count: int, generator: np.random.Generator) -> Singles:
    weights = np.zeros(network.SIZE, np.float32)
    for matrix in network.layers(weights)[:-1]:
        matrix[:, :-1] = generator.normal(0, matrix.shape[1] ** -0.5, matrix[:, :-1].shape)
    optimisers, steps = [Soap(layer) for layer in network.layers(weights)], PASSES * count // BATCH
    for done in range(rounds):
        table, total = fresh_examples(use, count, generator), 0.0
        for step in range(steps):
            batch = table[generator.integers(len(table), size=BATCH)]
            loss, slopes = fitting.gradient(weights, batch, generator.random(BATCH, np.float32))
            for optimiser, slope in zip(optimisers, network.layers(slopes), strict=True):
                optimiser.step(slope, RATE * (1 - (done + step / steps) / rounds))
            total += loss
        print(f"{use}, round {done + 1} of {rounds}: loss {total / steps:.4f}", file=sys.stderr)
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=network.SHIPPED, help="the file to write")
    parser.add_argument("--rounds", type=int, default=12, help="each draws new demand")
    parser.add_argument("--examples", type=int, default=2_000_000, help="in each round")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    sizes = arguments.rounds, arguments.examples, np.random.default_rng(arguments.seed)
    network.save(np.array([train(use, *sizes) for use in network.USES]), arguments.out)


if __name__ == "__main__":
    main()
