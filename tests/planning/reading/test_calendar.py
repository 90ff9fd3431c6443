"""A history's season, and the phase of each period."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from nvgym import History, read_history


def history(periods, **more):
    return History(("tea",), tuple(map(str, periods)), np.ones((1, len(periods)), int), **more)


def every(days, count, start=date(2020, 11, 2)):
    return [start + timedelta(days * n) for n in range(count)]


def test_days_keep_their_weekday_over_closed_days():
    days = [day for day in every(1, 55) if day.weekday() != 6 and day != date(2020, 12, 25)]
    read = history(days)
    assert read.season == 7
    assert read.calendar().tolist() == [day.weekday() for day in days]
    assert days[-1].weekday() == 5
    assert read.calendar(7)[-7:].tolist() == [0, 1, 2, 3, 4, 5, 0]


@pytest.mark.parametrize("weekday", [0, 6])
def test_a_53rd_week_does_not_shift_the_next_year(weekday):
    weeks = every(7, 400, date(2020, 11, 2 + weekday))
    read = history(weeks[:5])
    assert read.season == 52
    assert read.calendar(395).tolist() == [min(week.isocalendar().week, 52) - 1 for week in weeks]


@pytest.mark.parametrize(
    ("periods", "season", "phases"),
    [
        (["2023-11", "2023-12", "2024-02"], 12, [10, 11, 1, 2]),
        (["2023-11-30", "2023-12-31", "2024-01-31"], 12, [10, 11, 0, 1]),
        (["2023-07", "2023-10", "2024-01"], 4, [2, 3, 0, 1]),
        (["2024-01-07", "2024-02-04", "2024-03-03", "2024-04-07"], 12, [0, 1, 2, 3, 4]),
        (every(14, 3, date(2024, 1, 1)), 26, [0, 1, 2, 3]),
        (every(28, 3, date(2024, 1, 1)), 13, [0, 1, 2, 3]),
        (["2021-01", "2022-01", "2023-01"], None, [0, 0, 0, 0]),
        (["a", "b"], None, [0, 0, 0]),
    ],
)
def test_the_season_comes_from_the_dates(periods, season, phases):
    assert history(periods).season == season
    assert history(periods).calendar(1).tolist() == phases


def test_a_given_season_counts_numbered_periods_with_their_gaps():
    sales = pd.DataFrame({"period": [1, 2, 4, 5], "tea": [1, None, 3, 4], "jam": 1})
    assert read_history(sales).season is None
    assert read_history(sales, season=3).calendar(2).tolist() == [0, 1, 0, 1, 2, 0]
    with pytest.raises(ValueError, match="season must be an integer from 2"):
        read_history(sales, season=0)


def test_a_period_out_of_stock_is_unknown():
    read = history(["a", "b"], out_of_stock=np.array([[False, True]]))
    assert read.sales.tolist() == [[1, -1]]
