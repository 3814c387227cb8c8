"""A made-up plant whose files and study the tests write for themselves."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from capfirm.core.solar import sun_at
from capfirm.settings.load import load_study
from capfirm.settings.site import Site
from capfirm.warehouse.models import models
from capfirm.warehouse.reader import reading

SITE = {"latitude": 42.0, "longitude": 9.0, "timezone": "Europe/Paris", "capacity_kw": 1000}


def measurements(first="2021-06-01", days=8, step_minutes=15, seed=0):
    """Columns time (UTC), power (kW), ghi and temp, with clouds that the weather half knows."""
    start = datetime.fromisoformat(first).replace(tzinfo=UTC)
    step = timedelta(minutes=step_minutes)
    time = pl.datetime_range(start, start + timedelta(days), step, closed="left", eager=True)
    clear = sun_at((time + step / 2).to_numpy(), Site(**SITE)).clear_sky_w_m2
    random = np.random.default_rng(seed)
    hours = np.arange(len(time)) * step_minutes / 60

    def drifting(spread, every_h):
        knots = np.arange(0, hours[-1] + 2 * every_h, every_h)
        return np.interp(hours, knots, random.normal(0, spread, len(knots)))

    expected = np.clip(0.8 + drifting(0.25, 12), 0.15, 1)
    actual = np.clip(expected + drifting(0.15, 3) + drifting(0.05, 0.25), 0.05, 1.05)
    return pl.DataFrame(
        {
            "time": time,
            "power": (0.9 * clear * actual).round(3),
            "ghi": (clear * expected).round(1),
            "temp": (15 + clear / 100 + drifting(2, 24)).round(1),
        }
    )


def write_study(folder, data=None, name="plant", file="study.toml", **sections):
    """Write a small study. Each keyword adds keys to a section, or drops it if None.

    `data` replaces data.csv; without it the file is made only if it is not there yet.
    """
    if data is not None or not (folder / "data.csv").exists():
        (measurements() if data is None else data).write_csv(folder / "data.csv")
    keys = {
        "site": SITE,
        "pv": {"path": "data.csv", "power": "power", "unit": "kW"},
        "weather": {"path": "data.csv", "irradiance": "ghi", "temperature": "temp"},
        "forecast": {"scenarios": 4},
        "grid": {"battery_ratios": [0.5, 1], "prices_eur_per_mwh": [100]},
        "bid": {"search": False},
    }
    path = folder / file
    path.write_text(study_text(name, keys, sections), encoding="utf-8")
    return path


def study_text(name, base, changes):
    """A study file of `base` with `changes`, in which None drops a key or a section."""
    lines = [f"name = {_toml(name)}"]
    for section, changed in (base | changes).items():
        if changed is not None:
            values = base.get(section, {}) | changed
            given = {key: value for key, value in values.items() if value is not None}
            lines += ["", f"[{section}]", *(f"{key} = {_toml(given[key])}" for key in given)]
    return "\n".join(lines) + "\n"


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, default=str, ensure_ascii=False)


def run_study(study_file, warehouse):
    """What `capfirm.run` does and returns, in this process and without Prefect."""
    from capfirm.sizing.pipeline import run_sizing

    study = load_study(study_file)
    run_sizing(study, warehouse)
    return table(warehouse, "FROM marts.sizing WHERE study = ? ORDER BY ALL", study.name)


def table(warehouse, sql, *parameters):
    with reading(warehouse) as database:
        return database.frame(sql, *parameters)


def in_order(rows):
    """The rows without their lists, in an order that rounding errors do not change."""
    rows = rows.select(~pl.selectors.nested())
    return rows.sort(~pl.selectors.float(), pl.selectors.float().round(4))


def broken_keys(database):
    """For each mart that has any, the values of its declared key that are repeated or null."""
    counts = {}
    for model in models():
        if model.name.startswith("marts."):
            assert model.key.startswith("study"), f"{model.name} declares no key"
            is_null = " OR ".join(f"{column} IS NULL" for column in model.key.split(","))
            counts[model.name] = database.value(
                f"SELECT count(*) FROM (SELECT {model.key} FROM {model.name} "
                f"GROUP BY {model.key} HAVING count(*) > 1 OR {is_null})"
            )
    return {name: count for name, count in counts.items() if count}


def command(*arguments):
    """The arguments that run `capfirm` in a process of its own."""
    return [sys.executable, "-m", "capfirm", *map(str, arguments)]


def capfirm_cli(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, **options)
