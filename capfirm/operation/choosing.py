"""Chooses the plant and the price of a new nomination, and says where each came from."""

from dataclasses import replace
from enum import StrEnum
from typing import Any, NamedTuple

from pydantic import ValidationError

from capfirm.core.errors import InputError
from capfirm.dispatch.feasibility import explain_infeasibility
from capfirm.dispatch.solve import check_solver
from capfirm.operation.terms import Terms
from capfirm.preparation.preflight import floors_of, ordinary_rules
from capfirm.settings.bid import CHOICES
from capfirm.settings.cycling import cycle_cost_eur_per_mwh
from capfirm.settings.dispatch import Controller, Planner
from capfirm.settings.load import describe_mistakes
from capfirm.settings.operation import Operation
from capfirm.settings.plant import Plant
from capfirm.settings.study import Study
from capfirm.warehouse.database import Database

SAME_RATIO = 0.005  # Ratios that differ by less are the same, as the advice prints hundredths.


class TakenFrom(StrEnum):
    """Where a battery or a price can come from, in order of precedence."""

    COMMAND = "the command"
    OPERATION = "[operation]"
    GRID = "the only value in [grid]"
    BID = "the recommendation of the last sizing run"


class Origin(NamedTuple):
    """Where the terms came from."""

    battery: TakenFrom
    price: TakenFrom
    searched: tuple[str, ...] = ()  # the other sizes that were taken from the recommendation
    remark: str = ""

    @property
    def is_recommended(self) -> bool:
        """Whether the next sizing run can change the terms."""
        return TakenFrom.BID in (self.battery, self.price) or bool(self.searched)

    def __str__(self) -> str:
        words = f"battery from {self.battery}, price from {self.price}"
        if self.battery is self.price:
            words = f"battery and price from {self.price}"
        if self.searched:
            words += f"; {', '.join(self.searched)} from {TakenFrom.BID}"
        return words + self.remark


def choose_terms(
    database: Database, study: Study, ratio: float | None = None, price: float | None = None
) -> tuple[Terms, Origin]:
    """The terms of a new nomination. `ratio` and `price` are given if the command has them."""
    try:
        Operation(battery_ratio=ratio, price_eur_per_mwh=price)
    except ValidationError as error:
        raise InputError(describe_mistakes(error)) from None
    bids = database.records("FROM marts.bid WHERE study = ? AND is_recommended", study.name)
    bid = bids[0] if bids else {}
    built = study.operation
    # Beside a placeholder price, the grid's ratio was only a start for the search too.
    grid_ratios = () if bid and study.grid.price_is_placeholder else study.grid.battery_ratios
    ratio, ratio_from = _first(ratio, built.battery_ratio, grid_ratios, bid.get("battery_ratio"))
    price, price_from = _first(
        price, built.price_eur_per_mwh, contract_prices(study), bid.get("break_even_eur_per_mwh")
    )
    if ratio is None or price is None:
        raise _unknown(study, ratio, price, was_sized=bool(bid))

    is_bid = ratio_from is TakenFrom.BID
    searched = _searched(study, bid, ratio, ratio_from) if bid and not is_bid else ()
    sizes = _sizes_of(study) if is_bid else searched
    plant = replace(study.plant(ratio), **{size: bid[size] for size in sizes})
    if not (plant.pv_oversizing or plant.wind_oversizing):
        raise InputError(
            f"{study.path}: the plant has neither PV nor wind. Give the sizes that were built as "
            "site.pv_oversizing and site.wind_oversizing."
        )
    duration_h = plant.duration_h
    battery = study.battery.model_copy(
        update={"duration_h": duration_h, "soc_initial": plant.soc_initial}
    )
    if ratio < floors_of(study, duration_h)["tender.min_storage_kw_per_kw"]:
        raise InputError(
            f"{study.path}: a battery of ratio {ratio:g} and {duration_h:g} h has less power than "
            f"tender.min_storage_kw_per_kw = {study.tender.min_storage_kw_per_kw:g}. The ratio "
            f"came from {ratio_from}. Raise it, or shorten battery.duration_h."
        )
    check_solver(study.dispatch.solver)
    if why := explain_infeasibility(ordinary_rules(study), battery, ratio):
        raise InputError(f"{study.path}: {why} The ratio came from {ratio_from}.")

    # The perfect planner cannot be run a day ahead.
    planners = {bid["planner"]} if is_bid else set(study.dispatch.planners)
    planner: Planner = "point" if planners - {"perfect"} == {"point"} else "stochastic"
    remark = ""
    if (wear := wear_cost(database, study, planner, _controller(study), ratio, price)) is None:
        wear = cycle_cost_eur_per_mwh(study)
        cost = f"{study.currency.of(wear):,g} {study.currency.sign}/MWh"
        remark = f"; wear cost of {cost} from the battery's cost and cycle life"
    if study.battery.soc_initial == "auto" and ratio and not bid:
        remark += "; no sizing run has chosen battery.soc_initial, so days start at battery.soc_min"
    if ratio_from is TakenFrom.GRID and abs(ratio - bid.get("battery_ratio", ratio)) > SAME_RATIO:
        remark += f"; the last sizing run recommends a ratio of {bid['battery_ratio']:g} instead"
    origin = Origin(ratio_from, price_from, searched, remark)
    return _terms(study, plant, price, wear, planner), origin


