"""What to beware of before bidding, the gravest first, each with the remedy that applies."""

from collections.abc import Iterator
from typing import NamedTuple

from capfirm.presentation.plant import GENERATORS
from capfirm.presentation.source import Source
from capfirm.presentation.words import MONTHS, Row, listed, percent
from capfirm.settings.economics import Economics
from capfirm.sizing.limits import Limit
from capfirm.sizing.price import rounded_up

NEAR_EUR_PER_MWH = 0.5  # break-evens this close are as good as equal
# A price that the seasons move by 3 % must be flagged, and `seasonal_bias` only estimates that.
SEASONAL_BIAS = 0.025
EXTRA_BATTERY_SHARE = 0.1  # of the resampled years, from which one more replacement is a risk
MOSTLY_MARKET = 0.5  # of the price without the market, from which the bid is a bet on the market
MISSED_AFTER_MIDNIGHT = 0.01  # of the due energy, from which the charge at midnight is too low
WIND_DAYS_A_YEAR, WIND_DAYS_A_MONTH = 330, 10  # the fewest calendar days that pass for a year
LET_CASH_DECIDE = 'Add [finance], or set bid.size_by = "npv", so that the cash flow decides.'
OWN_FORECAST_KEYS = {
    "pv": {"pv.forecast", "forecast.point_path", "forecast.scenarios_path"},
    "wind": {"wind.forecast"},
}

# Each way in which a method knows the future, and the setting that removes it.
FORESIGHT = {
    "planner_knows_pv": (
        "the planner knows the next day's output",
        'dispatch.planners = ["stochastic"]',
    ),
    "controller_knows_pv": (
        "the controller knows the whole day's output",
        'dispatch.controllers = ["rolling"]',
    ),
    "is_fitted_in_sample": (
        "the forecast is fitted on the days it is judged on",
        'forecast.training = "walk-forward"',
    ),
}

# The limits that the user can move, and how.
WIDENINGS = {
    Limit.MIN_RATIO: ("the smallest battery", "lower bid.min_ratio, or extend the grid"),
    Limit.MAX_RATIO: ("the largest battery", "raise bid.max_ratio, or extend the grid"),
    Limit.MIN_DURATION: ("the shortest duration", "extend bid.min_duration_h or bid.durations_h"),
    Limit.MAX_DURATION: ("the longest duration", "extend bid.max_duration_h or bid.durations_h"),
    Limit.MIN_PV: ("the least PV", "extend bid.min_pv_oversizing or bid.pv_oversizings"),
    Limit.MAX_PV: ("the most PV", "extend bid.max_pv_oversizing or bid.pv_oversizings"),
    Limit.MIN_WIND: ("the least wind", "extend bid.min_wind_oversizing or bid.wind_oversizings"),
    Limit.MAX_WIND: ("the most wind", "extend bid.max_wind_oversizing or bid.wind_oversizings"),
}

# The share of the due energy that is missed for want of charge at midnight. A morning needs the
# highest running sum of its due energy less its generation; $3 is the charge that it can use.
_MISSED_AFTER_MIDNIGHT = """
WITH periods AS (
    SELECT
        day,
        due_kw,
        greatest(due_kw - greatest(grid_kw, 0), 0) AS short_kw,
        period_start < min(period_start) OVER day + INTERVAL 12 HOURS AS is_morning,
        sum(due_kw - pv_used_kw - wind_used_kw - curtailed_kw) OVER day AS needed_kw
    FROM intermediate.case_periods
    WHERE study = $1 AND case_id = $2
    WINDOW day AS (PARTITION BY day ORDER BY period_start)
),
days AS (
    SELECT
        sum(due_kw) AS due,
        greatest(max(needed_kw) FILTER (is_morning) - $3 / $4, 0) AS lacking,
        sum(short_kw) FILTER (is_morning) AS short
    FROM periods
    GROUP BY day
)
SELECT sum(least(lacking, short)) / sum(due) AS share FROM days
"""


class Caution(NamedTuple):
    risk: str
    remedy: str = ""


def cautions_on(source: Source) -> list[Caution]:
    checks = (
        *(_market, _loss, _dominated, _midnight, _costs),
        _wind_year if "wind" in source.built else _seasons,
        *(_foresight, _replacement, _worn_battery, _limits),
    )
    return [caution for check in checks for caution in check(source)]


