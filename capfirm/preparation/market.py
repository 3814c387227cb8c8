"""Gives each period of the calendar a market price, from the price files or from a typical day."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date

import numpy as np
import polars as pl

from capfirm.settings.tender import MINUTES_A_DAY


def typical_prices(
    calendar: pl.DataFrame, prices: Sequence[float], period_minutes: int
) -> pl.DataFrame:
    """The rows of `raw.market_prices` for one day of `prices` that repeats on the site's clock."""
    by_minute = np.repeat(prices, MINUTES_A_DAY // len(prices))
    by_period = by_minute.reshape(-1, period_minutes).mean(axis=1)
    positions = calendar["minute_of_day"].to_numpy() // period_minutes
    return calendar.select("period_start", market_eur_per_mwh=pl.Series(by_period[positions]))


def matched_prices(calendar: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """The rows of `raw.market_prices` for the `prices` of the files.

    Both frames hold whole days, with `period_start`, `day` and `minute_of_day`. `prices` also has
    `market_eur_per_mwh`, which is null where the files have none. Only days with every price are
    used. A day takes its own prices, or else those of the day that `_price_day` picks.
    """
    price = pl.col("market_eur_per_mwh")
    whole = prices.filter(price.is_not_null().all().over("day"))
    known = set(whole["day"].unique())
    years = sorted({day.year for day in known})
    price_days = {day: _price_day(day, known, years) for day in calendar["day"].unique()}
    by_clock = (
        whole.group_by("minute_of_day", price_day="day")
        .agg(same_clock=price.mean())  # of the hour that repeats in autumn
        .sort("minute_of_day")
    )
    return (
        calendar.with_columns(
            price_day=pl.col("day").replace_strict(price_days, return_dtype=pl.Date)
        )
        .join(whole.select("period_start", price), on="period_start", how="left")
        .sort("minute_of_day")
        # The nearest, for the hour that the prices' day skips in spring.
        .join_asof(
            by_clock, on="minute_of_day", by="price_day", strategy="nearest", check_sortedness=False
        )
        .select("period_start", "price_day", price.fill_null(pl.col("same_clock")))
        .sort("period_start")
    )


def _price_day(day: date, known: Collection[date], years: Sequence[int]) -> date | None:
    """The `known` day with the month and day of `day`, in the nearest of `years`.

    Of two years equally near, the earlier is taken. 28 February stands in for the 29th. If only
    one day is known, it is taken as a typical day.
    """
    if len(known) == 1:
        return next(iter(known))
    day_numbers = (29, 28) if (day.month, day.day) == (2, 29) else (day.day,)
    for year in sorted(years, key=lambda year: abs(year - day.year)):
        for number in day_numbers:
            with suppress(ValueError):  # 29 February of a common year
                if (other := date(year, day.month, number)) in known:
                    return other
    return None
