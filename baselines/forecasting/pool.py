"""What a backtest's items learn from each other, as one flat array for `own.pooled`.

It holds the market's table, and the network as it was tuned at a few dates. Every choice here
(the items sampled, the dates, the examples) follows from the periods before it takes effect.
"""

import zlib
from collections.abc import Iterator

import numpy as np

from nvgym._jit.jit import inlined
from nvgym.agents.network import Singles
from nvgym.arrays import Ints, Reals
from nvgym.demand.history import History
from nvgym.threads import check_stop, one_blas_thread

from . import fitting
from .market import market_table

_HEADER = 3  # The market's rows and columns, and the number of dates.
_ALL_ITEMS, _MORE_ITEMS = 1024, 256  # All of the first so many, then so many for each doubling.
_FIRST_DATE, _DATE_GROWTH = 8, 1.25
_ASKED = 400  # Examples a period at first, for each pass over the history. Later there are fewer.
_BATCH, _RATE, _MOST_STEPS, _EXAMPLES_A_STEP = 256, 2e-3, 400, 25
SHELF_REACH = 6  # Periods after an order's arrival that get a forecast of their own.


def pack(market: Reals, tuned: dict[int, Singles]) -> Reals:
    header = np.array([*market.shape, len(tuned), *tuned])
    return np.concatenate([header, market.ravel(), *tuned.values()], dtype=np.float64)


@inlined
def unpack(pooled: Reals) -> tuple[Reals, Reals, Reals]:
    """The dates, the market's table, and the weights from each date on, end to end."""
    rows, columns, start = int(pooled[0]), int(pooled[1]), _HEADER + int(pooled[2])
    end = start + rows * columns
    return pooled[_HEADER:start], pooled[start:end].reshape(rows, columns), pooled[end:]


def pool(history: History, lead_times: Ints, weights: Singles | None, last_only: bool) -> Reals:
    """Without `weights`, only the market is worked out."""
    sales, season = _sample(history), history.season or 0
    reach = int(np.max(lead_times)) + 1 + SHELF_REACH
    calendar = np.array(history.calendar(reach), np.int32)
    market = market_table(sales, calendar, season, reach)
    if weights is None:
        return pack(market, {})
    parts = [
        fitting.examples(sales, calendar, season, market, questions)
        for questions in _questions(sales, lead_times)
    ]
    with one_blas_thread():
        return pack(market, dict(_tune(weights, np.concatenate(parts), len(sales), last_only)))


def _sample(history: History) -> Ints:
    """`[period, item]` of items in the order of their first sale, thinned out as they grow many."""
    sells = history.sales > 0
    firsts = np.where(sells.any(1), sells.argmax(1), len(history.periods))
    names = np.array([zlib.crc32(name.encode(errors="replace")) for name in history.items])
    ranks = np.arange(len(names))
    strides = 2 ** np.log2(np.maximum(ranks / _MORE_ITEMS, 1)).astype(int)
    kept = np.lexsort([names, firsts])[(ranks < _ALL_ITEMS) | (ranks % strides == 0)]
    return np.ascontiguousarray(history.sales[kept].T)


def _questions(sales: Ints, lead_times: Ints) -> Iterator[fitting.Questions]:
    """Those that an agent with these lead times asks, in turn."""
    periods, items = np.arange(len(sales)), np.arange(sales.shape[1])
    selling = np.maximum.accumulate(sales > 0).sum(1) + 1
    shares = _ASKED / selling / np.maximum(periods / 150, 1)
    typical = np.quantile(lead_times, [0.5, 0.1, 0.9], method="lower").astype(np.int64)
    spans = np.resize(typical, len(sales))
    kinds = [(0 * spans, 0 * spans + 1)]
    if spans.any():
        kinds = [(periods % (spans + 1), 0 * spans + 1), (0 * spans, spans + 1)]
    for turn, (starts, lengths) in enumerate(kinds):
        check_stop()
        draws = np.add.outer(periods * 0.7548776662 + turn / 2, items * 0.6180339887) % 1
        yield fitting.Questions(starts, lengths, draws < shares[:, None])


def _tune(
    weights: Singles, table: Singles, periods: int, last_only: bool
) -> Iterator[tuple[int, Singles]]:
    """From the shipped weights each time. Large items and recent periods count for more."""
    table = table[table[:, fitting.KNOWN_AT].argsort(kind="stable")]
    known_at = table[:, fitting.KNOWN_AT].astype(float)
    importance = np.cumsum(table[:, fitting.UNIT].astype(float) ** 0.5 * known_at**1.5)
    date = _FIRST_DATE
    while date <= periods:
        count = int(np.searchsorted(known_at, date, "right"))
        steps = min(count // _EXAMPLES_A_STEP, _MOST_STEPS)
        if steps >= 10 and not (last_only and int(date * _DATE_GROWTH) <= periods):
            generator = np.random.default_rng(date)
            optimiser = fitting.Adam(weights, generator)
            draws = generator.random((steps, _BATCH)) * importance[count - 1]
            for step, rows in enumerate(np.searchsorted(importance, draws)):
                check_stop()
                optimiser.step(table[rows], _RATE * (1 - step / steps))
            yield date, optimiser.weights
        date = int(date * _DATE_GROWTH)
