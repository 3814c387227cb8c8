"""The workbook's colours, units and number formats, and the head of each sheet."""

from collections.abc import Callable
from typing import Any

from capfirm.presentation.money import Money

Style = Callable[..., Any]  # gives the book's format that has these properties

NAVY, GREY, RED = "#1F3864", "#66717C", "#C00000"
INPUT = {"font_color": "#0000FF", "bg_color": "#FFF9DB", "border": 1, "border_color": "#D9D9D9"}
SIMULATED = {"font_color": "#375623", "bg_color": "#E8F1E1"}
HEADER = {"bold": True, "font_color": "white", "bg_color": NAVY}
BAND = {"bold": True, "font_color": NAVY, "bg_color": "#DDE5F1"}
QUIET = {"font_color": GREY}


def begin_sheet(sheet: Any, style: Style, study: str, subtitle: str) -> None:
    """Write the title and the subtitle, and set the page up for A4."""
    sheet.hide_gridlines(2)
    sheet.set_default_row(16)
    sheet.set_row(0, 22)
    title = style(bold=True, font_size=14, font_color=NAVY)
    sheet.write_string(0, 0, f"{sheet.name}: {study}", title)
    sheet.write_string(1, 0, subtitle, style(**QUIET))
    sheet.set_paper(9)
    sheet.set_margins(0.5, 0.5, 0.6, 0.7)
    sheet.set_footer("&L&8&F, &A&R&8Page &P of &N")


def units_of(money: Money, investment: float) -> dict[str, tuple[str, str]]:
    """Each kind of line's unit and number format. Cells hold whole currency; formats shorten it."""
    thousands = 0 if investment < 1e7 else 1 if investment < 2e9 else 2
    digits = ("#,##0", "#,##0,", "#,##0.0,,")[thousands]
    sums = money.symbol + ("", " '000", " million")[thousands]
    whole = '#,##0_);(#,##0);"–"_)'
    accounting = f'{digits}_);({digits});"–"_)'
    return {
        "money": (sums, accounting),
        "balance": (sums, accounting),
        "sum": (money.symbol, "#,##0_)"),
        "price": (money.price_unit, f"#,##0.{'0' * max(money.decimals, 1)}_)"),
        **{f"money/{u}": (f"{money.symbol}/{u}", "#,##0.0_)") for u in ("kW", "kWh", "MWh")},
        **{unit: (unit, whole) for unit in ("kW", "kWh", "MWh", "years", "year", "months")},
        "count": ("", whole),
        "rate": ("%", "0.00%_);-0.00%_);0%_)"),
        "times": ("×", "0.00_)"),
        "index": ("index", '0.000_);-0.000_);"–"_)'),
        "choice": ("", "General"),
        "check": ("", "General"),
        "text": ("", "General"),
        "time": ("", "d mmm hh:mm"),
    }
