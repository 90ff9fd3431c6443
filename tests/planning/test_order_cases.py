"""Small synthetic files, as planners have them, each with its right order.

In weekly.csv, mug, bowl and jug sell exactly 70, 35 and 14 a week, and in daily.csv 10 and 5 a day.
An order may be a little above those sums, by the agent's safety stock.
"""

# ruff: noqa: E501
import shlex
from pathlib import Path

import pandas as pd
import pytest

CASES = Path(__file__).parent / "order_cases"

# The flags, the right orders, the warnings that must be given, and words that must be printed.
# fmt: off
ORDERS = {
    "open-order-due-after-arrival": (
        "weekly.csv --lead-time 1 --stock po-due-late.csv", {"mug": 120}, {"mug": "due-later"}, ""),
    "open-order-week-8": (
        "weekly.csv --lead-time 1 --stock po-week-8.csv", {"mug": 120}, {"mug": "due-later"}, ""),
    "lead-time-without-unit": (
        "weekly.csv --items lead-no-unit.csv", {"mug": 1050}, {}, "taken as 14 weeks|is long beside"),
    "calendar-days-as-open-days": (
        "weekdays.csv --items lead-28-days.csv", {"mug": 210}, {}, "lead time 20 selling days"),
    "item-missing-from-items": (
        "weekly.csv --items lead-item-missing.csv", {"mug": 210},
        {"bowl": "no-lead-time", "jug": "no-lead-time", "bwol": "no-sales"}, "'bowl', 'jug'"),
    "discontinued": (
        "weekly.csv --items discontinued.csv", {"mug": 0, "bowl": 35}, {"mug": "discontinued"}, ""),
    "minimum-blocks-order": (
        "weekly.csv --items large-moq.csv", {"jug": 0}, {"jug": "below-minimum"}, ""),
    "runs-out-before-arrival": (
        "weekly.csv --lead-time 2 --stock low-stock.csv", {"mug": 190, "vase": 0, "tray": 0},
        {"mug": "runs-out", "vase": "no-sales", "tray": "no-sales"}, "mug on 2025-07-0"),
    "bulk-sale": (
        "bulk-sale.csv --lead-time 10", {}, {"bulk_recent": "outlier", "bulk_old": "outlier"}, ""),
    "sold-out-called-stopped": (
        "sold-out.csv --lead-time 10", {}, {}, "'soldout_10d' stopped selling|may only be out of stock"),
    "weekly-order-10-day-lead": (
        "daily.csv --review-period 7d --items lead-10-days.csv", {"mug": 170}, {}, ""),
    "weekly-order-10-day-lead-by-week": (
        "daily.csv --period week --items lead-10-days.csv", {"mug": 210}, {},
        "10 days was rounded up to 2 weeks|--review-period"),
    "lead-time-other-name": ("weekly.csv --items lead-other-name.csv", {"mug": 210}, {}, ""),
    "stock-file-with-terms": (
        "weekly.csv --stock stock-with-terms.csv", {"mug": 50}, {},
        "'Lead time (days)', 'Pack size'|the same file to --items"),
    "stock-file-with-terms-twice": (
        "weekly.csv --stock stock-with-terms.csv --items stock-with-terms.csv", {"mug": 192}, {}, ""),
    "committed-stock": ("weekly.csv --stock committed.csv", {"mug": 60}, {}, ""),
    "open-order-other-name": (
        "weekly.csv --lead-time 1 --stock on-purchase-order.csv", {"mug": 0, "bowl": 30}, {}, ""),
    "money-as-stock": ("weekly.csv --stock money-as-stock.csv", {"mug": 20}, {}, "'Inventory ($)'"),
    "money-as-minimum": (
        "weekly.csv --items min-order-money.csv", {"mug": 70, "bowl": 35, "jug": 14},
        {"mug": "below-minimum"}, "under the minimum of $500.00"),
    "stock-in-cases": ("weekly.csv --stock stock-in-cases.csv", {"mug": 10}, {}, "cases to units"),
    "sku-spelling": (
        "codes.csv --stock codes-stock.csv", {"00417": 0, "MUG-01": 0}, {}, "matched '417', 'MUG 01'"),
    "negative-or-fractional-stock": (
        "weekly.csv --lost-sales --fractions round --stock negative-and-fraction.csv",
        {"mug": 70, "bowl": 23}, {"mug": "negative-stock"}, ""),
    "long-lead-time-dropped": ("daily.csv --items lead-120-days.csv", {"mug": 1210}, {}, ""),
    "stock-rows-repeat": ("weekly.csv --stock two-locations.csv", {"mug": 20}, {}, "dded up"),
    "not-stocked": (
        'weekly.csv --stock not-stocked.csv --stock-columns "On hand (current),Incoming (not editable)"',
        {"mug": 50, "bowl": 35, "jug": 10}, {"bowl": "no-stock-row"}, ""),
    "not-stocked-unaided": (
        "weekly.csv --stock not-stocked.csv", {"mug": 50, "bowl": 35, "jug": 10}, {}, ""),
    "stock-two-header-rows": (
        "weekly.csv --stock two-header-rows.csv", {"mug": 50, "bowl": 20, "jug": 10}, {}, ""),
}
# fmt: on


@pytest.fixture
def run(nvgym_cli, monkeypatch, tmp_path):
    monkeypatch.chdir(CASES)

    def run(flags):
        status, text, error = nvgym_cli("order", *shlex.split(flags), "--out", tmp_path)
        assert status == 0, error
        lines = pd.read_csv(tmp_path / "order.csv", dtype={"item": str}, keep_default_na=False)
        return lines.set_index("item"), " ".join(text.split())

    return run


@pytest.mark.parametrize("name", ORDERS)
def test_the_order_is_right(name, run):
    flags, orders, warnings, words = ORDERS[name]
    lines, text = run(f"{flags} --service-level 0.95")
    for item, units in orders.items():
        line = lines.loc[item]
        covered = units + line["stock"] + line["in_transit"]
        assert units - 0.02 * covered <= line["order"] <= (units and units + 0.15 * covered + 2)
    for item, code in warnings.items():
        assert code in lines.loc[item, "warnings"].split()
    assert all(each in text for each in words.split("|"))


def test_a_status_on_an_orders_first_line_covers_all_its_lines(nvgym_cli):
    flags = ["--exclude", "Financial Status=voided", "--json"]
    assert nvgym_cli("backtest", CASES / "order-lines.csv", "sa", *flags).json()["units"] == 84


def test_a_yes_or_no_is_not_a_count(nvgym_cli):
    status, _, error = nvgym_cli(
        "order", CASES / "weekly.csv", "--stock", CASES / "in-stock-flag.csv"
    )
    assert status == 2 and "--column stock=NAME" in error


def test_a_small_shops_quiet_months_sold_nothing(run):
    lines, text = run("sparse-shop.csv --period month --lead-time 3")
    assert "24 months" in text and 15 <= lines.loc["mug", "order"] <= 30


def test_sales_by_name_match_stock_by_code(run):
    lines, _ = run(
        'order-lines-one-blank-sku.csv --exclude "Financial Status=voided" '
        "--stock order-lines-stock.csv"
    )
    assert lines["stock"].to_dict() == {"Gift wrap": 0, "Soup bowl": 3, "Tall mug": 5}


def test_a_stock_file_may_have_more_places_than_the_key(run):
    lines, _ = run("sites.csv --item-columns product_code,site_code --stock sites-stock.csv")
    assert lines["stock"].tolist() == [4] * 6
