"""The agents for real demand: `adaptive` beside `newsvendor`, and `forecast` beside AutoETS."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import nvgym

from .costs import ratio
from .peers import Unavailable, forecaster
from .studies import DISTRIBUTIONS, periods_per_second
from .table import Row, Size, interleaved, rate_ratio

DAYS, SCORE_FROM, SEASON = 730, 639, 7
TERMS: dict[str, Any] = {"holding_cost": 1, "shortage_cost": 9, "lead_time": 0, "lost_sales": False}


def adaptive(size: Size) -> Iterator[Row]:
    periods_per_second("adaptive", 2, 2, 10)  # Loads its code.
    ours, simple = interleaved(
        size.rounds,
        partial(periods_per_second, "adaptive", size.of(DISTRIBUTIONS // 10), 2, 2000),
        partial(periods_per_second, "newsvendor", size.of(DISTRIBUTIONS), 2, 2000),
    )
    yield rate_ratio("`compare` of `adaptive` ÷ `newsvendor`", ours, simple, "≥ 0.01, aim 0.033")


def against_ets(size: Size) -> Iterator[Row]:
    generator, items = np.random.default_rng(0), size.of(100)
    week = generator.lognormal(0, 0.3, (SEASON, items))[np.arange(DAYS) % SEASON]
    sales = generator.poisson(generator.lognormal(2, 1, items) * week)
    job = {"peer": "ets", "sales": sales.tolist(), "season": SEASON, "score_from": SCORE_FROM}

    def backtest() -> float:
        start, options = time.perf_counter(), {"score_from": SCORE_FROM, "season": SEASON, **TERMS}
        nvgym.backtest(sales, "forecast", workers=1, progress=False, **options)
        return time.perf_counter() - start

    name = "Time of a backtest with AutoETS ÷ with `forecast`, one core"
    backtest()
    try:
        theirs, ours = interleaved(
            min(size.rounds, 3),
            lambda: forecaster(job | {"settings": [TERMS]})["seconds"],
            backtest,
        )
    except Unavailable as error:
        yield Row(name, detail=str(error))
    else:
        yield ratio(name, theirs, ours, "≥ 30, aim 300")
