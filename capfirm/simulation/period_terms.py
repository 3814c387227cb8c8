"""The tender's terms in each step of a day, as `results.period_terms` stores them for the SQL."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from capfirm.core.fingerprint import fingerprint
from capfirm.dispatch.problem import Rules
from capfirm.simulation.days import Day
from capfirm.simulation.setups import Setup


def terms_source(setup: Setup) -> int:
    """A hash of what the terms depend on, apart from the day."""
    return fingerprint(setup.planning.tender, setup.planning.capture, setup.steps_a_period)


def period_terms(setup: Setup, days: Sequence[Day]) -> tuple[list[int], pl.DataFrame]:
    """Each day's `terms_key`, which is a hash of its terms, and the rows of all the days."""
    tender, steps = setup.planning.tender, setup.steps_a_period
    periods = np.array([len(day.start) for day in days])
    minute = np.concatenate([day.minute for day in days])
    terms = tender.period_terms(np.repeat([day.date.month for day in days], periods), minute)
    limits = Rules.of(tender, 1.0, minute)  # No limit depends on the price or the month.
    market = np.concatenate([_market_price(day) for day in days])
    by_period = {
        "is_peak": terms.is_peak,
        "bonus_eur_per_mwh": tender.peak_bonus_eur_per_mwh * terms.is_peak,
        "ramp": limits.ramp,
        "engagement_min": limits.engagement_min,
        "production_min": limits.production_min,
        "entry": terms.entry + 1,
        "due": terms.due,
        "offtake": terms.offtake,
        "shortfall_multiple": terms.shortfall_multiple,
        "market_eur_per_mwh": market,
        "surplus_eur_per_mwh": setup.planning.capture * np.nan_to_num(market),
    }
    columns = {name: values.repeat(steps) for name, values in by_period.items()}
    columns["step_start"] = setup.step_starts(np.concatenate([day.start for day in days]))
    by_day = (np.split(values, steps * periods.cumsum()[:-1]) for values in columns.values())
    keys = [fingerprint(*of_day) for of_day in zip(*by_day, strict=True)]
    columns["terms_key"] = np.repeat(keys, steps * periods)
    return keys, pl.DataFrame(columns, nan_to_null=True)


def _market_price(day: Day) -> np.ndarray:
    return np.full(len(day.start), np.nan) if day.market_price is None else day.market_price
