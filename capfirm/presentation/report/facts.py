"""What the page says in words and tables. Figures come from the marts and are only worded here."""

import json
import re
from collections import Counter
from pathlib import PureWindowsPath
from typing import Any

from capfirm.core.errors import InputError
from capfirm.presentation import terms, words
from capfirm.presentation.plant import GENERATORS
from capfirm.presentation.source import Source
from capfirm.presentation.words import Row

WARNINGS_A_KIND = 5
FILES_SHOWN = 20
FORECASTERS = {
    "model": "This study's forecast",
    "persistence": "Repeating an earlier day",
    "climatology": "Averaging recent days",
}
CAUSES = {
    "excluded": "Excluded by period.exclude",
    "no_pv": "No PV readings",
    "impossible_reading": "An impossible reading",
    "missing_daylight": "PV is missing for part of the daylight",
    "short_gaps": "Short PV gaps take over a quarter of the daylight",
    "missing_weather": "Weather is missing in daylight",
    "no_wind": "No wind readings",
    "missing_wind": "Wind output is missing for part of the day",
    "short_wind_gaps": "Short gaps in the wind output take over a quarter of the day",
    "missing_price": "Market prices are missing",
}
FUNDS = {
    "pv": "Solar plant",
    "wind": "Wind farm",
    "battery_energy": "Battery cells",
    "battery_power": "Power conversion",
    "grid": "Grid connection",
    "fixed": "Land and development",
    "spare_batteries": "Replacements, bought at the start",
    "construction_interest": "Interest during construction",
    "debt": "Debt",
    "equity": "Equity",
}
DRIVERS = {
    "pv_capex": "Cost of the solar plant",
    "wind_capex": "Cost of the wind farm",
    "battery_capex": "Cost of the battery",
    "other_capex": "Grid, land and development",
    "opex": "Operation and upkeep",
    "yield": "Energy generated",
    "cycle_life": "Battery life",
    "discount_rate": "Discount rate",
    "target_irr": "Target return",
    "equity_irr": "Target equity IRR",
    "interest_rate": "Interest rate",
    "debt_share": "Debt's share",
    "tax_rate": "Tax rate",
    "construction": "Time of construction",
    "market": "Market revenue",
    "availability": "Availability",
}
NO_EFFECT_AT_ONE = {
    *("tender.ramp", "tender.peak_ramp", "tender.capacity_weight", "tender.penalty_factor"),
    *("site.pv_oversizing", "site.wind_oversizing", "economics.availability"),
}
# The keys outside a generator's own section that apply only to that generator.
KEYS_OF_GENERATOR = {
    "pv": r"[._]pv|^site\.(tilt|azimuth|tracking)|^weather\.(irradiance|temp)|^forecast\.model",
    "wind": r"[._]wind_",
}
# What each kind of warning is about, for the first page.
WARNING_TOPICS = {
    "clock": "a clock that may be wrong",
    "coarse": "readings that are coarser than the tender's periods",
    "curtailment": "output that looks curtailed",
    "derived": "output that is modelled and not measured",
    "forecast": "missing or doubtful forecasts",
    "frozen": "frozen readings",
    "latitude": "a location that may be wrong",
    "outage": "outages",
    "prices": "borrowed or doubtful market prices",
    "reading": "a file that may be misread",
    "season": "missing seasons",
    "spike": "spikes",
    "unit": "a unit that may be wrong",
}


def overview(source: Source) -> Row:
    """The study's row of `marts.studies`, with the run that the page describes."""
    [study] = source.rows("FROM marts.studies WHERE study = $1")
    if source.run is None:
        raise InputError(
            f"Study {source.study!r} has no finished run to report on. "
            "`capfirm run` says why it fails."
        )
    [last] = source.rows(
        "SELECT arg_max(status, finished_at) AS status FROM marts.runs "
        "WHERE study = $1 AND command = 'run'"
    )
    return study | {
        "settings": source.settings,
        "version": json.loads(source.run["versions"]).get("capfirm", ""),  # none if not installed
        "finished_on": source.run["finished_on"],
        "last_run_failed": last["status"] == "failed",
    }


def forecast_errors(source: Source) -> dict[str, list[float]]:
    """Each forecaster's mean absolute error for each generator built, as a share of its rating."""
    rows = source.rows("FROM marts.generation_skill WHERE study = $1 AND mae IS NOT NULL")
    errors = {(row["forecaster"], row["generator"]): row["mae"] for row in rows}
    return {
        name: [errors[key, generator] for generator in source.built]
        for key, name in FORECASTERS.items()
        if all((key, generator) in errors for generator in source.built)
    }


def days_set_aside(source: Source) -> list[tuple[str, int]]:
    """The causes, commonest first."""
    rows = source.rows("SELECT cause FROM marts.coverage WHERE study = $1 AND NOT is_usable")
    return Counter(CAUSES[row["cause"]] for row in rows).most_common()


def funding(source: Source) -> dict[str, Any]:
    """The uses and the sources of funds that are not zero, each with its total."""
    rows = source.rows("FROM marts.funding WHERE study = $1 AND amount_eur > 0 ORDER BY position")
    total = sum(row["amount_eur"] for row in rows if row["side"] == "use")
    unit_eur, unit = source.money.scale(total)

    def side(name: str, total_label: str) -> list[tuple[str, str, str]]:
        items = [(FUNDS[row["item"]], row["amount_eur"]) for row in rows if row["side"] == name]
        return [
            (
                label,
                words.number(eur / unit_eur, 2 if total < 100 * unit_eur else 1),
                words.percent(eur / total, 0),
            )
            for label, eur in [*items, (total_label, total)]
        ]

    return {
        "unit": unit,
        "total_eur": total,
        "total": words.figure(total / unit_eur),
        "sides": [side("use", "Uses"), side("source", "Sources")] if total else [],
    }