def is_luck_of_rounding(source: Source) -> bool:
    """Whether a plant chosen by the levelised cost is beaten in the resampled years.

    That cost counts one year's wear in whole batteries, so a size can win by the rounding alone.
    """
    return source.bid()["size_by"] == "net" and bool(_better_plants(source))


def is_only_size(source: Source) -> bool:
    """Whether only one plant was considered. A search that estimates its gap considered more."""
    bid = source.bid()
    return len(source.sizes()) == 1 and (bid["gap_eur_per_mwh"] is None or bid["is_gap_proven"])


def _better_plants(source: Source) -> list[Row]:
    own = source.risk()
    return [plant for plant in source.sizes() if own and _is_beaten(own, by=plant)]


def _is_beaten(plant: Row, by: Row) -> bool:
    """Whether `by` needs no higher price at both P50 and P90, and a clearly lower one at either."""
    levels = ("break_even_p50_eur_per_mwh", "break_even_p90_eur_per_mwh")
    if any(row[level] is None for row in (plant, by) for level in levels):
        return False
    savings = [plant[level] - by[level] for level in levels]
    return min(savings) >= 0 and max(savings) > NEAR_EUR_PER_MWH


def _market(source: Source) -> Iterator[Caution]:
    reliance = source.market()
    if reliance and (not source.has_tariff or (reliance["on_market_share"] or 0) > MOSTLY_MARKET):
        yield Caution(
            "The market pays for most of this plant, and its prices are assumed to last for "
            f"{source.terms()['lifetime_years']} years.",
            "Lower market.capture to what you could contract, or limit the sizes in [bid].",
        )


def _loss(source: Source) -> Iterator[Caution]:
    bid = source.bid()
    if bid["is_loss_making"]:
        needed = bid["cash_flow_break_even_eur_per_mwh"]
        needs = "no price makes it pay"
        if needed is not None:
            more = rounded_up(needed - bid["break_even_eur_per_mwh"])
            needs = f"it needs {source.money.price(more)} more"
        yield Caution(
            f"The cash flow counts the ageing that this price leaves out: {needs}.", LET_CASH_DECIDE
        )


def _dominated(source: Source) -> Iterator[Caution]:
    if not source.has_tariff or not (better := _better_plants(source)):
        return
    best = min(better, key=lambda plant: plant["break_even_p90_eur_per_mwh"])
    other = source.plants.whole(best)
    risk = f"In resampled years another plant is cheaper at both P50 and P90: {other}."
    if is_luck_of_rounding(source):
        luck = "This size wins only because one year's wear is rounded to whole batteries."
        yield Caution(f"{luck} {risk}", LET_CASH_DECIDE)
    else:
        yield Caution(risk, "Compare the two plants in the report's section on risk.")


def _midnight(source: Source) -> Iterator[Caution]:
    bid, settings = source.bid(), source.settings
    is_searched = settings.get("battery.soc_initial") == "auto"
    has_room = bid["battery_kwh"] and bid["soc_initial"] < settings["battery.soc_max"]
    if is_searched or not has_room or not source.supply()["due_mwh"]:
        return
    usable_kwh = (bid["soc_initial"] - settings["battery.soc_min"]) * bid["battery_kwh"]
    [missed] = source.rows(
        _MISSED_AFTER_MIDNIGHT,
        bid["case_id"],
        usable_kwh * settings["battery.discharge_efficiency"],
        settings["tender.period_minutes"] / 60,
    )
    if missed["share"] >= MISSED_AFTER_MIDNIGHT:
        share = percent(missed["share"], 0)
        when = "before dawn" if "pv" in source.built else "in the early hours"
        yield Caution(
            f"The battery starts each day {source.plants.charge(bid)}, so it cannot "
            f"serve all that is due {when}. That misses {share} of the due energy.",
            'Raise battery.soc_initial, or set it to "auto" for the search to choose.',
        )


def _replacement(source: Source) -> Iterator[Caution]:
    risk = source.risk()
    share = (risk and source.bid()["battery_kwh"] and risk["extra_battery_share"]) or 0
    if share >= EXTRA_BATTERY_SHARE and not is_luck_of_rounding(source):
        yield Caution(
            "This battery is close to needing one more replacement: it does in "
            f"{percent(share, 0)} of resampled years."
        )


