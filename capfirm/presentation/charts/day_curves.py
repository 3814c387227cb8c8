"""Selects a case's days, and each day's curves on the site's clock."""

import math
from collections.abc import Sequence
from datetime import date, datetime
from itertools import groupby
from zoneinfo import ZoneInfo

from capfirm.core.errors import InputError
from capfirm.presentation import words
from capfirm.presentation.money import Money
from capfirm.presentation.source import Source
from capfirm.presentation.words import Row

_CURVES = """
SELECT
    day, epoch(period_start) AS instant, is_peak,
    due_kw, offtake_kw, engagement_kw, grid_kw, soc_kwh
FROM intermediate.case_periods
WHERE study = $1 AND case_id = $2 AND day IN (SELECT unnest($3))
ORDER BY period_start
"""

# The scenarios are drawn as the range between their weighted 10 % and 90 % quantiles.
_GENERATOR = """
WITH ranked AS (
    SELECT
        period_start,
        output_kw,
        sum(probability) OVER (PARTITION BY period_start ORDER BY output_kw, scenario) AS below
    FROM marts.generation_scenarios
    WHERE study = $1 AND generator = $3 AND day IN (SELECT unnest($2))
),
ranges AS (
    SELECT
        period_start,
        min(output_kw) FILTER (below >= 0.1 - 1e-9) AS low_kw,
        min(output_kw) FILTER (below > 0.9 + 1e-9) AS high_kw
    FROM ranked
    GROUP BY period_start
    HAVING count(*) > 1
)
SELECT epoch(period_start) AS instant, output_kw, forecast_kw, low_kw, high_kw
FROM marts.generation LEFT JOIN ranges USING (period_start)
WHERE study = $1 AND generator = $3 AND day IN (SELECT unnest($2))
"""

# The names that each generator's columns of that query have among a day's curves.
GENERATOR_COLUMNS = ("output_kw", "forecast_kw", "low_kw", "high_kw")
GENERATOR_CURVES = {
    "pv": ("pv_kw", "forecast_kw", "low_kw", "high_kw"),
    "wind": ("wind_kw", "wind_forecast_kw", "wind_low_kw", "wind_high_kw"),
}


def chosen_case(source: Source, bid: Row, ratio: float | None, price: float | None) -> Row:
    """`bid`'s case, or that of its method at a point of the grid, with its setup."""
    case_id = bid["case_id"]
    if ratio is not None or price is not None:
        grid = source.rows(
            "SELECT battery_ratio, price_eur_per_mwh, case_id FROM results.cases "
            "WHERE study = $1 AND is_grid AND planner = $2 AND controller = $3 ORDER BY ALL",
            *(bid["planner"], bid["controller"]),
        )
        for key, wanted in (("battery_ratio", ratio), ("price_eur_per_mwh", price)):
            known = sorted({case[key] for case in grid})
            if wanted not in known:
                raise InputError(
                    f"{key} is {wanted!r}. A case on the grid needs one of "
                    f"{words.as_written(known)}."
                )
            grid = [case for case in grid if case[key] == wanted]
        case_id = grid[0]["case_id"]
    [case] = source.rows(
        """
        SELECT cases.*, timezone, setups.* EXCLUDE (setup_key, price_eur_per_mwh)
        FROM results.cases
        JOIN results.setups USING (setup_key)
        JOIN (SELECT study, variant, timezone FROM results.assumptions) USING (study, variant)
        WHERE study = $1 AND case_id = $2
        """,
        case_id,
    )
    return case


def settled_days(source: Source, case: Row) -> dict[date, Row]:
    rows = source.rows(
        "SELECT day, export_mwh, penalty_eur, profit_eur FROM intermediate.case_days "
        "WHERE study = $1 AND case_id = $2 ORDER BY day",
        case["case_id"],
    )
    return {row["day"]: row for row in rows}


