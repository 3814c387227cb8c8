"""What `capfirm run` and `capfirm sensitivity` print."""

import shutil
import sys
import textwrap

from capfirm.core.tables import aligned, printable
from capfirm.presentation import terms
from capfirm.presentation.advice import advice_on
from capfirm.presentation.source import Source
from capfirm.presentation.words import as_written
from capfirm.warehouse.database import Database

PAPERS_END = (
    "That is the paper's answer, on its costs and with its foresight. It is not a bid.\n"
    "For a bid, see `capfirm run --example bid`; for your own site, `capfirm init`."
)
SEE_THE_REPORT = (
    "The preset leaves out some rules, or could not confirm them: see `capfirm report`."
)


def summarise(database: Database, study: str, is_paper: bool = False) -> str:
    """The best size at each price, each method's bid, and the recommendation."""
    source = Source(database, study)
    if is_paper:
        return f"{_best_sizes(source)}\n\n{PAPERS_END}"
    # A lone price is only where the search started.
    prices = source.rows("SELECT DISTINCT price_eur_per_mwh FROM marts.best_size WHERE study = $1")
    bid = source.bid()
    has_grid = len(prices) > 1 or (bid["size_by"] == "net" and not bid["is_confirmed"])
    parts = [_best_sizes(source) if has_grid else "", _bids(source), "\n".join(_advice(source))]
    return "\n\n".join(filter(None, parts))


def summarise_sensitivity(database: Database, study: str) -> str:
    """A line for each value tried, those that move the break-even most first."""
    source = Source(database, study)
    money = source.money
    trials = source.rows(
        """
        FROM marts.sensitivity
        WHERE study = $1
        ORDER BY
            max(abs(break_even_change_eur_per_mwh)) OVER (PARTITION BY setting) DESC,
            setting,
            try_cast(value AS DOUBLE),
            value
        """
    )
    rows = []
    for trial in trials:
        key, change = trial["setting"], trial["break_even_change_eur_per_mwh"]
        values = (
            money.setting(key, terms.parsed(trial[end]))[1] for end in ("base_value", "value")
        )
        rows.append(
            [
                money.key(key),
                *map(as_written, values),
                trial["battery_ratio"],
                trial["batteries"],
                _price(source, trial["break_even_eur_per_mwh"]),
                None if change is None else _price(source, change, "+"),
                "solved" if trial["is_confirmed"] else "estimated",
            ]
        )
    names = ["setting", "from", "to", "ratio", "batteries", f"break-even {money.price_unit}"]
    return f"{_advice(source)[0]}\n\n{aligned([*names, 'change', 'price'], rows)}"


def _advice(source: Source) -> list[str]:
    found = advice_on(source)
    tender = [SEE_THE_REPORT] if found.tender_notes else []
    kinds = {"Caution": found.cautions, "Tender": tender, "Next": found.remedies}
    lines = [
        f"Recommendation for {printable(source.study)}: {found.headline}",
        *(f"  {detail}" for detail in found.details),
        *(f"  {kind}: {s[0].lower()}{s[1:]}" for kind, said in kinds.items() for s in said),
    ]
    if not sys.stdout.isatty():  # In a file, a sentence is a line.
        return lines
    width = min(shutil.get_terminal_size().columns - 1, 120)
    return [textwrap.fill(line, width, subsequent_indent="    ") for line in lines]


def _best_sizes(source: Source) -> str:
    unit, table = source.money.price_unit, dict[float, dict[str, str]]()
    for best in source.rows("FROM marts.best_size WHERE study = $1 ORDER BY ALL"):
        net = _price(source, best["net_eur_per_mwh"], "7") or ""
        cells = table.setdefault(source.money.in_price_unit(best["price_eur_per_mwh"]), {})
        cells[f"{best['planner']}, {best['controller']}"] = f"{best['battery_ratio']:.2f} {net}"
    methods = list(dict.fromkeys(method for cells in table.values() for method in cells))
    rows = [[price, *map(cells.get, methods)] for price, cells in table.items()]
    return f"Best ratio on the grid, and its net in {unit}\n" + aligned([unit, *methods], rows)


def _bids(source: Source) -> str:
    keys = ("planner", "controller", "battery_ratio")
    rows = [
        [*map(bid.get, keys), _price(source, bid["break_even_eur_per_mwh"])]
        for bid in source.all_bids()
    ]
    names = ["planner", "controller", "best ratio", f"break-even {source.money.price_unit}"]
    return aligned(names, rows) if len(rows) > 1 else ""


def _price(source: Source, eur_per_mwh: float | None, form: str = "") -> str | None:
    if eur_per_mwh is None:
        return None
    return f"{source.money.in_price_unit(eur_per_mwh):{form}.{source.money.decimals}f}"
