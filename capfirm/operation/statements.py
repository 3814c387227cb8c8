"""What `settle` shows, in the study's currency."""

import polars as pl
import polars.selectors as cs

from capfirm.core.tables import aligned
from capfirm.operation.settling import Settled
from capfirm.settings.currency import Currency

_REVENUE = ("revenue_eur", "contract_revenue_eur", "market_revenue_eur")
_SETTLEMENT = (
    "day", "revision", "is_late", "is_fallback", "export_mwh", *_REVENUE, "withdrawal_eur",
    "penalty_eur", "profit_eur", "planned_profit_eur",
)  # fmt: skip
_INVOICE = (
    "day", "revision", "missing_periods", "export_mwh", *_REVENUE, "withdrawal_eur",
    "deviation_eur", "shortfall_eur", "breach_eur", "profit_eur", "controller",
    "controller_penalty_eur", "controller_profit_eur",
)  # fmt: skip
_MONTH = ("entry", "days", "due_mwh", "shortfall_mwh", "allowance_mwh", "chargeable_mwh")
_ONLY_IF_ANY = ("revision", "missing_periods", "shortfall_eur", "breach_eur")
_TITLES = {
    "settlement": "The controller, on the measured output:",
    "settlement-months": "The controller's months so far, for each supply entry:",
    "invoice": "Metered at the grid connection:",
    "invoice-months": "The metered months so far, for each supply entry:",
}


def tables(settled: Settled, currency: Currency) -> dict[str, pl.DataFrame]:
    """The main columns of those tables of `_TITLES` that have rows, rounded."""
    shown = {
        "settlement": _days(settled.settlements, _SETTLEMENT),
        "settlement-months": _months(settled.settlement_months),
        "invoice": _days(settled.invoices, _INVOICE),
        "invoice-months": _months(settled.invoice_months),
    }
    return {
        subject: rows.with_columns(cs.ends_with("_eur") * currency.per_eur)
        .with_columns(cs.float().round(2) + 0.0)
        .rename(currency.key)
        for subject, rows in shown.items()
        if len(rows)
    }


def summarise(settled: Settled, currency: Currency) -> str:
    to_the_cent = cs.float().cast(pl.Decimal(scale=2))
    shown = {
        subject: aligned(rows.columns, rows.with_columns(to_the_cent).rows())
        for subject, rows in tables(settled, currency).items()
    }
    if not shown:
        return "No day has new meter data to settle."
    parts = [f"{_TITLES[name]}\n{text}" if len(shown) > 1 else text for name, text in shown.items()]
    remarks = _on_invoices(settled.invoices, currency) if "invoice" in shown else []
    remarks += _on_months(settled, currency) + _on_prices(settled)
    return "\n\n".join(filter(None, [*parts, "\n".join(remarks)]))


def _days(rows: pl.DataFrame, columns: tuple[str, ...]) -> pl.DataFrame:
    """The `columns` that say something. The revenue is split if any comes from the market."""
    rows = rows.select(columns)
    blank = [name for name in _ONLY_IF_ANY if name in columns and not rows[name].sum()]
    blank += [name for name in columns if rows[name].is_null().all()]
    blank += _REVENUE[:1] if (rows["market_revenue_eur"] != 0).any() else _REVENUE[1:]
    return rows.drop(set(blank))


def _months(rows: pl.DataFrame) -> pl.DataFrame:
    month = pl.date("calendar_year", "month", 1).dt.strftime("%Y-%m").alias("month")
    return rows.filter(pl.col("due_mwh") > 0).select(month, *_MONTH, "shortfall_eur")


def _money(eur: float, currency: Currency) -> str:
    return f"{currency.of(eur):,.2f} {currency.sign}"


def _on_invoices(invoices: pl.DataFrame, currency: Currency) -> list[str]:
    total = invoices.select(cs.numeric().sum()).row(0, named=True)
    deviation, profit, breach = (
        _money(total[name], currency) for name in ("deviation_eur", "profit_eur", "breach_eur")
    )
    lines = [f"These {len(invoices)} day(s) owe {deviation} for deviations, and earn {profit} net."]
    if missing := total["missing_periods"]:
        lines.append(f"{missing} period(s) lack a reading or an engagement, and are not priced.")
    if total["breach_eur"]:
        lines.append(
            f"That is after {breach} for power outside the tender's production limits, at "
            "tender.breach_price_multiple. Set it to 0 if your contract has no such charge."
        )
    if (invoices["controller"] == "oracle").any():
        lines.append("The oracle knows the whole day's output, so a real controller earns less.")
    return [*lines, "marts.invoice_periods has every period."]


def _on_months(settled: Settled, currency: Currency) -> list[str]:
    """Each month's total: by the grid meter if there is one, or else under the controller."""
    is_metered = len(settled.invoice_months) > 0
    months = settled.invoice_months if is_metered else settled.settlement_months
    totals = months.group_by("calendar_year", "month", maintain_order=True).agg(
        cs.ends_with("_eur").sum()
    )
    lines = []
    for row in totals.to_dicts():
        contract, market, shortfall, profit = (
            _money(row[f"{name}_eur"], currency)
            for name in ("contract_revenue", "market_revenue", "shortfall", "profit")
        )
        from_market = f" and {market} from the market" if row["market_revenue_eur"] else ""
        lines.append(
            f"{row['calendar_year']}-{row['month']:02} so far, "
            f"{'as metered' if is_metered else 'under the controller'}: {contract} from the buyer"
            f"{from_market}, {shortfall} charged for shortfalls, and {profit} net."
        )
    if months["allowance_mwh"].sum():
        lines.append("A day's line charges every shortfall. The allowance is in the month's line.")
    return lines


def _on_prices(settled: Settled) -> list[str]:
    daily = settled.settlements, settled.invoices
    days = pl.concat(rows.select("day", "price_day") for rows in daily).unique().sort("day")
    borrowed = days.filter(pl.col("day") != pl.col("price_day"))
    return [
        f"The market revenue of {len(borrowed)} day(s) is an estimate, as [market] lacks their own "
        f"prices: {day} took those of {price_day}. Add the prices, and settle again."
        for day, price_day in borrowed.tail(1).rows()
    ]
