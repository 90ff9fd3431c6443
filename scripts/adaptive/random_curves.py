"""The random parts that a synthetic shop's demand is made of."""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from nvgym.arrays import Reals


class Draws:
    """Random curves `[period, item]`, and random settings `[item]`."""

    def __init__(self, generator: np.random.Generator, periods: int, items: int) -> None:
        self.generator = generator
        self.periods = periods
        self.items = items
        self.shape = (periods, items)
        self.time = np.arange(periods)[:, None]

    def uniform(self, low: float, high: float) -> Reals:
        return self.generator.uniform(low, high, self.items)

    def log_uniform(self, low: float, high: float) -> Reals:
        return np.exp(self.uniform(np.log(low), np.log(high)))

    def some(self, chance: float) -> Any:
        """True for some items."""
        return self.uniform(0, 1) < chance

    def some_period(self) -> Reals:
        return np.floor(self.uniform(0, self.periods))

    def events(self, chance: Any) -> Any:
        """True in some periods."""
        return self.generator.random(self.shape) < chance

    def noise(self) -> Reals:
        return self.generator.standard_normal(self.shape)

    def drift(self, shortest: float, longest: float) -> Reals:
        """A stationary AR(1) with a standard deviation of 1, and a memory of so many periods."""
        curves = self.noise()
        for item, kept in enumerate(1 - 1 / self.log_uniform(shortest, longest)):
            curves[1:, item] *= np.sqrt(1 - kept * kept)
            curves[:, item] = lfilter([1], [1, -kept], curves[:, item])
        return curves

    def held(self, values: Any, chance: Any) -> Any:
        """Each value stays until the next event."""
        last_event = np.maximum.accumulate(self.events(chance) * self.time)
        return np.take_along_axis(values, last_event, 0)

    def shifts(self) -> Reals:
        return self.held(self.noise(), 1 / self.log_uniform(20, 300))

    def trend(self) -> Reals:
        return np.tanh((self.time - self.uniform(0, 200)) / self.log_uniform(20, 200))

    def spells(self, share: Any, longest: float) -> Any:
        """True in runs of periods, which make up this share of all."""
        return self.held(self.events(share), 1 / self.log_uniform(1, longest))

    def season(self, length: int) -> Reals:
        """A mix of rough, smooth, a few peaks and a ramp, with a standard deviation of 1."""
        if not length:
            return np.zeros(self.shape)
        size = (length, self.items)
        turn = (np.arange(length)[:, None] / length + self.uniform(0, 1)) % 1
        rough = self.generator.standard_normal(size)
        smooth = np.sin(2 * np.pi * turn) + self.uniform(0, 0.7) * np.cos(4 * np.pi * turn)
        peaks = self.generator.exponential(size=size) ** 3
        ramp = np.log(turn + 0.03)
        shapes = np.array([rough, smooth, peaks, ramp])
        shares = self.generator.dirichlet(np.full(len(shapes), 0.4), self.items).T[:, None]
        cycle = (shares * shapes / shapes.std(1, keepdims=True)).sum(0)
        cycle = (cycle - cycle.mean(0)) / cycle.std(0)
        return cycle[np.arange(self.periods) % length]

    def movement(self, season: int) -> Reals:
        """The logarithm of a level that wanders, jumps, grows and follows a changing season."""
        cycle = self.season(season) + 0.3 * self.season(season) * self.drift(50, 1000)
        largest_swing = 0.6
        if season < 13:
            largest_swing = 1.3
        return (
            self.some(0.7) * self.log_uniform(0.05, 0.8) * self.drift(10, 400)
            + self.some(0.5) * self.log_uniform(0.03, 0.4) * self.drift(1.2, 8)
            + self.some(0.3) * self.log_uniform(0.1, 0.8) * self.shifts()
            + self.some(0.3) * self.uniform(-1.5, 1.5) * self.trend()
            + self.some(0.6) * self.log_uniform(0.04, largest_swing) * cycle
        )
