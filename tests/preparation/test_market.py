"""Which date's prices a day takes, across leap years and changes of the clock."""

from datetime import date

import polars as pl
import pytest

from capfirm.preparation.market import matched_prices, typical_prices
from capfirm.preparation.staging import calendar_of
from capfirm.settings.study import Study
from tests.plant import SITE

STUDY = Study.model_validate({"name": "x", "site": SITE, "pv": {"path": "x", "power": "x"}})


def clock(first, last=None):
    days = calendar_of(STUDY, date.fromisoformat(first), date.fromisoformat(last or first))
    return days.select("period_start", "day", "minute_of_day")


def priced(*spans):
    """Each price is the hour of the clock."""
    days = pl.concat([clock(*span) for span in spans])
    return days.with_columns(market_eur_per_mwh=(pl.col("minute_of_day") // 60).cast(float))


@pytest.mark.parametrize(
    ("day", "spans", "lender"),
    [
        ("2024-02-29", [("2023-02-27", "2023-03-02")], "2023-02-28"),
        ("2012-02-29", [("2024-02-27", "2024-03-02")], "2024-02-29"),
        ("2022-05-01", [("2019-05-01",), ("2021-05-01",), ("2023-05-01",)], "2021-05-01"),
        ("2022-05-01", [("2024-11-05",)], "2024-11-05"),
    ],
)
def test_the_nearest_year_lends_its_prices(day, spans, lender):
    matched = matched_prices(clock(day), priced(*spans))
    assert set(matched["price_day"]) == {date.fromisoformat(lender)}


@pytest.mark.parametrize(
    ("day", "lender"),
    [("2021-10-31", "2022-10-31"), ("2021-10-30", "2022-10-30"), ("2021-03-27", "2022-03-27")],
)
def test_a_change_of_the_clock_on_either_day_leaves_no_period_without_a_price(day, lender):
    periods = clock(day)
    prices = matched_prices(periods, priced((lender,)))["market_eur_per_mwh"]
    hours = periods["minute_of_day"] // 60
    assert prices.null_count() == 0
    assert prices.filter(hours != 2).to_list() == hours.filter(hours != 2).to_list()


def test_prices_finer_than_the_period_are_averaged():
    prices = typical_prices(clock("2021-06-01"), [10, 20, 60] * 96, period_minutes=15)
    assert set(prices["market_eur_per_mwh"]) == {30}
