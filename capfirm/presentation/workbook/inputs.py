"""The workbook's inputs and simulated figures, from the warehouse and in the study's money."""

from capfirm.core.errors import InputError
from capfirm.presentation.advice import advice_on
from capfirm.presentation.money import Money
from capfirm.presentation.source import Source
from capfirm.presentation.words import Row, calendar_day, method
from capfirm.presentation.workbook.book import Book
from capfirm.presentation.workbook.model import LINES
from capfirm.presentation.workbook.tables import tables_of
from capfirm.settings.economics import Finance

UNFINANCED = (
    "The study has no [finance], so the model starts without debt, tax or reserve, and the "
    "equity's return is the project's. Enter them under Inputs to see their effect."
)


def workbook_of(source: Source) -> bytes:
    bid, terms, advice = source.bid(), source.terms(), advice_on(source)
    if bid["break_even_eur_per_mwh"] is None:
        raise InputError(" ".join([advice.headline, *advice.remedies]))
    simulated = [_simulated(year, terms, source.money) for year in source.bid_years()]
    given = _inputs(bid, terms, source.money) | {
        name: [year[name] for year in simulated] for name in simulated[0]
    }
    [study] = source.rows("FROM marts.studies WHERE study = $1")
    notes = [
        f"The advice, before any edit: {advice.headline} {method(bid)}, simulated on "
        f"{study['days']:,} days from {calendar_day(study['first_day'])} to "
        f"{calendar_day(study['last_day'])}.",
        *([] if terms["is_financed"] else [UNFINANCED]),
        *(f"Caution: {caution}" for caution in advice.cautions),
        *advice.tender_notes,
    ]
    return Book(source.study, given, source.money).written(notes, tables_of(source))


def _inputs(bid: Row, terms: Row, money: Money) -> Row:
    """The single cells of the model. They have the names of the study's keys, without `_eur`."""
    if not terms["is_financed"]:
        hurdle = terms["discount_rate"] if terms["target_irr"] is None else terms["target_irr"]
        term = min(Finance().debt_years, terms["lifetime_years"])
        none = Finance(equity_irr=hurdle, debt_share=0, debt_years=term, tax_rate=0)
        terms = terms | none.model_dump()
    named = {
        key.replace("_eur", ""): money.of(value) if "_eur" in key else value
        for key, value in terms.items()
    }
    price = money.in_price_unit(bid["break_even_eur_per_mwh"])
    return {name: named[name] for name in named if name in LINES and not LINES[name].formula} | {
        "price": price,
        "advised_price": price,
        "units_per_mwh": money.units_per_mwh,
        "yield_share": 1,
        "market_share": 1,
        "depreciation_rate": terms["depreciation_rate"] or 0,
        "target_irr": terms["equity_irr"],
        "has_reserve": "yes" if terms["is_financed"] else "no",
        "battery_kwh": bid["battery_kwh"],
        "battery_kw": bid["battery_kwh"] / bid["duration_h"],
        "pv_kw": bid["pv_oversizing"] * terms["capacity_kw"],
        "wind_kw": bid["wind_oversizing"] * terms["capacity_kw"],
    }


def _simulated(year: Row, terms: Row, money: Money) -> Row:
    """A year of the cash flow, as the energies and amounts that the model's prices multiply."""
    index = (1 + terms["price_indexation"]) ** (year["year"] - 1)
    market_index = (1 + terms["market_indexation"]) ** (year["year"] - 1)
    charged_mwh = year["sold_mwh"] - year["bought_mwh"] - year["paid_mwh"]
    shortfall_eur = year["shortfall_eur"] + year["yearly_shortfall_eur"]

    def untied(eur: float, mwh: float) -> float:
        """The part of `eur` that is not the price of `mwh`, such as a bonus, before indexation."""
        return round(money.of(eur - year["price_eur_per_mwh"] * mwh) / index, 4)

    cash = "equity_cash_flow_eur" if terms["is_financed"] else "cash_flow_eur"
    return {
        "year": year["year"],
        "simulated_mwh": year["sold_mwh"] / index,
        "bought_mwh": year["bought_mwh"] / index,
        "charged_mwh": round(charged_mwh / index, 8),
        "fined_mwh": round(shortfall_eur / year["price_eur_per_mwh"] / index, 8),
        "simulated_bonus": untied(year["contract_revenue_eur"], year["sold_mwh"]),
        "other_withdrawal": untied(
            year["withdrawal_eur"] - year["purchase_eur"], year["bought_mwh"]
        ),
        "other_penalty": untied(year["penalty_eur"] - year["fixed_charge_eur"], charged_mwh),
        "fixed_charges": money.of(year["fixed_charge_eur"]),
        "simulated_market": money.of(year["market_revenue_eur"]) / market_index,
        "simulated_purchases": money.of(year["purchase_eur"]) / market_index,
        "capacity_share": year["capacity_share"],
        "batteries_bought": year["replaced_share"],
        "augmented_share": year["augmented_share"],
        "residual_share": year["residual_share"],
        "advised_cash_flow": money.of(year[cash]),
    }
