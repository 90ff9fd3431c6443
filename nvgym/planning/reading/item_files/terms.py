"""Each item's own costs, times, packs and supplier: `--items` and `--costs`."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.inventory.problem import critical_ratio
from nvgym.planning.reading.booleans import truth
from nvgym.planning.reading.grid import folded
from nvgym.planning.reading.item_files.cells import ItemFile
from nvgym.planning.reading.item_files.columns import CASES, all_words
from nvgym.planning.reading.item_files.costs import Costs, cost_pair
from nvgym.planning.reading.item_files.files import COSTS, ROLES, ItemFiles, not_whole
from nvgym.planning.reading.roles import CURRENCY
from nvgym.planning.reading.timeline import Duration
from nvgym.planning.reading.wording import counted, listed

TIMES = ("lead_time", "review_period", "shelf_life")
LIMITS = {
    "lead_time": (0, checks.MAX_LEAD_TIME),
    "review_period": (1, checks.MAX_REVIEW_PERIOD),
    "shelf_life": (0, checks.MAX_SHELF_LIFE),
    "pack_size": (1, checks.MAX_DEMAND),
    "min_order": (0, checks.MAX_DEMAND),
}
_ENDED = re.compile(
    r"(?<!not )\b(?:discont\w*|inactive|obsolete|delisted|archived|retired|eol|end of life"
    r"|phased? out|do not (?:re)?order|not active|ausgelistet)\b"
)


class Terms(NamedTuple):
    """An entry for each item. Times are in periods."""

    holding_cost: Reals
    shortage_cost: Reals
    own_costs: Reals  # [item, h or b or service level], as its file gave them.
    lead_time: Reals
    review_period: Reals
    shelf_life: Reals  # 0 without one.
    pack_size: Reals
    min_order: Reals
    # What only an order needs.
    delivery_day: Reals  # Of an order placed today, before the lead time is rounded to periods.
    lacks_lead_time: NDArray[np.bool_]  # Others have one, and no flag stands in.
    supplier: NDArray[Any]
    description: NDArray[Any]
    unit_cost: Reals  # NaN where it is not given.
    currency: NDArray[Any]
    min_order_value: Reals  # Of its supplier.
    discontinued: NDArray[np.bool_]

    @property
    def protection_interval(self) -> Reals:
        return self.lead_time + self.review_period

    @property
    def covered(self) -> Reals:
        """The protection interval, within the limits even where the item is not."""
        return np.clip(self.protection_interval, 1, checks.MAX_LEAD_TIME + checks.MAX_REVIEW_PERIOD)

    @property
    def in_lots(self) -> NDArray[np.bool_]:
        """Whether a pack size or a minimum limits the item's orders."""
        return np.asarray((self.pack_size > 1) | (self.min_order > 1))

    def beta(self, waste_cost: float) -> Reals:
        return critical_ratio(self.holding_cost, self.shortage_cost, waste_cost)

    def faults(self, items: tuple[str, ...]) -> dict[int, str]:
        """What is wrong with any item's figures, by its index."""
        found = (not_whole(name, getattr(self, name), *LIMITS[name], items) for name in LIMITS)
        return {item: fault for faults in found for item, fault in faults.items()}


def read_terms(
    files: ItemFiles, sources: dict[str, Any], costs: Costs, times: dict[str, Duration]
) -> Terms:
    """From the `costs` and `items` sources, where given. The flags fill what they leave out."""
    history, notes, given = files.history, files.notes, dict[str, Any]()
    for what, source in sources.items():
        if source is not None:
            with files.open(what, source, ROLES[what]) as file:
                for name, values in _by_item(files, file, what).items():
                    given[name] = np.where(pd.isna(values), given.get(name, values), values)

    def figures(name: str, otherwise: Any = np.nan) -> Any:
        values = given.get(name, np.full(len(history.items), np.nan))
        if isinstance(otherwise, str):
            values = values.astype(object)
        return np.where(pd.isna(values), otherwise, values)

    own_costs = np.column_stack([figures(name) for name in COSTS])
    if given.keys() & set(COSTS) and (without := history._names(np.isnan(own_costs).all(1))):
        holding, shortage = cost_pair(*costs)
        notes.append(
            f"No costs for {counted(len(without), 'item')}, so h = {holding:g} and "
            f"b = {shortage:g}: {listed(without)}."
        )
    figures_of = {name: figures(name) for name in TIMES}
    figures_of["review_period"][figures_of["review_period"] == 0] = np.nan  # As exports write none.
    durations = {}
    for name, usual in times.items():
        lacking = np.isnan(figures_of[name])
        own = Duration(figures_of[name], figures(f"{name} unit"))
        durations[name] = Duration(*np.where(lacking, usual, own))
    periods = {name: _in_periods(name, durations[name], files) for name in TIMES}

    timeline, lead = files.timeline, durations["lead_time"]
    lacking = np.isnan(figures("lead_time")) & ("lead_time" in given)
    if not isinstance(sources["items"], Mapping) and (without := history._names(lacking)):
        took = counted(np.nan_to_num(periods["lead_time"][lacking][0]), timeline.noun)
        notes.append(
            f"No lead time for {counted(len(without), 'item')}, so it is {took} (see --lead-time): "
            f"{listed(without)}."
        )
    by_days, by_periods = timeline.day_after(lead), timeline.day_of(periods["lead_time"])
    suppliers = figures("supplier", "")
    spelled = {folded(name): name for name in reversed(dict.fromkeys(suppliers))}
    one_spelling = {name: spelled[folded(name)] for name in set(suppliers)}
    pairs = costs.of_items(own_costs, history.items)
    return Terms(
        holding_cost=pairs[0],
        shortage_cost=pairs[1],
        own_costs=own_costs,
        **periods,
        pack_size=np.where(figures("pack_size", 0) == 0, 1, figures("pack_size")),
        min_order=figures("min_order", 0),
        delivery_day=np.where(np.isnan(by_days), by_periods, by_days),
        lacks_lead_time=lacking & (periods["lead_time"] == 0),
        supplier=np.array([one_spelling[name] for name in suppliers], object),
        description=figures("description", ""),
        unit_cost=figures("unit_cost"),
        currency=figures("currency", ""),
        min_order_value=figures("min_order_value"),
        discontinued=figures("discontinued", 0) == 1,
    )


