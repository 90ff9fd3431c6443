"""Each item's own costs, times, packs and supplier: `--items` and `--costs`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.inventory.problem import critical_ratio
from nvgym.planning.reading.grid import Mask, folded
from nvgym.planning.reading.item_files.cells import ItemFile, Texts
from nvgym.planning.reading.item_files.costs import Costs, cost_pair
from nvgym.planning.reading.item_files.files import COSTS, ROLES, ItemFiles, not_whole
from nvgym.planning.reading.item_files.statuses import mark_discontinued
from nvgym.planning.reading.item_files.times import LIMITS, in_periods
from nvgym.planning.reading.numbers import CURRENCY
from nvgym.planning.reading.roles import CASES, Role, all_words, words
from nvgym.planning.reading.timeline import Duration
from nvgym.planning.reading.wording import counted, listed

TIMES = ("lead_time", "review_period", "shelf_life")
_LOTS = (Role.PACK_SIZE, Role.MIN_ORDER)
_MONEY = (Role.UNIT_COST, Role.MIN_ORDER_VALUE)
_TEXTS = (Role.SUPPLIER, Role.SUPPLIER_CODE, Role.DESCRIPTION)

# An array for each role, each time's unit and the currency. NaN is a figure or a text not given.
_Figures = dict[str, NDArray[Any]]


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
    lacks_lead_time: Mask  # Others have one, and no flag stands in.
    supplier: Texts
    description: Texts
    unit_cost: Reals  # NaN where it is not given.
    currency: Texts
    min_order_value: Reals  # Of its supplier.
    discontinued: Mask
    supplier_code: Texts = np.zeros(0, object)  # The pickles of release 3 have none.

    @property
    def protection_interval(self) -> Reals:
        """The periods that an order must cover."""
        return self.lead_time + self.review_period

    @property
    def covered(self) -> Reals:
        """The protection interval, within the limits even where the item is not."""
        return np.clip(self.protection_interval, 1, checks.MAX_LEAD_TIME + checks.MAX_REVIEW_PERIOD)

    @property
    def in_lots(self) -> Mask:
        """Whether a pack size or a minimum limits the item's orders."""
        return np.asarray((self.pack_size > 1) | (self.min_order > 1))

    def beta(self, waste_cost: float) -> Reals:
        """Return each item's critical ratio."""
        return critical_ratio(self.holding_cost, self.shortage_cost, waste_cost)

    def faults(self, items: tuple[str, ...]) -> dict[int, str]:
        """Return what is wrong with any item's figures, by its index."""
        faults: dict[int, str] = {}
        for name, (least, most) in LIMITS.items():
            faults |= not_whole(name, getattr(self, name), least, most, items)
        return faults


class _Given:
    """What the files say of each item. A later file overrides an earlier one."""

    def __init__(self, item_count: int) -> None:
        self._item_count = item_count
        self._figures: _Figures = {}

    def __contains__(self, name: str) -> bool:
        return name in self._figures

    def add(self, figures: _Figures) -> None:
        for name, values in figures.items():
            earlier = self._figures.get(name, values)
            self._figures[name] = np.where(pd.isna(values), earlier, values)

    def numbers(self, name: str, otherwise: float = np.nan) -> Reals:
        values = self._figures.get(name, np.full(self._item_count, np.nan))
        return np.where(np.isnan(values), otherwise, values)

    def texts(self, name: str) -> Texts:
        values = self._figures.get(name, np.full(self._item_count, np.nan, object))
        return np.where(pd.isna(values), "", values)


def read_terms(
    files: ItemFiles, costs_source: Any, items_source: Any, costs: Costs, times: dict[str, Duration]
) -> Terms:
    """Read the costs file and the items file, where given. The flags fill what they leave out."""
    history = files.history
    given = _Given(len(history.items))
    for kind, source in (("costs", costs_source), ("items", items_source)):
        if source is not None:
            with files.open(kind, source, ROLES[kind]) as file:
                given.add(_by_item(files, file))

    own_costs = np.column_stack([given.numbers(role) for role in COSTS])
    if any(role in given for role in COSTS):
        _note_no_costs(files, own_costs, costs)
    durations = {name: _own_or_usual(given, name, usual) for name, usual in times.items()}
    periods = {name: in_periods(name, durations[name], files) for name in TIMES}

    lead_time = periods["lead_time"]
    lacking = np.isnan(given.numbers(Role.LEAD_TIME)) & (Role.LEAD_TIME in given)
    if lacking.any() and not isinstance(items_source, Mapping):
        _note_no_lead_time(files, lacking, lead_time)
    delivery_day = files.timeline.day_after(durations["lead_time"])
    delivery_day = np.where(np.isnan(delivery_day), files.timeline.day_of(lead_time), delivery_day)

    holding_cost, shortage_cost = costs.of_items(own_costs, history.items)
    pack_size = given.numbers(Role.PACK_SIZE, otherwise=0)
    return Terms(
        holding_cost=holding_cost,
        shortage_cost=shortage_cost,
        own_costs=own_costs,
        lead_time=lead_time,
        review_period=periods["review_period"],
        shelf_life=periods["shelf_life"],
        pack_size=np.where(pack_size == 0, 1, pack_size),
        min_order=given.numbers(Role.MIN_ORDER, otherwise=0),
        delivery_day=delivery_day,
        lacks_lead_time=lacking & (lead_time == 0),
        supplier=_with_one_spelling(given.texts(Role.SUPPLIER)),
        description=given.texts(Role.DESCRIPTION),
        unit_cost=given.numbers(Role.UNIT_COST),
        currency=given.texts("currency"),
        min_order_value=given.numbers(Role.MIN_ORDER_VALUE),
        discontinued=files.discontinued,
        supplier_code=given.texts(Role.SUPPLIER_CODE),
    )


