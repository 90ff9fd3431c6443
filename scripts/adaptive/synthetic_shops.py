"""Synthetic shops, which `train_adaptive.py` trains on beside the env's own kinds of demand."""

from typing import Any, NamedTuple

import numpy as np
from random_curves import Draws

from nvgym.arrays import Ints, Reals

LARGEST_SALE = 1e5
# Of a shop's items. One of each is drawn.
CALM_SHARES = (0.03, 0.03, 0.3, 0.9)
LUMPY_SHARES = (0.03, 0.03, 0.03, 0.4, 0.9)
AWKWARD_SHARES = (0.01, 0.03, 0.08, 0.2)  # For each kind of awkward demand.


class Panel(NamedTuple):
    sales: Ints  # [period, item]
    promoted: Reals  # The same: 1 in a promotion.


def shop(
    generator: np.random.Generator, periods: int, items: int, season: int, promotes: bool
) -> Panel:
    """Items that move partly together, with promotions, gaps, launches, ends and lumps.

    A shop that `promotes` has promotions for most items, and larger ones.
    """
    draw = Draws(generator, periods, items)
    whole = Draws(generator, periods, 1)  # What all items have in common.
    awkward_share = generator.choice(AWKWARD_SHARES)

    promoted, promotion_effect = _promotions(draw, promotes)
    curve = _movement(draw, whole, season) + promotion_effect
    is_calm = draw.some(generator.choice(CALM_SHARES))
    curve *= np.where(is_calm, draw.some(0.4) * draw.uniform(0, 0.3), 1)
    has_fixed_season = is_calm & draw.some(0.5)
    curve += has_fixed_season * draw.uniform(0.1, 1.2) * draw.season(season)
    size = whole.log_uniform(0.05, 500) * draw.log_uniform(0.1, 10)
    rates = size * np.exp(curve.clip(-8, 4))
    is_always_on_sale = is_calm & draw.some(0.7)
    rates *= np.where(is_always_on_sale, 1, _availability(draw, whole))
    rates *= _sudden_changes(draw, season, awkward_share)
    rates = rates.clip(0, LARGEST_SALE)

    has_standing_orders = draw.some(0.03) | (is_calm & draw.some(0.3))
    sales = np.where(has_standing_orders, rates.round(), generator.poisson(rates))
    is_lumpy = draw.some(generator.choice(LUMPY_SHARES))
    sales = np.where(is_lumpy, _lumps(draw, rates), sales)
    sales = sales + _bulk_sales(draw, sales, awkward_share)
    sales = np.where(draw.some(1.5 * awkward_share), _order_then_trickle(draw), sales)
    return Panel(sales.clip(0, LARGEST_SALE).astype(np.int32), promoted.astype(float))


def _movement(draw: Draws, whole: Draws, season: int) -> Reals:
    """The logarithm of each item's level: the shop's movement, its own, and noise."""
    holidays = whole.events(whole.log_uniform(0.002, 0.05)) * whole.noise() * whole.uniform(0, 0.7)
    shared = whole.movement(season) * whole.uniform(0, 1) + holidays
    shared += whole.season(season) * whole.uniform(0, 0.35)
    shared += whole.noise() * whole.uniform(0, 0.1)
    sensitivity = 1 + whole.uniform(0, 0.7) * draw.uniform(-1.7, 1.7)

    own = draw.movement(season) * whole.uniform(0.5, 1.2)
    heavy_tailed = draw.generator.standard_t(draw.log_uniform(3, 30), draw.shape).clip(-8, 8)
    noise = heavy_tailed * whole.log_uniform(0.04, 0.4) * draw.log_uniform(0.5, 1.6)
    return shared * sensitivity + own + noise