def drivers(source: Source) -> list[tuple[str, str]]:
    """The three changes that move the bid most, and by how much."""
    rows = source.rows(
        "FROM marts.drivers WHERE study = $1 AND break_even_change_eur_per_mwh IS NOT NULL "
        "ORDER BY position LIMIT 3"
    )
    return [
        (
            f"{DRIVERS[row['driver']]} {words.number(100 * row['change'], signed=True)} "
            + ("%" if row["is_relative"] else "point" + "s" * (abs(row["change"]) > 0.01)),
            source.money.price(row["break_even_change_eur_per_mwh"], signed=True),
        )
        for row in rows
    ]


def warnings(source: Source) -> list[str]:
    rows = source.rows(
        "SELECT list(message ORDER BY first_day, message) AS messages FROM marts.checks "
        "WHERE study = $1 GROUP BY check_name ORDER BY check_name"
    )
    lines = []
    for messages in (row["messages"] for row in rows):
        lines += messages[:WARNINGS_A_KIND]
        if len(messages) > WARNINGS_A_KIND:
            lines.append(f"And {len(messages) - WARNINGS_A_KIND:,} more of this kind.")
    return lines


def warning_topics(source: Source) -> str:
    kinds = source.rows("SELECT DISTINCT check_name FROM marts.checks WHERE study = $1 ORDER BY 1")
    names = (kind["check_name"] for kind in kinds)
    return "; ".join(WARNING_TOPICS.get(name, name) for name in names)


def prices_around_bid(source: Source) -> list[Row]:
    """The rows of `marts.bid_prices`, highest price first."""
    return source.rows("FROM marts.bid_prices WHERE study = $1 ORDER BY price_change DESC")


def months(source: Source) -> list[Row]:
    """The bid's months, with all supply entries together and the charges in one unit."""
    rows = source.rows(
        "SELECT calendar_year, month, sum(COLUMNS('^(due|shortfall|purchase)_')) "
        "FROM marts.bid_monthly WHERE study = $1 GROUP BY ALL ORDER BY ALL"
    )
    unit_eur, unit = source.money.scale(max((row["shortfall_eur"] for row in rows), default=0))
    return [
        row
        | {"name": f"{words.MONTHS[row['month'] - 1]} {row['calendar_year']}"}
        | {"charge": words.number(row["shortfall_eur"] / unit_eur, 2), "unit": unit}
        for row in rows
    ]


def files(source: Source) -> list[tuple[str, str]]:
    """Each input file's name and the start of its hash. Folders are left out: the page travels."""
    rows = source.rows("SELECT DISTINCT path, sha256 FROM marts.files WHERE study = $1 ORDER BY 1")
    listed = [(_file_name(row["path"]), row["sha256"][:12]) for row in rows[:FILES_SHOWN]]
    more = len(rows) - FILES_SHOWN
    return [*listed, (f"and {more:,} more", "")] if more > 0 else listed


def main_assumptions(source: Source) -> list[tuple[str, str]]:
    """The main settings under their plain names, except those that have no effect."""
    settings = _settings_in_use(source)
    if source.all_bids():  # The search may have chosen other sizes than the study's own.
        settings = settings | {
            "battery.duration_h": source.bid()["duration_h"],
            "battery.soc_initial": source.plants.names_midnight and source.bid()["soc_initial"],
            **{
                f"site.{name}_oversizing": source.bid()[f"{name}_oversizing"]
                for name in source.generators
            },
        }
    no_effect = dict.fromkeys(NO_EFFECT_AT_ONE, (1,)) | {"market.capture": ()}
    return [
        (terms.name(key, source.money), terms.value(key, settings[key], source.money))
        for key in terms.SETTINGS
        if key in settings and settings[key] not in no_effect.get(key, (0, []))
    ]


def all_settings(source: Source) -> list[tuple[str, str]]:
    """Every key that bears on the bid, as it would be written in the study's currency."""
    written = (
        source.money.setting(key, value) if key != "currency.per_eur" else (key, value)
        for key, value in _settings_in_use(source).items()
    )
    return [(key, words.as_written(_without_folders(key, value))) for key, value in written]


def _settings_in_use(source: Source) -> Row:
    """Without the keys of daily operation, of a generator that is absent, or that are overruled."""
    absent = GENERATORS.keys() - set(source.generators)
    patterns = [r"^operation\.", *(KEYS_OF_GENERATOR[name] for name in absent)]
    if "finance.depreciation_rate" in source.settings:
        patterns.append("depreciation_years")
    unused = re.compile("|".join(patterns))
    return {key: value for key, value in source.settings.items() if not unused.search(key)}


def _without_folders(key: str, value: Any) -> Any:
    """A section within a section, such as `pv.forecast`, has a path of its own."""
    if isinstance(value, dict):
        return {k: _without_folders(k, v) for k, v in value.items() if v is not None}
    return _file_name(value) if key.endswith("path") else value


def _file_name(path: Any) -> str:
    return PureWindowsPath(str(path)).name  # It splits at both kinds of slash.