def _by_item(files: ItemFiles, file: ItemFile, what: str) -> dict[str, Any]:
    """What the file gives, by item, with NaN for none. Two rows of an item must agree."""
    table = file.table
    if not file.columns.keys() - {"item"}:
        raise ValueError(
            f"the columns must be the item and any of {', '.join(ROLES[what])}, got "
            f"{table.labels(table.columns)}: name one with --column ROLE=NAME"
        )
    files.find_items(file, shared=True)
    rows, items, by_item = file.match.rows, file.match.items, {}
    for name, values in _by_row(file).items():
        given = ~pd.isna(values[rows])
        by_item[name] = np.full(len(files.history.items), np.nan, values.dtype)
        by_item[name][items[given]] = values[rows][given]
        differs = given & (by_item[name][items] != values[rows])
        if differs.any() and name != "description":
            item = items[differs.argmax()]
            first, last = table.row_numbers[[rows[differs][0], rows[given & (items == item)][-1]]]
            raise ValueError(
                f"rows {first} and {last} are both for {checks.shown(files.history.items[item])}, "
                f"and differ in {name}: delete one, or choose the rows with --where"
            )
    return by_item


def _by_row(file: ItemFile) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for role, columns in file.columns.items():
        if role in TIMES:
            found[role], found[f"{role} unit"] = file.durations(role)
            found[f"{role} unit"][np.isnan(found[role])] = np.nan
        elif role in ("pack_size", "min_order"):
            found[role] = file.units(role)
        elif role in ("supplier", "description"):
            found[role] = np.where(file.texts(role) == "", np.nan, file.texts(role))
        elif role == "status":
            found["discontinued"] = 1.0 * _discontinued(file)
        elif role not in ("item", "lead_time_unit"):
            found[role] = file.numbers(role)
        if role in ("unit_cost", "min_order_value"):
            if (wrong := (found[role] < 0) | np.isinf(found[role])).any():
                cell = file.table.cell(int(wrong.argmax()), columns[0])
                raise ValueError(f"{cell} is not an amount of money: correct or empty the cell")
            if symbol := CURRENCY.search(" ".join([file.name(role), *file.texts(role)[:50]])):
                found["currency"] = np.full(wrong.size, symbol[0].upper(), object)
        if role == "unit_cost" and CASES.search(all_words(file.name(role))):
            found[role] /= file.case_sizes(columns[0], found[role] > 0)
    return found


def _discontinued(file: ItemFile) -> NDArray[np.bool_]:
    """By a word in the cell, or by a yes or no under a name such as "Active"."""
    name = all_words(file.name("status"))
    answer = 1 if _ENDED.search(name) else 0 if "active" in name else -1
    indices, texts = pd.factorize(file.texts("status"))
    answered = np.array(
        [truth(text) == answer or (answer == 1 and text.lower() == "x") for text in texts]
    )
    return np.asarray(answered[indices] | file.fits("status", _ENDED))


def _in_periods(name: str, duration: Duration, files: ItemFiles) -> Reals:
    """Whole periods, on the safe side. Notes say what was rounded, and what a bare number is."""
    timeline, label = files.timeline, name.replace("_", " ")
    exact, bare = timeline.periods_in(duration), np.isnan(duration.unit_days)
    periods = np.ceil(exact)
    if name == "shelf_life":
        periods = np.where(exact > 0, np.maximum(np.floor(exact), 1), exact)
    least, most = LIMITS[name]
    if name == "lead_time" and files.options._for_ordering and timeline.unit == "day":
        # Today's order meets the weekends that are coming, and not their average.
        from_today = timeline.period_of(timeline.day_after(duration))
        periods = np.where(~bare & (exact > 0) & (exact <= most), from_today, periods)
    periods = np.where(exact < 0, exact, periods)

    def example(chosen: NDArray[np.bool_]) -> tuple[int, str]:
        item = int(np.argmax(np.where(chosen, exact, -1)))
        alike = (duration.amount[chosen] == duration.amount[item]).all()
        return item, "" if alike else ", and others likewise"

    if not timeline.dated and not bare.all():
        files.notes.append(f"The sales have no dates, so the {label} counts their periods.")
    if timeline.dated and (unitless := bare & (exact > least) & (exact <= most)).any():
        item, others = example(unitless)
        files.notes.append(
            f"A {label} of {exact[item]:g} has no unit, and was taken as "
            f"{counted(periods[item], timeline.noun)}{others}. Write 10d or 2w for calendar time."
        )
    if (rounded := (periods != exact) & np.isfinite(exact)).any():
        item, others = example(rounded)
        written = f"{exact[item]:g}" if bare[item] else f"{duration.days[item]:.3g} days"
        way = "up" if periods[item] > exact[item] else "down"
        finer = timeline.unit != "day" and timeline.dated and name == "lead_time"
        files.notes.append(
            f"A {label} of {written} was rounded {way} to "
            f"{counted(periods[item], timeline.noun)}{others}."
            + " With daily sales, give --review-period in place of --period to plan by the day."
            * finer
        )
    return periods
