"""Backtests a panel with statsforecast or LightGBM. It runs in the peers' environment.

It reads a job as JSON, and prints the cost of each setting and the seconds that it all took. Both
peers are fitted once, before `score_from`, and start ordering three periods before it.
"""

import json
import sys
import time
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

WARM_UP = 3
Rule = Callable[[int, Any, Any], Any]  # From the period, the stock and the open orders, an order.


def play(sales: Any, score_from: int, setting: dict[str, Any], rule: Rule) -> float:
    stock, total = np.zeros(sales.shape[1]), 0.0
    coming = [stock] * setting["lead_time"]
    for period in range(score_from - WARM_UP, len(sales)):
        coming = [*coming, np.maximum(np.round(rule(period, stock, coming)), 0)]
        stock = stock + coming.pop(0) - sales[period]
        costs = np.maximum(setting["holding_cost"] * stock, -setting["shortage_cost"] * stock)
        total += costs.sum() * (period >= score_from)
        stock = np.maximum(stock, 0) if setting["lost_sales"] else stock
    return total


def service_level(setting: dict[str, Any]) -> float:
    return setting["shortage_cost"] / (setting["holding_cost"] + setting["shortage_cost"])


def ets(sales: Any, season: int, score_from: int, settings: list[Any]) -> list[Rule]:
    """A base-stock level from each item's own model, and safety stock from its residuals."""
    from statsforecast.models import AutoETS

    reach = 1 + max(setting["lead_time"] for setting in settings)
    means, deviations = np.zeros((*sales.shape, reach)), np.zeros(sales.shape[1])
    for item, series in enumerate(sales.T):
        model = AutoETS(season if season <= 24 else 1).fit(series[:score_from])
        deviations[item] = np.std(series[:score_from] - model.predict_in_sample()["fitted"])
        for period in range(score_from - WARM_UP, len(sales)):
            means[period, item] = model.forward(series[:period], reach)["mean"]

    def rule(setting: dict[str, Any]) -> Rule:
        span = setting["lead_time"] + 1
        safety = NormalDist().inv_cdf(service_level(setting)) * deviations * span**0.5
        levels = means[:, :, :span].sum(2) + safety
        return lambda period, stock, coming: levels[period] - stock - sum(coming)

    return [rule(setting) for setting in settings]


def lightgbm(sales: Any, season: int, score_from: int, settings: list[Any]) -> list[Rule]:
    """Quantile models of the whole panel. With a lead time, the stock is projected."""
    import lightgbm

    past = pd.DataFrame(sales).shift(1)
    scale = past.rolling(max(season, 28), min_periods=1).mean().fillna(0).to_numpy() + 1
    windows = [past.rolling(length, min_periods=1) for length in (3, 7, 14, 28, 56)]
    recent = [past.shift(lag) for lag in range(7)] + [window.mean() for window in windows]
    recent += [windows[1].std(), windows[3].std()]

    def predicted(ahead: int, length: int, **objective: Any) -> Any:
        """The total of `length` periods, the first of which is `ahead` after the coming one."""
        total = pd.DataFrame(sales).rolling(length).sum().shift(1 - length - ahead)
        cycles = [total.shift(season * cycle) for cycle in (1, 2, 3, 4)]
        phases = np.broadcast_to((np.arange(len(sales)) % season)[:, None], sales.shape)
        columns = [each.to_numpy() / scale for each in recent + cycles] + [np.log(scale), phases]
        features, known = np.stack(columns, -1), slice(1, score_from - ahead - length + 1)
        table = lightgbm.Dataset(
            features[known].reshape(-1, len(columns)),
            (total.to_numpy() / scale)[known].ravel(),
            weight=scale[known].ravel(),
        )
        options = objective | {"verbose": -1, "num_threads": 1, "learning_rate": 0.07}
        model = lightgbm.train(options, table, 150)
        return model.predict(features.reshape(-1, len(columns))).reshape(sales.shape) * scale

    def rule(setting: dict[str, Any]) -> Rule:
        lead_time = setting["lead_time"]
        levels = predicted(lead_time, 1, objective="quantile", alpha=service_level(setting))
        means = [predicted(ahead, 1, objective="l2").clip(0) for ahead in range(lead_time)]

        def order(period: int, stock: Any, coming: Any) -> Any:
            for mean, arrival in zip(means, coming, strict=True):
                stock = np.maximum(stock + arrival - mean[period], 0)
            return levels[period] - stock

        return order

    return [rule(setting) for setting in settings]


def main() -> None:
    job = json.load(sys.stdin)
    sales, peer = np.array(job["sales"], float), {"ets": ets, "lightgbm": lightgbm}[job["peer"]]
    __import__({"ets": "statsforecast.models"}.get(job["peer"], job["peer"]))  # Not timed.
    start, score_from, settings = time.perf_counter(), job["score_from"], job["settings"]
    rules = peer(sales, job["season"], score_from, settings)
    costs = [play(sales, score_from, *pair) for pair in zip(settings, rules, strict=True)]
    print(json.dumps({"costs": costs, "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main()
