"""Play the VN2 Inventory Planning Challenge (github.com/SupChains/VN2) from its own files.

Each week's orders come from `nvgym.order`, given the sales so far and the stock. The same game is
also played on earlier windows, which start from the stock that the organiser's rule leaves.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import nvgym
from nvgym.arrays import Reals

HOLDING_COST, SHORTAGE_COST, LEAD_TIME, WEEKS = 0.2, 1.0, 2, 8
STOCK = ["End Inventory", "In Transit W+1", "In Transit W+2"]
Rule = Callable[[pd.DataFrame, Reals], Reals]  # From the known weeks and the stock, the orders.


def read(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame, Reals]:
    """The sales, the same with out-of-stock weeks blank, and the stock as `[column, item]`."""
    names = "8 - 2024-06-03 - Sales", "0 - In Stock", "0 - 2024-04-08 - Initial State"
    sales, in_stock, state = (
        pd.read_csv(folder / f"Week {name}.csv", index_col=[0, 1]) for name in names
    )
    in_stock = in_stock.reindex(index=sales.index, columns=sales.columns[:-WEEKS])
    known = sales.where(in_stock.reindex(columns=sales.columns, fill_value=True))
    return sales, known, state.loc[sales.index, STOCK].to_numpy(float).T


def organiser(known: pd.DataFrame, stock: Reals) -> Reals:
    """Four weeks of a seasonal 13-week average, less stock and open orders."""
    dates = pd.date_range(known.columns[0], periods=known.shape[1] + 4, freq="7D")
    weeks = dates.isocalendar().week.to_numpy()
    factors = known.mean().groupby(weeks[:-4]).mean().reindex(weeks).ffill().to_numpy()
    level = (known / factors[:-4]).iloc[:, -13:].mean(axis=1).fillna(0).to_numpy()
    return np.maximum(level * factors[-4:].sum() - stock.sum(0), 0).round()


def agent(name: str, known: pd.DataFrame, stock: Reals) -> Reals:
    items, sales = [f"{store}-{product}" for store, product in known.index], known.fillna(-1)
    listed = known.notna().any(axis=1).to_numpy()  # The others have never been in stock.
    history = nvgym.History(
        tuple(np.array(items)[listed]), tuple(known.columns), sales.to_numpy(int)[listed], season=52
    )
    orders = nvgym.order(
        history,
        name,
        stock=pd.DataFrame({"item": items, **dict(zip(STOCK, stock, strict=True))})[listed],
        holding_cost=HOLDING_COST,
        shortage_cost=SHORTAGE_COST,
        lead_time=LEAD_TIME,
        lost_sales=True,
    ).orders
    return np.array([orders.get(item, 0) for item in items], float)


def play(
    rule: Rule, sales: pd.DataFrame, known: pd.DataFrame, stock: Reals, weeks: range, orders: int
) -> tuple[Reals, Reals]:
    """The costs `[week, item]`, and the stock at the end."""
    costs = []
    for week in weeks:
        order = rule(known.iloc[:, :week], stock) if week < weeks.start + orders else 0 * stock[0]
        left = stock[0] + stock[1] - sales.iloc[:, week].to_numpy()
        costs.append(np.maximum(HOLDING_COST * left, -SHORTAGE_COST * left))
        stock = np.array([np.maximum(left, 0), stock[2], order])
    return np.array(costs), stock


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the competition's files, under their names")
    parser.add_argument("agents", nargs="*", default=["spreadsheet", "forecast", "adaptive"])
    parser.add_argument("--windows", type=int, choices=range(12), default=8, help="earlier ones")
    arguments = parser.parse_args()
    try:
        sales, known, opening = read(arguments.folder)
    except OSError as error:
        parser.error(str(error))
    rules: dict[str, Rule] = {"Organiser's rule": organiser}
    rules |= {f"`{name}`": partial(agent, name) for name in arguments.agents}

    print("| Eight weeks from |", " | ".join(rules), "|\n|---|" + "--:|" * len(rules))
    last = sales.shape[1] - WEEKS
    rows: list[list[float]] = []
    for start in range(last - WEEKS * arguments.windows, last + 1, WEEKS):
        stock, game = opening, range(start, start + WEEKS)
        if start < last:
            stock = play(organiser, sales, known, 0 * opening, range(start - 6, start), 6)[1]
        elif rows:
            print("| Their mean |", " | ".join(f"{x:,.1f}" for x in np.mean(rows, 0)), "|")
        games = [
            play(rule, sales, known, stock, game, WEEKS - LEAD_TIME) for rule in rules.values()
        ]
        rows.append([costs[LEAD_TIME:].sum() for costs, _ in games])
        label = sales.columns[start] + ", the competition" * (start == last)
        print(f"| {label} |", " | ".join(f"{x:,.1f}" for x in rows[-1]), "|", flush=True)


if __name__ == "__main__":
    main()
