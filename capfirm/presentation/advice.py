"""The recommended bid in plain sentences, for the terminal, the report and the workbook.

The headline names one plant and one price. Every other price says how far it is from that one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from capfirm.presentation import contract
from capfirm.presentation.cautions import cautions_on, is_luck_of_rounding, is_only_size
from capfirm.presentation.risk import p90_covers
from capfirm.presentation.source import Source
from capfirm.presentation.words import Row, figure, listed, method, number, percent
from capfirm.settings.presets import PRESETS
from capfirm.sizing.limits import Limit
from capfirm.sizing.price import HIGHEST_PRICE, LOWEST_PRICE, PRICE_STEP
from capfirm.warehouse.database import Database


class Advice(NamedTuple):
    """Whole sentences. Only the remedies and the tender's notes name study keys or commands."""

    headline: str
    details: list[str]
    cautions: list[str]
    remedies: list[str]
    tender_notes: list[str]


def advice(database: Database, study: str) -> Advice | None:
    """The advice on `study`, or None if the study was never sized."""
    source = Source(database, study)
    return advice_on(source) if source.all_bids() else None


def advice_on(source: Source) -> Advice:
    """What to build and bid, how sure that is, and what to beware of."""
    if source.bid()["break_even_eur_per_mwh"] is None:
        return _out_of_reach(source)
    details = [contract.market(source), contract.fulfilment(source)]
    if source.has_tariff:
        details = [
            why_this_price(source),
            _returns(source),
            contract.fulfilment(source),
            contract.charges(source),
            contract.market(source),
            contract.worst_peak(source),
            contract.perfect_foresight(source),
            weather_risk(source),
            _method(source),
            held_by_tender(source),
        ]
    found = cautions_on(source)
    return Advice(
        _headline(source),
        list(filter(None, details)),
        [caution.risk for caution in found],
        list(dict.fromkeys(caution.remedy for caution in found if caution.remedy)),
        _tender_notes(source),
    )


def _headline(source: Source) -> str:
    bid = source.bid()
    plant, price = source.plants.whole(bid), source.money.price(bid["break_even_eur_per_mwh"])
    if not source.has_tariff:
        return f"No tariff is advised, because the market alone pays for {plant}."
    if is_luck_of_rounding(source):
        line = f"The levelised cost picks {plant}, at {price}, but do not bid on that."
    else:
        line = f"Build {plant}, and bid at least {price}."
    return line + (" At that price the cash flow loses money." if bid["is_loss_making"] else "")


def _out_of_reach(source: Source) -> Advice:
    terms, money = source.terms(), source.money
    units = "Check the units of [economics], and the warnings of `capfirm check`."
    if terms["is_financed"] and source.bid()["binding"] == "min_dscr":
        aim = f"keeps the DSCR at {terms['min_dscr']:g}"
        remedies = ['Lower finance.min_dscr or finance.debt_share, or set repayment = "sculpted".']
    elif terms["is_financed"]:
        aim = f"earns the equity {_rate(terms['equity_irr'])}"
        remedies = ["Lower finance.equity_irr."]
    elif terms["target_irr"] is not None:
        aim, remedies = f"earns {_rate(terms['target_irr'])}", ["Lower bid.target_irr."]
    else:
        aim, remedies = "pays for this plant", []
    headline = f"No price {aim}, up to {figure(money.in_price_unit(HIGHEST_PRICE))} "
    details = list(filter(None, [contract.fulfilment(source)]))
    return Advice(f"{headline}{money.price_unit}.", details, [], [*remedies, units], [])


def why_this_price(source: Source) -> str:
    bid, terms = source.bid(), source.terms()
    if bid["break_even_eur_per_mwh"] <= LOWEST_PRICE:
        return "The plant pays at almost any price: check its costs and its other revenue."
    start = "It is the lowest price at which"
    if bid["binding"] == "min_dscr":
        aim = f"every year's debt service cover (DSCR) reaches {terms['min_dscr']:g}"
        start = "The DSCR binds: this is the lowest price at which"
    elif terms["is_financed"]:
        aim = f"the equity earns {_rate(terms['equity_irr'])} after tax"
        start = "The equity IRR binds: this is the lowest price at which"
    elif bid["target_irr"] is not None:
        aim = f"the IRR reaches {_rate(bid['target_irr'])}"
    elif bid["size_by"] == "npv":
        aim = "the NPV reaches zero"
    else:
        aim = "revenue covers the levelised cost"
    how = "confirmed by simulating it" if bid["is_confirmed"] else "estimated from other prices"
    return f"{start} {aim}, {how}."


