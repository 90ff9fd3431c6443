import shutil

import numpy as np
import pytest

from nvgym import History, backtest, order, write_report

HOSTILE = "</script><img src=x onerror=\"document.title='run'\"> {{ 7 }} <!--"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = [path for name in ("chromium", "chromium-browser") if (path := shutil.which(name))]
    if not found:
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found[0], args=QUIET)


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request))
    yield page
    assert not faults


def open_result(page, folder, names, sales, **arguments):
    history = History(names, tuple(map(str, range(len(sales[0])))), np.array(sales), (HOSTILE,))
    result = backtest(history, {HOSTILE: "newsvendor", "two": "fixed:2"}, **arguments)
    path = write_report(result, folder)[0]
    page.goto(path.as_uri())
    return path


def cells(page):
    return page.locator("#items tbody tr").first.locator("td").all_inner_texts()


def test_the_page_shows_each_item_and_keeps_names_as_text(page, tmp_path):
    sales = [[4, 1, -1, 6], [0, 0, 0, 0]]
    open_result(page, tmp_path, (HOSTILE, "b"), sales, service_level=0.9, stock={HOSTILE: 2})
    page.select_option("#agent", label=HOSTILE)
    assert cells(page) == [HOSTILE, "6", "4", "57.00", "50.00", "45.5%", "1.00"]
    page.select_option("#agent", label="two")
    assert cells(page)[1:4] == ["2", "0", "55.00"]

    page.locator("#items button").first.click()
    assert page.inner_text("#subject") == HOSTILE
    assert page.locator("#costs path").count() == 3
    demand = page.locator("#levels path").first.get_attribute("d")
    assert (demand.count("M"), demand.count("L")) == (2, 1)  # The gap breaks the line.
    assert page.evaluate("data.plots[0].costs[0]") == [36, 39, 39, 57]
    assert page.locator("img").count() == 0 and page.title() == "Sales backtest"
    assert "understate demand" in page.inner_text("body")


def test_thousands_of_items_make_a_small_page(page, tmp_path, monkeypatch):
    monkeypatch.setattr("nvgym.planning.report.backtest_files._PLOTTED_NUMBERS", 100_000)
    sales = np.random.default_rng(0).poisson(2, (3000, 200))
    path = open_result(page, tmp_path, [f"part {n}" for n in range(3000)], sales, score_from=20)
    assert path.stat().st_size < 1_000_000
    assert page.locator("#items tbody tr").count() == 25
    page.click("#next")
    assert page.inner_text("#range") == "26 to 50 of 3,000"
    page.locator("#items button").first.click()
    assert page.inner_text("#remark") == "Demand and level are means of 3 periods."
    page.fill("#search", "PART 2999")
    assert cells(page)[0] == "part 2999"


def test_the_order_page_sorts_filters_and_plots(page, tmp_path):
    sales = np.array([[2] * 30, [10] * 30, [5] * 30])
    out = np.zeros(sales.shape, bool)
    out[2, 25:27] = True
    days = tuple(map(str, np.datetime64("2025-01-01") + np.arange(30)))
    history = History(("b", HOSTILE, "c"), days, sales, (HOSTILE,), None, out)
    terms = {HOSTILE: {"supplier": HOSTILE, "description": HOSTILE, "unit_cost": 1.5}}
    stock = {HOSTILE: (3, 9), "b": (500, 0), "c": (12, 0)}
    result = order(history, "spreadsheet", lead_time=2, stock=stock, items=terms)
    page.goto(write_report(result, tmp_path)[1].as_uri())

    def items():
        return page.locator("#items tbody td:first-child").all_inner_texts()

    assert items() == [HOSTILE, "c", "b"]
    first = page.locator("#running-out tbody td").all_inner_texts()
    assert first == [HOSTILE, "2025-02-01", "2025-02-02", "3", "9", "18"]
    assert page.inner_text("#summary").startswith("Order 18 for 27.00, to arrive on 2025-02-02.")
    assert page.locator("#sum td:last-child").all_inner_texts() == ["30", "− 3", "− 9", "18"]
    assert page.evaluate("data.plots[1].stock") == [2, -8, 0]
    assert [page.locator(f"#stock rect.{kind}").count() for kind in ("open", "order")] == [1, 1]
    for expected in (["b", "c", HOSTILE], [HOSTILE, "c", "b"]):
        page.click("th[data-column=stock]")
        assert items() == expected
    page.select_option("#filter", "out-of-stock")
    assert items() == ["c"] and page.locator("#sales rect.out").count() == 2
    page.select_option("#filter", "any warning")
    page.locator("#items tbody button").last.click()
    assert page.inner_text("#subject") == "b" and "far more stock" in page.inner_text("#warned")
    page.fill("#search", "nothing")
    assert page.inner_text("#range") == "No item matches."
    assert page.locator("img").count() == 0 and page.title() == "What to order"

    page.locator("#suppliers a", has_text="script").click()
    line = page.locator("tbody tr").first.locator("td").all_inner_texts()
    assert line == [HOSTILE, HOSTILE, "18", "1", "18", "1.50", "27.00"]
    assert page.locator("img").count() == 0 and "spreadsheet" not in page.content()
