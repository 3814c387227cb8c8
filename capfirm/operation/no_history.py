"""A generator's day when it has no measured output to learn from, as on a plant's first day."""

from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from capfirm.core.arrays import Floats
from capfirm.core.errors import CapfirmError
from capfirm.forecasting.wind import POWER_CURVE
from capfirm.operation.known import staged_alone
from capfirm.operation.terms import LABELS
from capfirm.preparation.staging import calendar_of
from capfirm.settings.plant import Generator
from capfirm.simulation.days import Generation
from capfirm.warehouse.runs import Run

# Our assumption for an unknown site. Through the generic power curve, Rayleigh-distributed speeds
# with this mean give a capacity factor of about 30 %, which is also the forecaster's first guess.
TYPICAL_SPEED_M_S = 5.6
_REMEDY = "Add meter data, and nominate again."


class Guess(NamedTuple):
    generation: Generation  # with `forecast.scenarios` equally likely scenarios, and no output
    basis: Literal["none", "weather", "own"]
    warning: str


def guess(run: Run, generator: Generator, day: date) -> Guess:
    """The user's own forecast as it is, or else wind from its forecast speed, or else a default.

    The default for PV is no sun. The default for wind is any steady wind from a calm to a gale.
    """
    study, count = run.study, run.study.forecast.scenarios
    periods = len(calendar_of(study, day, day))

    def generation(scenarios: Floats) -> Generation:
        scenarios = np.full((count, periods), scenarios.clip(0, 1))
        return Generation(np.full(periods, np.nan), scenarios.mean(axis=0), scenarios)

    own_kw = _of_day(run, f"{generator}.forecast", f"{generator}_forecast_kw", day)
    if own_kw is not None:
        warning = f"Your own forecast of {LABELS[generator]} is used as it is"
        return Guess(
            generation(own_kw / study.site.capacity_kw),
            "own",
            f"{warning}, with no allowance for its errors. {_REMEDY}",
        )
    if generator == "pv":
        warning = (
            "The plan counts on no sun, so nearly all PV will be curtailed. It can still incur "
            f"penalties, for power that is due and for deviations. {_REMEDY}"
        )
        return Guess(generation(np.zeros(periods)), "none", warning)
    speed_m_s = _of_day(run, "weather", "wind_speed_m_s", day)
    if speed_m_s is not None:
        warning = (
            "The wind is the forecast speed through a generic power curve, with no allowance for "
            f"errors. {_REMEDY}"
        )
        return Guess(generation(_output_at(speed_m_s)), "weather", warning)
    quantiles = (np.arange(count)[:, None] + 0.5) / count
    rayleigh_m_s = TYPICAL_SPEED_M_S * np.sqrt(-4 / np.pi * np.log1p(-quantiles))
    warning = (
        "Nothing is known of the day's wind, so the plan allows for any wind at a typical site. "
        "Expect penalties for deviations. Add meter data or a forecast, and nominate again."
    )
    return Guess(generation(_output_at(rayleigh_m_s)), "none", warning)


def _output_at(speed_m_s: Floats) -> Floats:
    return np.asarray(np.interp(speed_m_s, POWER_CURVE.knots, POWER_CURVE.guess))


def _of_day(run: Run, source: str, quantity: str, day: date) -> Floats | None:
    """A forecast's value in each period; None if its files are faulty or lack part of the day."""
    if source not in run.study.sources:
        return None
    try:
        with staged_alone(run, source, day, day) as scratch:
            values = scratch.database.frame(
                """
                SELECT CASE
                    WHEN $1 = 'pv_forecast_kw' AND sun_elevation_deg < 3 THEN coalesce(value, 0)
                    WHEN NOT is_impossible THEN value
                END AS value
                FROM raw.calendar
                LEFT JOIN (FROM intermediate.merged_periods WHERE quantity = $1)
                    USING (study, period_start)
                ORDER BY period_start
                """,
                quantity,
            )["value"]
    except CapfirmError:
        return None
    return None if values.has_nulls() else values.to_numpy()
