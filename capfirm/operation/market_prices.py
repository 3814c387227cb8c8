"""The market prices on which a day is planned, and those at which it is settled."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from capfirm.core.arrays import Floats
from capfirm.core.errors import CapfirmError, explained
from capfirm.core.progress import say
from capfirm.operation.known import staged_alone
from capfirm.preparation.market import matched_prices
from capfirm.preparation.staging import calendar_of, prices_in_files
from capfirm.warehouse.runs import Run

AVERAGED_DAYS = 7  # a week, so that every weekday counts once
RECENT_DAYS = 31  # Older prices are taken to say less than those of the same date in another year.
_PRICE = "market_eur_per_mwh"


class DayPrices(NamedTuple):
    eur_per_mwh: Floats
    price_day: date | None  # their date in the price files; None for a typical day


class ExpectedPrices(NamedTuple):
    eur_per_mwh: Floats
    warning: str = ""
    is_fallback: bool = False


def settlement_prices(run: Run, days: Collection[date]) -> dict[date, DayPrices]:
    """The prices of those `days` that have any. As in a backtest, another year's may stand in."""
    if not (days and run.study.market):
        return {}
    try:
        periods = _staged(run, min(days), max(days))[0]
    except CapfirmError as error:
        say(f"Warning: the market prices cannot be used: {error}")
        return {}
    return {
        rows["day"][0]: DayPrices(rows[_PRICE].to_numpy(), rows["price_day"][0])
        for rows in periods.partition_by("day")
        if not rows[_PRICE].has_nulls()
    }


def expected_prices(run: Run, day: date, until: datetime) -> ExpectedPrices:
    """The day's own prices if they were published by `until`, and otherwise an estimate."""
    study = run.study
    calendar = calendar_of(study, day, day).select("period_start", "day", "minute_of_day")

    def without_prices(why: str) -> ExpectedPrices:
        warning = (
            f"The plan counts on no income from the market, so it may curtail a surplus: {why}"
        )
        return ExpectedPrices(np.zeros(len(calendar)), warning, is_fallback=True)

    if study.market is None:
        return without_prices("the study has no [market] any more.")
    try:
        staged, in_files = _staged(run, day, day)
    except Exception as error:  # Whatever went wrong, a plan is still due.
        return without_prices(explained(error))
    if in_files is None:
        return ExpectedPrices(staged[_PRICE].to_numpy())

    clock, published_at = (
        until.astimezone(ZoneInfo(study.site.timezone)),
        study.operation.prices_published,
    )
    last_published = min(clock.date() + timedelta(clock.time() >= published_at), day)
    whole = in_files.filter(pl.col(_PRICE).is_not_null().all().over("day"))
    known = whole.filter(pl.col("day") <= last_published)
    if day in known["day"]:
        return ExpectedPrices(known.filter(day=day).sort("period_start")[_PRICE].to_numpy())
    is_missing = last_published == day
    why = (
        f"The market files lack the prices of {day}"
        if is_missing
        else f"The prices of {day} come out after the deadline (operation.prices_published)"
    )
    if estimate := _estimate(calendar, known, whole):
        prices, source = estimate
        return ExpectedPrices(prices, f"{why}, so the plan uses {source}.", is_missing)
    return without_prices(f"the market files have no whole day up to {last_published}.")


def _estimate(
    calendar: pl.DataFrame, known: pl.DataFrame, whole: pl.DataFrame
) -> tuple[Floats, str] | None:
    """Prices for the day of `calendar`, and their source in words.

    `whole` holds the days of the files that have every price, and `known` those that were
    published. If none was, a later year may stand in, as it does in a backtest.
    """
    day = calendar["day"][0]
    latest = known["day"].unique().sort().tail(AVERAGED_DAYS).to_list()
    if not latest or (day - latest[-1]).days > RECENT_DAYS:
        others = known if latest else whole.filter(pl.col("day").dt.year() != day.year)
        if len(others) and not (matched := matched_prices(calendar, others))[_PRICE].has_nulls():
            return matched[_PRICE].to_numpy(), f"the prices of {matched['price_day'][0]}"
    if not latest:
        return None
    by_day = [matched_prices(calendar, known.filter(day=each))[_PRICE] for each in latest]
    return np.mean(by_day, axis=0), f"the mean prices of {latest[0]} to {latest[-1]}"


def _staged(run: Run, first: date, last: date) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The prices that a backtest takes for these days, and all those in the files, if any."""
    assert run.study.market
    with staged_alone(run, "market", first, last) as scratch:
        periods = scratch.database.frame(
            f"SELECT day, price_day, {_PRICE} FROM raw.calendar "
            "JOIN raw.market_prices USING (study, period_start) ORDER BY period_start"
        )
        return periods, prices_in_files(scratch) if run.study.market.path else None
