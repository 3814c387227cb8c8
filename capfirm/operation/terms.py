"""The battery, price and rules under which a day is nominated, and where each came from."""

from dataclasses import replace
from enum import StrEnum
from typing import Any, NamedTuple

from pydantic import ValidationError, field_validator

from capfirm.core.errors import InputError
from capfirm.dispatch.feasibility import explain_infeasibility
from capfirm.dispatch.solve import check_solver
from capfirm.preparation.preflight import floors_of, ordinary_rules
from capfirm.settings.base import Section
from capfirm.settings.currency import Currency
from capfirm.settings.cycling import cycle_cost_eur_per_mwh
from capfirm.settings.dispatch import Battery, Controller, Planner
from capfirm.settings.load import describe_mistakes
from capfirm.settings.operation import Operation
from capfirm.settings.study import Study
from capfirm.settings.tender import WITHOUT_PRESET, Tender
from capfirm.simulation.setups import Case, Setup
from capfirm.warehouse.database import Database

EUROS = Currency()
FIRST_GUESS_EUR_PER_MWH = 100  # the price from which `capfirm init` starts the search


class Source(StrEnum):
    """Where a battery or a price can come from, in order of precedence."""

    COMMAND = "the command"
    OPERATION = "[operation]"
    GRID = "the only value in [grid]"
    BID = "the recommendation of the last sizing run"


class Origin(NamedTuple):
    """Where the terms came from."""

    battery: Source
    price: Source
    searched: tuple[str, ...] = ()  # what else is the recommendation's, though the ratio is not
    remark: str = ""

    @property
    def is_recommended(self) -> bool:
        """Whether the next sizing run can change the terms."""
        return Source.BID in (self.battery, self.price) or bool(self.searched)

    def __str__(self) -> str:
        words = f"battery from {self.battery}, price from {self.price}"
        if self.battery is self.price:
            words = f"battery and price from {self.price}"
        if self.searched:
            words += f"; {' and '.join(self.searched)} from {Source.BID}"
        return words + self.remark


class Terms(Section):
    """Kept with a nomination, so that later edits of the study do not change its settlement."""

    timezone: str
    capacity_kw: float
    pv_oversizing: float
    tender: Tender
    battery: Battery
    battery_ratio: float
    price_eur_per_mwh: float
    wear_cost_eur_per_mwh: float
    planner: Planner
    controller: Controller

    @field_validator("tender", mode="before")
    @classmethod
    def _ignore_preset(cls, tender: Any) -> Tender:
        return Tender.model_validate(tender, context=WITHOUT_PRESET)

    def described(self, origin: Origin | str, currency: Currency = EUROS) -> str:
        plant = f"{self.battery_ratio * self.capacity_kw:,g} kWh"
        if self.battery.duration_h != 1:
            plant += f", {self.battery.duration_h:g} h"
        if self.pv_oversizing != 1:
            plant += f", with the PV readings scaled by {self.pv_oversizing:g} for oversizing"
        return (
            f"Battery ratio {self.battery_ratio:g} ({plant}) at "
            f"{currency.of(self.price_eur_per_mwh):,g} {currency.sign}/MWh: {origin}"
        )

    def setup(self, study: Study) -> Setup:
        """These terms, with the solver and the aversion to risk of `study`."""
        study = study.model_copy(update={"tender": self.tender, "battery": self.battery})
        plant = replace(study.plant(self.battery_ratio), pv_oversizing=self.pv_oversizing)
        prices = self.price_eur_per_mwh, self.wear_cost_eur_per_mwh
        return Setup.of(study, Case(self.planner, self.controller, plant, *prices))


def choose_terms(
    database: Database, study: Study, ratio: float | None = None, price: float | None = None
) -> tuple[Terms, Origin]:
    """`ratio` and `price` are the command's."""
    try:
        Operation(battery_ratio=ratio, price_eur_per_mwh=price)
    except ValidationError as error:
        raise InputError(describe_mistakes(error)) from None
    bids = database.records("FROM marts.bid WHERE study = ? AND is_recommended", study.name)
    bid = bids[0] if bids else {}
    built, grid = study.operation, study.grid
    ratio, ratio_from = _first(
        ratio, built.battery_ratio, grid.battery_ratios, bid.get("battery_ratio")
    )
    price, price_from = _first(
        price, built.price_eur_per_mwh, contract_prices(study), bid.get("break_even_eur_per_mwh")
    )
    if ratio is None or price is None:
        raise _unknown(study, ratio, price, was_sized=bool(bid))

    searched = () if ratio_from is Source.BID else _searched(study, bid, ratio, ratio_from)
    design = bid if ratio_from is Source.BID else {key: bid[key] for key in searched}
    duration_h = design.get("duration_h", study.battery.duration_h)
    battery = study.battery.model_copy(update={"duration_h": duration_h})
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
    planners = {design["planner"]} if "planner" in design else set(study.dispatch.planners)
    planner: Planner = "point" if planners - {"perfect"} == {"point"} else "stochastic"
    remark = ""
    if (wear := wear_cost(database, study, planner, _controller(study), ratio, price)) is None:
        wear = cycle_cost_eur_per_mwh(study)
        cost = f"{study.currency.of(wear):,g} {study.currency.sign}/MWh"
        remark = f"; wear cost of {cost} from the battery's cost and cycle life"
    terms = _terms(
        study,
        pv_oversizing=design.get("pv_oversizing", study.site.pv_oversizing),
        battery=battery,
        battery_ratio=ratio,
        price_eur_per_mwh=price,
        wear_cost_eur_per_mwh=wear,
        planner=planner,
    )
    return terms, Origin(ratio_from, price_from, searched, remark)