def contract_terms(database: Database, study: Study) -> Terms:
    """The terms for a schedule made elsewhere. If the study names no battery, there is none."""
    price, _ = _first(None, study.operation.price_eur_per_mwh, contract_prices(study), None)
    if price is None:
        raise InputError(
            f"{study.path}: it does not say at which price to check the invoice. Give the "
            f"contract's as operation.{study.currency.key('price_eur_per_mwh')}."
        )
    if study.operation.battery_ratio is not None or len(study.grid.battery_ratios) == 1:
        return choose_terms(database, study, price=price)[0]
    return _terms(study, study.plant(0.0), price, wear_cost=0, planner="stochastic")


def _terms(study: Study, plant: Plant, price: float, wear_cost: float, planner: Planner) -> Terms:
    return Terms(
        timezone=study.site.timezone,
        capacity_kw=study.site.capacity_kw,
        plant=plant,
        tender=study.tender,
        battery=study.battery,
        price_eur_per_mwh=price,
        wear_cost_eur_per_mwh=wear_cost,
        planner=planner,
        controller=_controller(study),
        market_capture=study.market.capture if study.market and study.tender.supply else 0.0,
    )


def _controller(study: Study) -> Controller:
    return "rolling" if "rolling" in study.dispatch.controllers else "oracle"


def contract_prices(study: Study) -> tuple[float, ...]:
    """The grid's prices, unless the study marks them as a placeholder."""
    is_placeholder = study.grid.price_is_placeholder
    if is_placeholder is None:  # `init` of capfirm 1.1.0 marked only the costs.
        is_placeholder = study.bid.search and study.economics.placeholders
    return () if is_placeholder else study.grid.prices_eur_per_mwh


def _sizes_of(study: Study) -> tuple[str, ...]:
    """The sizes, other than the ratio, that are taken from a recommended plant."""
    midnight = ("soc_initial",) if study.battery.soc_initial == "auto" else ()
    return ("duration_h", *(f"{name}_oversizing" for name in study.generators), *midnight)


def _searched(
    study: Study, bid: dict[str, Any], ratio: float, source: TakenFrom
) -> tuple[str, ...]:
    """The sizes, other than the ratio, to take from the recommended `bid`.

    These are the sizes that `[bid]` searches. But if the user gives a ratio that differs from the
    bid's, another plant was built, and a size that the study file states is kept.
    """
    is_other = source is not TakenFrom.GRID and abs(ratio - bid["battery_ratio"]) > SAME_RATIO
    stated = study.battery.model_fields_set | study.site.model_fields_set if is_other else set()
    return tuple(
        size
        for size in _sizes_of(study)
        if size == "soc_initial"  # which is there only if it is "auto"
        or (size not in stated and _is_open(study, size))
    )


def _is_open(study: Study, size: str) -> bool:
    """Whether `[bid]` has a list or a range for the size. A range may start at 0."""
    return any(getattr(study.bid, key) is not None for key in CHOICES[size])


def _first(
    given: float | None, built: float | None, grid: tuple[float, ...], recommended: float | None
) -> tuple[float | None, TakenFrom]:
    """The first value that is known, in the order of `TakenFrom`, and where it came from."""
    values = given, built, grid[0] if len(grid) == 1 else None, recommended
    offers = zip(values, TakenFrom, strict=True)
    return next((offer for offer in offers if offer[0] is not None), (None, TakenFrom.BID))


def _unknown(study: Study, ratio: float | None, price: float | None, was_sized: bool) -> InputError:
    currency = study.currency
    key = currency.key("price_eur_per_mwh")
    wanted = {
        ("battery", "--ratio", "battery_ratio = 0.5  # kWh per kW"): ratio,
        ("price", "--price", f"{key} = {currency.of(100):.0f}  # the contract's"): price,
    }
    names, flags, keys = zip(*(how for how, value in wanted.items() if value is None), strict=True)
    otherwise = (
        "The last sizing run found no price that pays."
        if was_sized
        else "Or size the study with `capfirm run`, and its recommendation is used."
    )
    problem = (
        f"{study.path}: it does not say which {' and '.join(names)} to nominate for. "
        f"Give `capfirm nominate` {' and '.join(flags)}, or add your own figures:"
    )
    return InputError("\n  ".join([problem, "[operation]", *keys]) + f"\n{otherwise}")


def wear_cost(
    database: Database,
    study: Study,
    planner: Planner,
    controller: Controller,
    ratio: float,
    price: float,
) -> float | None:
    """The study's wear cost. For "auto" it is that of the nearest sized case, or else None."""
    if (given := study.dispatch.wear_cost_eur_per_mwh) != "auto":
        return given
    found = database.value(
        """
        SELECT wear_cost_eur_per_mwh
        FROM results.cases
        JOIN results.assumptions USING (study, variant)
        LEFT JOIN results.sizes USING (study, case_id)
        WHERE study = ? AND is_wear_auto AND (is_grid OR is_admitted)
        ORDER BY
            planner <> ?,
            controller <> ?,
            abs(ln((battery_ratio + 0.01) / (? + 0.01)))  -- finite for no battery
                + abs(ln(price_eur_per_mwh / ?)),
            is_best DESC,
            case_id
        LIMIT 1
        """,
        *(study.name, planner, controller, ratio, price),
    )
    return None if found is None else float(found)