def _costs(source: Source) -> Iterator[Caution]:
    terms, defaults = source.terms(), Economics().model_dump()
    keys = {f"{name}_capex_eur_per_kw": GENERATORS[name] for name in source.generators}
    keys["battery_capex_eur_per_kwh"] = "the battery"
    if terms["placeholders"]:
        yield Caution(
            "The costs and the financing are placeholders, not your own.",
            "Put in your own figures, then remove economics.placeholders.",
        )
    elif left := [key for key in keys if terms[key] == defaults[key]]:
        yield Caution(
            f"The costs of {listed([keys[key] for key in left])} are default figures, "
            "not your own.",
            f"Set {listed([f'economics.{source.money.key(key)}' for key in left])}.",
        )


def _wind_year(source: Source) -> Iterator[Caution]:
    months = source.rows(
        "SELECT count(DISTINCT day(day)) AS days FROM results.days "
        "WHERE study = $1 AND is_simulated GROUP BY month(day)"
    )
    days = [month["days"] for month in months]
    if sum(days) < WIND_DAYS_A_YEAR or len(days) < len(MONTHS) or min(days) < WIND_DAYS_A_MONTH:
        yield Caution(
            f"Less than a year of wind was simulated ({sum(days)} days) and scaled up. "
            "Wind changes with the seasons, so the price may be far off.",
            "Simulate at least one whole year of wind.",
        )
    else:
        yield from _seasons(source)


def _seasons(source: Source) -> Iterator[Caution]:
    bid, terms = source.bid(), source.terms()
    bias, weigh = bid["seasonal_bias"], 'set economics.annualisation = "seasons"'
    if bias is not None and abs(bias) > SEASONAL_BIAS:
        yield Caution(
            f"The seasons are uneven (too few days in {bid['short_seasons']}): a whole year "
            f"may need a price {percent(abs(bias), 0)} {'higher' if bias > 0 else 'lower'}.",
            f"Simulate whole years, or {weigh}.",
        )
    elif bid["missing_seasons"]:
        is_weighted = terms["annualisation"] == "seasons"
        yield Caution(
            f"Few or no days were simulated in some seasons ({bid['missing_seasons']}); "
            f"{'weighted' if is_weighted else 'scaled up'} to a year, the export is "
            f"{bid['export_mwh'] * 1000 / terms['capacity_kw']:,.0f} kWh per kW.",
            "Simulate a whole year." if is_weighted else f"Simulate a whole year, or {weigh}.",
        )


def _foresight(source: Source) -> Iterator[Caution]:
    bid, settings = source.bid(), source.settings
    modelled = [
        generator
        for generator, own_forecasts in OWN_FORECAST_KEYS.items()
        if settings.get(f"{generator}.from_weather") and not own_forecasts & settings.keys()
        if generator in source.built
    ]
    if modelled:
        names = listed([GENERATORS[name] for name in modelled])
        sections = listed([f"[{name}]" for name in modelled])
        yield Caution(
            f"The {names} output is modelled from the weather, so it is its own perfect forecast: "
            "most of its deviation charges are missing, and the price is too low by them.",
            f"Give {sections} the measurements of a nearby plant, and [weather] past forecasts.",
        )
    elif flaws := [words for flaw, words in FORESIGHT.items() if bid[flaw]]:
        yield Caution(
            f"This price is optimistic, because here {listed([flaw for flaw, _ in flaws])}.",
            f"Set {listed([setting for _, setting in flaws])}.",
        )


def _worn_battery(source: Source) -> Iterator[Caution]:
    bid = source.bid()
    if bid["battery_ratio"] < (bid["aged_min_ratio"] or 0):
        yield Caution(
            "Once worn, this battery cannot meet the tender on a day without output.",
            f"Set bid.min_ratio = {bid['aged_min_ratio']:g}.",
        )


def _limits(source: Source) -> Iterator[Caution]:
    if is_only_size(source):
        yield Caution("Only one plant was tried.")
        return
    limits = set(source.bid()["limits"] or ())
    # Moving a limit gains nothing where the tender holds the battery there too.
    if limits - WIDENINGS.keys():
        limits -= {Limit.MIN_RATIO}
    if limits & {Limit.TENDER_POWER, Limit.NO_BATTERY}:
        limits -= {Limit.MIN_DURATION, Limit.MAX_DURATION}
    if ends := [end for limit, end in WIDENINGS.items() if limit in limits]:
        yield Caution(
            f"The answer lies on a bound: {listed([name for name, _ in ends])} considered.",
            f"A better plant may lie beyond: {'; '.join(step for _, step in ends)}.",
        )
