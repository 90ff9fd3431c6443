"""Tells the files that `order` and `backtest` wrote, in any release, from a user's own.

It goes by how a file starts, so it needs no record of what was written.
"""

import re
from pathlib import Path

ORDER_LIST = "order.csv"
ORDER_PAGE = "order.html"
ORDER_RECORD = "order.json"
SUPPLIERS = "suppliers"  # The folder of the purchase orders.
ORDER_FILES = (ORDER_LIST, ORDER_PAGE, ORDER_RECORD)
BACKTEST_FILES = ("backtest.html", "backtest-items.csv", "backtest-agents.csv", "backtest.json")

_START_BYTES = 1024
_PAGE = (
    r'<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
    r'<meta name="viewport" content="width=device-width, initial-scale=1">\n<title>'
)
_RECORD = r'\{\s*"format_version": \d+,\s*'

ORDER_COLUMNS = (
    "item",
    "order",
    "stock",
    "in_transit",
    "lead_time",
    "sales_until_arrival",
    "sales_after_arrival",
    "safety_stock",
    "warnings",
    "runs_out",
    "arrives",
    "due_later",
    "review_period",
    "supplier",
    "description",
    "unit_cost",
    "value",
    "top_up",
    "supplier_code",
)
PURCHASE_ORDER_COLUMNS = (
    "code",
    "description",
    "packs",
    "pack_size",
    "units",
    "unit_cost",
    "line_total",
    "delivery_date",
    "supplier_code",
    "order_number",
    "buyer",
)


def _header(columns: tuple[str, ...], last_columns: tuple[str, ...]) -> str:
    """A pattern for a first line that ends with one of `last_columns`."""
    headers = [",".join(columns[: columns.index(last) + 1]) for last in last_columns]
    return f"(?:{'|'.join(headers)})\n"


# Each release has added columns at the end. A column of the user's makes the list theirs.
_ORDER_HEADER = _header(ORDER_COLUMNS, ("warnings", "value", "supplier_code"))
_PURCHASE_ORDER_HEADER = _header(PURCHASE_ORDER_COLUMNS, ("delivery_date", "buyer"))

_REPORT_STARTS = {
    ORDER_LIST: _ORDER_HEADER,
    ORDER_PAGE: _PAGE + "What to order</title>",
    ORDER_RECORD: _RECORD + '"agent":',
    "backtest.html": _PAGE + "Sales backtest</title>",
    "backtest.json": _RECORD + '"items":',
    "backtest-items.csv": "item,agent,next_level,stock,order,cost,regret,",
    "backtest-agents.csv": "agent,cost,regret,fill_rate,mean_stock,hindsight_cost",
}
_PURCHASE_ORDER_STARTS = {".csv": _PURCHASE_ORDER_HEADER, ".html": _PAGE + "Purchase order: "}


def is_report_file(path: Path) -> bool:
    """Whether the file is the one of this name that `--out` writes, such as `order.csv`."""
    return path.name in _REPORT_STARTS and _starts_with(path, _REPORT_STARTS[path.name])


def lists_orders(path: Path) -> bool:
    """Whether the file is an `order.csv` or a supplier's CSV file, under any name."""
    return _starts_with(path, _ORDER_HEADER) or _starts_with(path, _PURCHASE_ORDER_HEADER)


def is_purchase_order(path: Path) -> bool:
    """Whether the file is a supplier's CSV file or page, under any name."""
    start = _PURCHASE_ORDER_STARTS.get(path.suffix)
    return start is not None and _starts_with(path, start)


def _starts_with(path: Path, pattern: str) -> bool:
    if not path.is_file():  # To look into a pipe would use it up.
        return False
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            start = file.read(_START_BYTES)
    except OSError:
        return False
    return re.match(pattern, start) is not None
