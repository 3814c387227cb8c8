"""The tender's terms in each step of a day, as `results.period_terms` stores them for the SQL."""

from typing import Any

import numpy as np

from capfirm.core.fingerprint import fingerprint
from capfirm.dispatch.problem import Rules
from capfirm.simulation.days import Day
from capfirm.simulation.setups import Setup


def terms_source(setup: Setup) -> int:
    """A hash of what the terms depend on, apart from the day."""
    return fingerprint(setup.planning.tender, setup.steps_a_period)


def period_terms(setup: Setup, day: Day) -> dict[str, Any]:
    """The day's rows, by column. Days with equal terms get the same `terms_key`."""
    tender, steps = setup.planning.tender, setup.steps_a_period
    rules = Rules.of(tender, 0.0, day.minute)  # At a price of zero, only the bonus is left.
    by_period = {
        "is_peak": rules.is_peak,
        "bonus_eur_per_mwh": rules.price,
        "ramp": rules.ramp,
        "engagement_min": rules.engagement_min,
        "production_min": rules.production_min,
        "due": tender.peak_obligation * rules.is_peak,
        "shortfall_multiple": tender.peak_shortfall_multiple * rules.is_peak,
    }
    columns = {name: values.repeat(steps) for name, values in by_period.items()}
    columns["step_start"] = setup.step_starts(day.start)
    return columns | {"terms_key": np.full(len(day.start) * steps, fingerprint(*columns.values()))}
