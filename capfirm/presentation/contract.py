"""The advice's sentences on the contract: fulfilment, charges, the market and other prices.

Each function returns None where its sentence does not apply to the study.
"""

from capfirm.presentation.source import Source
from capfirm.presentation.words import MONTH_NAMES, listed, percent
from capfirm.sizing.price import PRICE_STEP


def fulfilment(source: Source) -> str | None:
    year = source.supply()
    if not year["due_mwh"]:
        return None
    line = f"The plant itself delivers {percent(year['fulfilment'])} of the energy that is due"
    worst = percent(year["worst_month_fulfilment"])
    if worst == percent(1):
        return f"{line}, in every month."
    return f"{line}, and {worst} in its worst month, {MONTH_NAMES[year['worst_month'] - 1]}."


def charges(source: Source) -> str | None:
    """What the first year's shortfalls, purchases and deviations cost at the bid."""
    year, money = source.supply(), source.money
    if year["contract_revenue_eur"] <= 0:
        return None
    costs = {"deviation charges": year["deviation_and_breach_eur"]}
    if year["due_mwh"] or year["yearly_shortfall_eur"]:
        costs = {"shortfall charges": year["shortfall_eur"] + year["yearly_shortfall_eur"]} | costs
    if year["purchase_mwh"]:
        costs["purchases to cover shortfalls"] = year["purchase_eur"]
    share = sum(costs.values()) / year["contract_revenue_eur"]
    each = listed([f"{name} {money.amount(eur)}" for name, eur in costs.items()])
    together = "together " if len(costs) > 1 else ""
    line = f"In a year: {each} ({together}{percent(share)} of the contract's revenue)."
    if year["shortfall_mwh"] >= 1 and round(year["shortfall_eur"]) == 0:
        line += " The shortfalls are within what the contract forgives or lets you buy."
    return line


def market(source: Source) -> str | None:
    if (reliance := source.market()) is None:
        return None
    without = reliance["no_market_eur_per_mwh"]
    needs = "no price would pay for this plant"
    if without is not None:
        needs = f"this plant would need {source.money.price(without)}"
    needs = f"if the surplus earned nothing, {needs}."
    if without is None or not source.has_tariff:
        return f"That rests wholly on the market prices assumed: {needs}"
    if reliance["on_market_eur_per_mwh"] < PRICE_STEP / 2:
        return "None of the tariff rests on the market."
    # The difference of the two prices as they are printed, so that the reader's sum comes out.
    lowered = source.money.price(without - source.bid()["break_even_eur_per_mwh"])
    share = percent(reliance["market_revenue_share"], 0)
    start = f"{share} of the revenue rests on the market, which lowers the tariff by {lowered}"
    return f"{start}: {needs}"


def worst_peak(source: Source) -> str | None:
    if (row := source.alternative("worst_peak")) is None:
        return None
    hours = ", ".join(row["peak_windows"])
    start = f"If the buyer picks the worst peak hours ({hours})"
    end = "."
    if source.settings.get("battery.soc_initial") == "auto":
        end = ", if the charge at midnight is chosen anew for the buyer's hours."
    if row["break_even_eur_per_mwh"] is None:
        return f"{start}, no price pays for this plant."
    if row["break_even_eur_per_mwh"] <= source.bid()["break_even_eur_per_mwh"]:
        return f"No other peak hours that were tried need a higher price than {hours}{end}"
    return f"{start}, this plant needs {_beside_bid(source, row['break_even_eur_per_mwh'])}{end}"


def perfect_foresight(source: Source) -> str | None:
    row = source.alternative("perfect_foresight")
    if row is None or row["break_even_eur_per_mwh"] is None:
        return None
    claimed = _beside_bid(source, row["break_even_eur_per_mwh"])
    if row["break_even_eur_per_mwh"] <= 0:
        claimed = "that no tariff is needed"
    return f"Perfect foresight, which no operator has, would have claimed {claimed}."


def _beside_bid(source: Source, eur_per_mwh: float) -> str:
    """Such as "5.90 ₹/kWh (+0.65)"."""
    change = eur_per_mwh - source.bid()["break_even_eur_per_mwh"]
    return f"{source.money.price(eur_per_mwh)} ({source.money.price_figure(change, signed=True)})"
