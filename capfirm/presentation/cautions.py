"""What to beware of before bidding, the gravest first, each with the remedy that applies."""

from collections.abc import Iterator
from typing import NamedTuple

from capfirm.presentation.source import Source
from capfirm.presentation.words import listed, percent
from capfirm.settings.economics import Economics
from capfirm.sizing.limits import Limit
from capfirm.sizing.price import rounded_up

NEAR_EUR_PER_MWH = 0.5  # break-evens this close are as good as equal
# A price that the seasons move by 3 % must be flagged, and `seasonal_bias` only estimates that.
SEASONAL_BIAS = 0.025
LET_CASH_DECIDE = 'Add [finance], or set bid.size_by = "npv", so that the cash flow decides.'
OWN_FORECAST_KEYS = {
    "pv": {"pv.forecast", "forecast.point_path", "forecast.scenarios_path"},
    "wind": {"wind.forecast"},
}

# The limits that the user can move, and how.
WIDENINGS = {
    Limit.MIN_RATIO: ("the smallest battery", "lower bid.min_ratio, or extend the grid"),
    Limit.MAX_RATIO: ("the largest battery", "raise bid.max_ratio, or extend the grid"),
    Limit.MIN_DURATION: ("the shortest duration", "extend bid.min_duration_h or bid.durations_h"),
    Limit.MAX_DURATION: ("the longest duration", "extend bid.max_duration_h or bid.durations_h"),
    Limit.MIN_PV: ("the least PV", "extend bid.min_pv_oversizing or bid.pv_oversizings"),
    Limit.MAX_PV: ("the most PV", "extend bid.max_pv_oversizing or bid.pv_oversizings"),
}


class Caution(NamedTuple):
    risk: str
    remedy: str = ""


def cautions_on(source: Source) -> list[Caution]:
    checks = (_loss, _replacement, _costs, _seasons, _foresight, _worn_battery, _limits)
    return [caution for check in checks for caution in check(source)]


def is_luck_of_rounding(source: Source) -> bool:
    """The paper ranks sizes on one year's batteries, rounded up. Other years can undo that."""
    return source.bid()["size_by"] == "net" and _is_beaten(source)


def is_only_size(source: Source) -> bool:
    """A search tries more sizes than it reports, and then only estimates its gap."""
    bid = source.bid()
    return len(source.sizes()) == 1 and (bid["gap_eur_per_mwh"] is None or bid["is_gap_proven"])


def _is_beaten(source: Source) -> bool:
    """Whether another size is no dearer at both P50 and P90, and clearly cheaper at one."""
    if (own := source.risk()) is None:
        return False
    levels = ("break_even_p50_eur_per_mwh", "break_even_p90_eur_per_mwh")
    savings = [
        [own[level] - size[level] for level in levels]
        for size in source.sizes()
        if all(row[level] is not None for row in (own, size) for level in levels)
    ]
    return any(min(saving) >= 0 and max(saving) > NEAR_EUR_PER_MWH for saving in savings)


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


def _replacement(source: Source) -> Iterator[Caution]:
    risk = source.risk()
    if is_luck_of_rounding(source):
        yield Caution(
            "This size wins only because the paper rounds one year's wear to whole batteries: "
            "in resampled years another is cheaper at both P50 and P90.",
            LET_CASH_DECIDE,
        )
    elif risk and (risk["extra_battery_share"] or 0) >= 0.1:
        yield Caution(
            "This size is close to needing one more replacement: it does in "
            f"{percent(risk['extra_battery_share'], 0)} of resampled years."
        )


def _costs(source: Source) -> Iterator[Caution]:
    terms, paper = source.terms(), Economics().model_dump()
    keys = {"pv_capex_eur_per_kw": "PV", "battery_capex_eur_per_kwh": "the battery"}
    if terms["placeholders"]:
        yield Caution(
            "The costs and the financing are placeholders, not your own.",
            "Put in your own figures, then remove economics.placeholders.",
        )
    elif left := [key for key in keys if terms[key] == paper[key]]:
        yield Caution(
            f"The costs of {listed([keys[key] for key in left])} are the paper's defaults, "
            "not your own.",
            f"Set {listed([f'economics.{source.money.key(key)}' for key in left])}.",
        )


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
    ]
    if modelled:
        names = listed([name.replace("pv", "PV") for name in modelled])
        sections = listed([f"[{name}]" for name in modelled])
        yield Caution(
            f"The {names} output is modelled from the weather, so it is its own perfect forecast: "
            "its deviation charges are missing, and the price is too low by them.",
            f"Give {sections} the measurements of a nearby plant, and [weather] past forecasts.",
        )
    elif bid["foresight"]:
        settings = {
            "planner_knows_pv": 'dispatch.planners = ["stochastic"]',
            "controller_knows_pv": 'dispatch.controllers = ["rolling"]',
            "is_fitted_in_sample": 'forecast.training = "walk-forward"',
        }
        yield Caution(
            f"This price is optimistic, because here {bid['foresight']}.",
            f"Set {listed([setting for flaw, setting in settings.items() if bid[flaw]])}.",
        )


def _worn_battery(source: Source) -> Iterator[Caution]:
    bid = source.bid()
    if bid["battery_ratio"] < (bid["aged_min_ratio"] or 0):
        yield Caution(
            "Once worn, this battery cannot meet the tender on a day without sun.",
            f"Set bid.min_ratio = {bid['aged_min_ratio']:g}.",
        )


def _limits(source: Source) -> Iterator[Caution]:
    if is_only_size(source):
        yield Caution("Only one battery size was tried.")
        return
    limits = set(source.bid()["limits"] or ())
    if Limit.NO_BATTERY in limits:
        yield Caution(
            "The answer lies on a bound: next to no battery, as the tender sets no minimum.",
            "Set tender.min_storage_kwh_per_kw if your tender has one.",
        )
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
