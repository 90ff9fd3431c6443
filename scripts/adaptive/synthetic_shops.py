"""Synthetic shops, which `train_adaptive.py` trains on beside the env's own kinds of demand."""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from nvgym.arrays import Ints, Reals


class Panel(NamedTuple):
    sales: Ints  # [period, item]
    promoted: Reals  # The same: 1 in a promotion.


class _Draws:
    """Random curves `[period, item]`, and random settings `[item]`."""

    def __init__(self, generator: np.random.Generator, periods: int, items: int) -> None:
        self.generator, self.shape = generator, (periods, items)
        self.time = np.arange(periods)[:, None]

    def uniform(self, low: float, high: float) -> Reals:
        return self.generator.uniform(low, high, self.shape[1])

    def log_uniform(self, low: float, high: float) -> Reals:
        return np.exp(self.uniform(np.log(low), np.log(high)))

    def some(self, chance: float) -> Any:
        return self.uniform(0, 1) < chance

    def events(self, chance: Any) -> Any:
        return self.generator.random(self.shape) < chance

    def noise(self) -> Reals:
        return self.generator.standard_normal(self.shape)

    def drift(self, shortest: float, longest: float) -> Reals:
        """A stationary AR(1) with a standard deviation of 1."""
        curves = self.noise()
        for item, keep in enumerate(1 - 1 / self.log_uniform(shortest, longest)):
            curves[1:, item] *= np.sqrt(1 - keep * keep)
            curves[:, item] = lfilter([1], [1, -keep], curves[:, item])
        return curves

    def held(self, values: Any, chance: Any) -> Any:
        """Each value stays until the next event."""
        latest = np.maximum.accumulate(self.events(chance) * self.time)
        return np.take_along_axis(values, latest, 0)

    def shifts(self) -> Reals:
        return self.held(self.noise(), 1 / self.log_uniform(20, 300))

    def trend(self) -> Reals:
        return np.tanh((self.time - self.uniform(0, 200)) / self.log_uniform(20, 200))

    def spells(self, share: Any, longest: float) -> Any:
        return self.held(self.events(share), 1 / self.log_uniform(1, longest))

    def season(self, length: int) -> Reals:
        """Rough, smooth, a few peaks or a ramp. Each has a standard deviation of 1."""
        size = max(length, 2), self.shape[1]
        turn = (np.arange(size[0])[:, None] / size[0] + self.uniform(0, 1)) % 1
        rough = self.generator.standard_normal(size)
        smooth = np.sin(2 * np.pi * turn) + self.uniform(0, 0.7) * np.cos(4 * np.pi * turn)
        peaks = self.generator.exponential(size=size) ** 3
        shapes = np.array([rough, smooth, peaks, np.log(turn + 0.03)])
        mix = self.generator.dirichlet(np.full(4, 0.4), size[1]).T[:, None]
        shape = (mix * shapes / shapes.std(1, keepdims=True)).sum(0)
        return ((shape - shape.mean(0)) / shape.std(0))[self.time[:, 0] % size[0]] * (length > 0)

    def movement(self, season: int) -> Reals:
        """The logarithm of a level that wanders, jumps, grows and follows a changing season."""
        cycle = self.season(season) + 0.3 * self.season(season) * self.drift(50, 1000)
        return (
            self.some(0.7) * self.log_uniform(0.05, 0.8) * self.drift(10, 400)
            + self.some(0.5) * self.log_uniform(0.03, 0.4) * self.drift(1.2, 8)
            + self.some(0.3) * self.log_uniform(0.1, 0.8) * self.shifts()
            + self.some(0.3) * self.uniform(-1.5, 1.5) * self.trend()
            + self.some(0.6) * self.log_uniform(0.04, 1.3 if season < 13 else 0.6) * cycle
        )


def shop(
    generator: np.random.Generator, periods: int, items: int, season: int, promotes: bool
) -> Panel:
    """Items that move partly together, with promotions, gaps, launches, ends and lumps.

    A shop that `promotes` has promotions for most items, and larger ones.
    """
    draw = _Draws(generator, periods, items)
    whole = _Draws(generator, periods, 1)
    holidays = whole.events(whole.log_uniform(0.002, 0.05)) * whole.noise() * whole.uniform(0, 0.7)
    shared = whole.movement(season) * whole.uniform(0, 1) + holidays
    shared += whole.season(season) * whole.uniform(0, 0.35) + whole.noise() * whole.uniform(0, 0.1)
    curve = shared * (1 + whole.uniform(0, 0.7) * draw.uniform(-1.7, 1.7))
    curve = curve + draw.movement(season) * whole.uniform(0.5, 1.2)
    promoted = draw.spells(draw.log_uniform(0.005, 0.15), 5) * draw.some(0.8 if promotes else 0.35)
    curve += (
        promoted * draw.uniform(0.2, 2 if promotes else 1.2) * generator.gamma(3, 1 / 3, draw.shape)
    )
    tails = generator.standard_t(draw.log_uniform(3, 30), draw.shape).clip(-8, 8)
    curve += tails * whole.log_uniform(0.04, 0.4) * draw.log_uniform(0.5, 1.6)
    calm = draw.some(generator.choice([0.03, 0.03, 0.03, 0.6]))
    curve *= np.where(calm, draw.some(0.4) * draw.uniform(0, 0.3), 1)
    rates = whole.log_uniform(0.2, 500) * draw.log_uniform(0.1, 10) * np.exp(curve.clip(-8, 4))

    rates *= ~(draw.spells(draw.log_uniform(0.01, 0.3), 40) & draw.some(0.25))
    rates *= ~whole.events(0.01 * whole.some(0.3))
    since, until = draw.time - draw.uniform(0, periods), draw.uniform(0, periods) - draw.time
    rates *= np.where(draw.some(0.15), (since / draw.log_uniform(0.5, 20)).clip(0, 1), 1)
    rates *= np.where(draw.some(0.12), np.exp(until.clip(None, 0) / draw.log_uniform(0.5, 30)), 1)
    rates = rates.clip(0, 1e5)
    standing_orders = draw.some(0.03) | calm & draw.some(0.4)
    sales = np.where(standing_orders, rates.round(), generator.poisson(rates))

    lumpy = draw.some(generator.choice([0.03, 0.03, 0.03, 0.3, 0.9]))
    orders = generator.poisson(draw.log_uniform(0.02, 1) * rates / (rates.mean(0) + 1e-9))
    sizes = np.ceil(draw.log_uniform(0.5, 50) * np.exp(draw.uniform(0, 1.2) * draw.noise()))
    sales = np.where(lumpy, orders * sizes, sales).clip(0, 1e5)
    return Panel(sales.astype(np.int32), promoted.astype(float))