def contract_terms(database: Database, study: Study) -> Terms:
    """For a schedule from elsewhere. Without a battery in the study, their ratio is 0."""
    price, _ = _first(None, study.operation.price_eur_per_mwh, contract_prices(study), None)
    if price is None:
        raise InputError(
            f"{study.path}: it does not say at which price to check the invoice. Give the "
            f"contract's as operation.{study.currency.key('price_eur_per_mwh')}."
        )
    if study.operation.battery_ratio or len(study.grid.battery_ratios) == 1:
        return choose_terms(database, study, price=price)[0]
    return _terms(study, battery_ratio=0, price_eur_per_mwh=price)


def _terms(study: Study, **chosen: Any) -> Terms:
    """The study's, apart from those `chosen`."""
    own = {
        "timezone": study.site.timezone,
        "capacity_kw": study.site.capacity_kw,
        "pv_oversizing": study.site.pv_oversizing,
        "tender": study.tender,
        "battery": study.battery,
        "wear_cost_eur_per_mwh": 0,
        "planner": "stochastic",
        "controller": _controller(study),
    }
    return Terms.model_validate(own | chosen)


def _controller(study: Study) -> Controller:
    return "rolling" if "rolling" in study.dispatch.controllers else "oracle"


def contract_prices(study: Study) -> tuple[float, ...]:
    """The grid's prices, unless its only one is the placeholder that `capfirm init` wrote.

    In another currency, or beside placeholder costs, that is whatever price the search starts from.
    """
    prices = study.grid.prices_eur_per_mwh
    is_drafted = study.currency.code != "EUR" or study.economics.placeholders
    is_placeholder = study.bid.search and (is_drafted or prices == (FIRST_GUESS_EUR_PER_MWH,))
    return () if is_placeholder else prices


def _searched(study: Study, bid: dict[str, Any], ratio: float, source: Source) -> tuple[str, ...]:
    """The columns of `bid` that the search chose, and that the study does not say were built.

    It says so by giving the key beside a ratio of its own.
    """
    if not bid:
        return ()
    ranges = study.bid
    is_own = source is not Source.GRID and abs(ratio - bid["battery_ratio"]) > 0.005
    choices = {
        "duration_h": (ranges.durations_h, ranges.min_duration_h, ranges.max_duration_h),
        "pv_oversizing": (
            ranges.pv_oversizings, ranges.min_pv_oversizing, ranges.max_pv_oversizing,
        ),
    }  # fmt: skip
    built = (study.battery.model_fields_set | study.site.model_fields_set) if is_own else set()
    return tuple(key for key, given in choices.items() if any(given) and key not in built)


def _first(
    given: float | None, built: float | None, grid: tuple[float, ...], recommended: float | None
) -> tuple[float | None, Source]:
    values = given, built, grid[0] if len(grid) == 1 else None, recommended
    offers = zip(values, Source, strict=True)
    return next((offer for offer in offers if offer[0] is not None), (None, Source.BID))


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
    return InputError(
        "\n".join(
            [
                f"{study.path}: it does not say which {' and '.join(names)} to nominate for. "
                f"Give `capfirm nominate` {' and '.join(flags)}, or add your own figures:",
                *(f"  {line}" for line in ("[operation]", *keys)),
                otherwise,
            ]
        )
    )


def wear_cost(
    database: Database,
    study: Study,
    planner: Planner,
    controller: Controller,
    ratio: float,
    price: float,
) -> float | None:
    """The study's wear cost; for "auto", the one found for the nearest sized case, if any."""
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
            abs(ln(battery_ratio / ?)) + abs(ln(price_eur_per_mwh / ?)),
            is_best DESC,
            case_id
        LIMIT 1
        """,
        *(study.name, planner, controller, ratio, price),
    )
    return None if found is None else float(found)