def completed(terms: Terms, files: ItemFiles) -> Terms:
    """Return the terms with what the other files said of the items, once those are read."""
    description = np.where(terms.description == "", files.descriptions, terms.description)
    return terms._replace(description=description, discontinued=files.discontinued)


def _own_or_usual(given: _Given, name: str, usual: Duration) -> Duration:
    amount = given.numbers(name)
    lacking = np.isnan(amount)
    if name == "review_period":
        lacking |= amount == 0  # As exports write none.
    return Duration(
        np.where(lacking, usual.amount, amount),
        np.where(lacking, usual.unit_days, given.numbers(f"{name} unit")),
    )


def _with_one_spelling(names: Texts) -> Texts:
    """Names that differ only in case or spaces take the spelling of the first."""
    first_spelling: dict[str, str] = {}
    spelling_of = {}
    for name in dict.fromkeys(names):
        spelling_of[name] = first_spelling.setdefault(folded(name), name)
    return np.array([spelling_of[name] for name in names], object)


def _note_no_costs(files: ItemFiles, own_costs: Reals, costs: Costs) -> None:
    names = files.history._names(np.asarray(np.isnan(own_costs).all(axis=1)))
    if names:
        holding, shortage = cost_pair(*costs)
        files.notes.append(
            f"No costs for {counted(len(names), 'item')}, so h = {holding:g} and "
            f"b = {shortage:g}: {listed(names)}."
        )


def _note_no_lead_time(files: ItemFiles, lacking: Mask, lead_time: Reals) -> None:
    names = files.history._names(lacking)
    usual = counted(np.nan_to_num(lead_time[lacking][0]), files.timeline.noun)
    files.notes.append(
        f"No lead time for {counted(len(names), 'item')}, so it is {usual} (see --lead-time): "
        f"{listed(names)}."
    )


def _by_item(files: ItemFiles, file: ItemFile) -> _Figures:
    """What the file gives, by item. Two rows of an item must agree."""
    table = file.table
    if not file.columns.keys() - {Role.ITEM}:
        raise ValueError(
            f"the columns must be the item and any of {', '.join(ROLES[file.kind])}, got "
            f"{table.labels(table.columns)}: name one with --column ROLE=NAME"
        )
    _tell_the_two_codes_apart(file)
    files.find_items(file, shared=True)
    mark_discontinued(files, file)

    by_item = {}
    for name, by_row in _by_row(file).items():
        is_given = ~pd.isna(by_row[file.match.rows])
        rows = file.match.rows[is_given]
        items = file.match.items[is_given]
        by_item[name] = np.full(len(files.history.items), np.nan, by_row.dtype)
        by_item[name][items] = by_row[rows]

        differs = by_item[name][items] != by_row[rows]
        if differs.any() and name not in (Role.DESCRIPTION, Role.SUPPLIER_CODE):
            item = items[differs.argmax()]
            first = table.row_numbers[rows[differs.argmax()]]
            last = table.row_numbers[rows[items == item][-1]]
            raise ValueError(
                f"rows {first} and {last} are both for {checks.shown(files.history.items[item])}, "
                f"and differ in {name}: delete one, or choose the rows with --where"
            )
    return by_item


def _tell_the_two_codes_apart(file: ItemFile) -> None:
    """A "Supplier code" that several items share is the code of the supplier itself."""
    if Role.SUPPLIER_CODE not in file.columns or Role.SUPPLIER_CODE in file.named:
        return
    table = file.table
    column = file.columns[Role.SUPPLIER_CODE][0]
    if len(words(table.names[column]).split()) > 2 or not _is_shared(file, column):
        return
    del file.columns[Role.SUPPLIER_CODE]
    if Role.SUPPLIER not in file.named:
        file.columns.setdefault(Role.SUPPLIER, [column])


def _is_shared(file: ItemFile, column: int) -> bool:
    """Whether a column's codes repeat, and never differ within one supplier."""
    table = file.table
    codes = table.cells[:, column]
    if pd.Index(codes[codes != 0]).is_unique or not words(table.names[column]).endswith("code"):
        return False
    suppliers = file.columns.get(Role.SUPPLIER)
    return not suppliers or not table.splits(suppliers, column)


def _by_row(file: ItemFile) -> _Figures:
    found: _Figures = {}
    for role in file.columns:
        if role in TIMES:
            found[role], found[f"{role} unit"] = file.durations(role)
        elif role in _LOTS:
            found[role] = file.units(role)
        elif role in COSTS:
            found[role] = file.amounts(role)
        elif role in _MONEY:
            found |= _money(file, role)
        elif role in _TEXTS:
            texts = file.texts(role)
            found[role] = np.where(texts == "", np.nan, texts)
    # A missing lead time has a note of its own.
    for role in (*_LOTS, *_MONEY, *COSTS, Role.REVIEW_PERIOD, Role.SHELF_LIFE):
        file.note_empty_cells(role)
    return found


def _money(file: ItemFile, role: Role) -> _Figures:
    """The role's amounts, and the currency if it shows one."""
    column = file.columns[role][0]
    amounts = file.amounts(role)
    is_wrong = (amounts < 0) | np.isinf(amounts)
    if is_wrong.any():
        cell = file.table.cell(int(is_wrong.argmax()), column)
        raise ValueError(f"{cell} is not an amount of money: correct or empty the cell")
    if role is Role.UNIT_COST and CASES.search(all_words(file.name(role))):
        amounts /= file.case_sizes(column, amounts > 0)

    found: _Figures = {role: amounts}
    symbol = CURRENCY.search(" ".join([file.name(role), *file.texts(role)[:50]]))
    if symbol:
        found["currency"] = np.full(amounts.size, symbol[0].upper(), object)
    return found