def _returns(source: Source) -> str:
    bid, terms, money = source.bid(), source.terms(), source.money
    if terms["is_financed"]:
        debt = "no debt"
        if bid["min_dscr"] is not None:
            debt = f"lowest DSCR {number(bid['min_dscr'], 2)} on {money.amount(bid['debt_eur'])}"
            debt += " of debt"
        return (
            f"At that price: equity IRR {percent(bid['equity_irr'])}, {debt}, "
            f"project IRR {percent(bid['irr'])} before tax."
        )
    years = bid["payback_years"]
    return (
        f"At that price, before tax and debt: NPV {money.amount(bid['npv_eur'])} at "
        f"{_rate(terms['discount_rate'])}, IRR {percent(bid['irr'])}, "
        + ("never paid back." if years is None else f"paid back in {years:.1f} years.")
    )


def weather_risk(source: Source) -> str:
    if (risk := source.risk()) is None:
        [year] = source.of_bid("intermediate.case_years")
        return f"The weather risk cannot be judged from {year['days']} simulated day(s)."
    parts = [f"yearly export {_at_p50_and_p90(risk, 'export_{}_mwh', figure)} MWh"]
    if source.terms()["is_financed"]:
        if risk["min_dscr_p90"] is not None:
            parts.insert(0, f"lowest DSCR {_at_p50_and_p90(risk, 'min_dscr_{}', '{:.2f}'.format)}")
        parts.insert(0, f"equity IRR {_at_p50_and_p90(risk, 'equity_irr_{}', percent)}")
    elif risk["break_even_p90_eur_per_mwh"] is not None:
        more = risk["break_even_p90_eur_per_mwh"] - source.bid()["break_even_eur_per_mwh"]
        is_higher = more > PRICE_STEP / 2
        needs = f"takes {source.money.price(more)} more" if is_higher else "takes no higher price"
        parts.append(f"to pay at P90 {needs}")
    levels = "At even odds (P50) and 9 times in 10 (P90)"
    return f"{levels}: {'; '.join(parts)}. {p90_covers(source.terms())}"


def _at_p50_and_p90(risk: Row, column: str, worded: Callable[[Any], str]) -> str:
    return " and ".join(worded(risk[column.format(level)]) for level in ("p50", "p90"))


def held_by_tender(source: Source) -> str | None:
    limits = source.bid()["limits"] or ()
    if not source.bid()["battery_kwh"]:
        return None
    held = {Limit.TENDER_ENERGY: "energy", Limit.TENDER_POWER: "power"}
    if least := [name for limit, name in held.items() if limit in limits]:
        return f"The battery has the least {listed(least)} that the tender admits."
    if Limit.DARK_DAY in limits or Limit.WORN_DARK_DAY in limits:
        worn = ", once worn" if Limit.WORN_DARK_DAY in limits else ""
        return f"The battery is the smallest that meets the tender on a day without output{worn}."
    return None


def _method(source: Source) -> str:
    bid = source.bid()
    line = f"Method: {method(bid).lower()}"
    if bid["battery_kwh"] and bid["wear_cost_eur_per_mwh"]:
        line += f", steered by a wear cost of {source.money.price(bid['wear_cost_eur_per_mwh'])}"
    return " ".join(filter(None, [f"{line}.", _distance_from_best(source)]))


def _distance_from_best(source: Source) -> str | None:
    """How much cheaper a plant that was not tried may be."""
    bid, money = source.bid(), source.money
    if is_only_size(source):
        return None
    if (gap := bid["gap_eur_per_mwh"]) is not None:
        if gap < PRICE_STEP and not bid["is_gap_proven"]:
            return "The search expects no cheaper plant (an estimate, not a bound)."
        # Never "0.0": a bid is known only to its step.
        gap = money.price(max(gap, PRICE_STEP))
        if bid["is_gap_proven"]:
            return f"No other size within the limits is cheaper by more than {gap}."
        return f"An untried size may be cheaper by about {gap} (an estimate, not a bound)."
    if bid["is_confirmed"]:
        return None
    return "Only the grid's sizes were tried: a size between them may be cheaper."


def _tender_notes(source: Source) -> list[str]:
    name = source.settings.get("tender.preset")
    if name not in PRESETS:
        return []
    notes = {
        f"The preset {name} leaves out": PRESETS[name].leaves_out,
        "Check in the tender's own text what could not be confirmed": PRESETS[name].unconfirmed,
    }
    return [f"{start}: {'; '.join(items)}." for start, items in notes.items() if items]


def _rate(share: float) -> str:
    return f"{100 * share:g} %"