def _promotions(draw: Draws, promotes: bool) -> tuple[Any, Reals]:
    """When each item is promoted, and the logarithm of its lift."""
    share_of_items = 0.35
    largest_effect = 1.2
    if promotes:
        share_of_items = 0.8
        largest_effect = 2.0
    promoted = draw.spells(draw.log_uniform(0.005, 0.15), 5) * draw.some(share_of_items)
    effects = draw.uniform(0.2, largest_effect) * draw.generator.gamma(3, 1 / 3, draw.shape)
    return promoted, promoted * effects


def _availability(draw: Draws, whole: Draws) -> Reals:
    """A factor for gaps, closed periods, launches and ends. A launch may open low or high."""
    in_gap = draw.spells(draw.log_uniform(0.01, 0.3), 40) & draw.some(0.25)
    is_closed = whole.events(0.01 * whole.some(0.3))
    since_launch = draw.time - draw.some_period()
    settling_periods = draw.log_uniform(0.5, 20)
    opening_factor = draw.log_uniform(0.15, 3)
    newness = (1 - since_launch / settling_periods).clip(0, 1)
    launch = (since_launch >= 0) * opening_factor**newness
    since_end = (draw.time - draw.some_period()).clip(0)
    end = np.exp(-since_end / draw.log_uniform(0.3, 30))
    launch = np.where(draw.some(0.15), launch, 1)
    end = np.where(draw.some(0.12), end, 1)
    return ~in_gap * ~is_closed * launch * end


def _sudden_changes(draw: Draws, season: int, share: float) -> Reals:
    """A factor for items that leap, collapse, pause for long, or sell in one phase of a cycle."""
    has_changed = (draw.time >= draw.some_period()) & draw.some(share)
    factors = np.where(has_changed, draw.log_uniform(0.03, 15), 1)

    since_pause = draw.time - draw.some_period()
    is_paused = (since_pause >= 0) & (since_pause < draw.log_uniform(10, 150)) & draw.some(share)
    cycle = season or 7
    is_off_phase = ((draw.time + draw.some_period()) % cycle > 0) & draw.some(2 * share)
    return factors * ~is_paused * ~is_off_phase


def _lumps(draw: Draws, rates: Reals) -> Reals:
    """Rare orders of many units. They come more often when the rate is high, or on a schedule."""
    relative_rates = rates / (rates.mean(0) + 1e-9)
    orders = draw.generator.poisson(draw.log_uniform(0.008, 1) * relative_rates)
    interval = draw.log_uniform(3, 60).round()
    is_due = (draw.time + draw.some_period()) % interval == 0
    is_selling = relative_rates > 0.1
    is_scheduled = draw.some(0.25)
    orders = np.where(is_scheduled, is_due & is_selling, orders)
    size_spread = 1.2 * draw.uniform(0, 1) ** 1.5
    sizes = np.ceil(draw.log_uniform(0.5, 80) * np.exp(size_spread * draw.noise()))
    return orders * sizes


def _bulk_sales(draw: Draws, sales: Reals, share: float) -> Reals:
    """Sales of many times the usual size: now and then, or as an item's first."""
    usual_size = sales.sum(0) / (np.count_nonzero(sales, axis=0) + 1e-9)
    now_and_then = draw.events(draw.log_uniform(0.002, 0.03)) & draw.some(2 * share)
    is_first = (draw.time == (sales > 0).argmax(0)) & draw.some(share)
    multiples = draw.log_uniform(5, 300) * np.exp(0.4 * draw.noise())
    return (now_and_then | is_first) * np.ceil(usual_size * multiples)


def _order_then_trickle(draw: Draws) -> Reals:
    """A large first order, which may come in two parts, and then a few small sales or none."""
    since_order = draw.time - draw.some_period()
    trickle = draw.generator.poisson(draw.log_uniform(0.001, 2), draw.shape)
    order = np.ceil(draw.log_uniform(3, 500) * np.exp(0.5 * draw.noise()))
    parts = 1 + draw.some(0.07)
    sales = np.where(since_order < parts, order, trickle)
    return sales * (since_order >= 0)