def notable_days(settled: dict[date, Row]) -> dict[str, date]:
    """The days of highest, median and lowest profit."""
    ranked = sorted(settled, key=lambda day: settled[day]["profit_eur"])
    return {"best": ranked[-1], "typical": ranked[(len(ranked) - 1) // 2], "worst": ranked[0]}


def chosen_day(settled: dict[date, Row], wanted: date | str) -> date:
    notable = notable_days(settled)
    try:
        day = notable.get(str(wanted)) or date.fromisoformat(str(wanted).removesuffix(" 00:00:00"))
    except ValueError:
        raise InputError(
            f'day is {wanted!r}. Give "best", "typical", "worst" or a date like "{min(settled)}".'
        ) from None
    if day not in settled:
        nearest = min(settled, key=lambda other: abs(other - day))
        raise InputError(f"{day} was not simulated. The nearest day that was is {nearest}.")
    return day


def day_caption(settled: Row, money: Money) -> str:
    mwh = settled["export_mwh"]
    energy = f"{words.figure(mwh)} MWh" if mwh >= 1 else f"{words.figure(1000 * mwh)} kWh"
    return (
        f"{words.calendar_day(settled['day'])}: {energy} exported, "
        f"{money.amount(settled['profit_eur'])} earned after "
        f"{money.amount(settled['penalty_eur'])} of penalties."
    )


def day_curves(source: Source, case: Row, days: Sequence[date]) -> dict[date, Row]:
    """For each day, its curves as lists: a value for each period's start, and one for midnight.

    Times are labels, so that no browser or notebook can move them into its own zone.
    """
    outputs = {
        generator: {row["instant"]: row for row in source.rows(_GENERATOR, list(days), generator)}
        for generator in source.built
    }
    decimals = max(0, 3 - math.floor(math.log10(case["capacity_kw"])))

    def rounded(values: list[float | None], scale: float = 1) -> list[float | None]:
        exact = (None if value is None else round(scale * value, decimals) for value in values)
        return [int(value) if value is not None and value % 1 == 0 else value for value in exact]

    curves = {}
    rows = source.rows(_CURVES, case["case_id"], list(days))
    for day, group in groupby(rows, lambda row: row["day"]):
        periods = list(group)
        closed = [*periods, periods[-1]]
        curves[day] = {
            "clock": [*(_clock(row["instant"], case["timezone"]) for row in periods), "24:00"],
            "is_peak": [int(row["is_peak"]) for row in closed],
            **{
                name: rounded(
                    [output[row["instant"]][column] for row in closed],
                    case[f"{generator}_oversizing"],
                )
                for generator, output in outputs.items()
                for name, column in zip(GENERATOR_CURVES[generator], GENERATOR_COLUMNS, strict=True)
            },
            **{
                name: rounded([row[name] for row in closed])
                for name in ("engagement_kw", "grid_kw", "due_kw", "offtake_kw")
            },
            "soc_kwh": rounded([case["soc_midnight_kwh"], *(row["soc_kwh"] for row in periods)]),
            **_band(source, case),
            "battery_kwh": case["battery_kwh"],
        }
    return curves


def _band(source: Source, case: Row) -> Row:
    """The free deviation below and above the engagement, as kW plus a share of the engagement."""
    tiers = source.rows(
        "SELECT side, min(beyond) AS beyond FROM intermediate.tiers "
        "JOIN results.cases USING (setup_key) WHERE study = $1 AND case_id = $2 GROUP BY side",
        case["case_id"],
    )
    weight, rating_kw = case["capacity_weight"], case["capacity_kw"]
    if case["over_delivery"] == "forfeit":
        sides = {1: (case["deadband"] * rating_kw, 0)}
    else:  # Without a tier above, the band reaches the connection's limit.
        sides = {1: (case["production_max"] * rating_kw, -1)}
    for tier in tiers:
        sides[tier["side"]] = (tier["beyond"] * weight * rating_kw, tier["beyond"] * (1 - weight))
    names = ("below_kw", "below_share", "above_kw", "above_share")
    return dict(zip(names, (*sides[-1], *sides[1]), strict=True))


def _clock(instant: float, zone: str) -> str:
    local = datetime.fromtimestamp(instant, ZoneInfo(zone))
    return f"{local:%H:%M}" + (" again" if local.fold else "")
