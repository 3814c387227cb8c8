"""Wind's scenarios beside a plain analogue ensemble, and the cost of a year's hybrid forecasts.

    python -m benchmarks.wind_skill

Both methods have 20 members, know only what was measured by each deadline, and are scored on the
same days. Neither sample has a forecast of speed. To make one, the farm's forecast of output is
read backwards through a cubic power curve, so that its errors are still those of that forecast.
"""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.forecast_skill import staged
from benchmarks.sites import SHARED_DATA, UNFINANCED, available
from capfirm.core.arrays import Floats
from capfirm.core.history import History
from capfirm.forecasting import forecast_days
from capfirm.preparation.history import read_history
from capfirm.settings.load import example_path
from capfirm.settings.study import Study
from tests.plant import study_text

MEMBERS = 20
CUT_IN_M_S, RATED_M_S = 3.0, 12.0


def write_germany(folder: Path) -> Path:
    """The offshore wind and the PV of the 50Hertz zone, with the operator's forecasts."""

    def generator(name: str, column: str, capacity_kw: float) -> dict[str, object]:
        return {
            "path": str(SHARED_DATA / "germany" / f"{name}_Hochrechnung_2024.csv"),
            "power": column,
            "unit": "MW",
            "capacity_kw": capacity_kw,
            "forecast": {"path": str(SHARED_DATA / "germany" / f"{name}_Prognose_2024.csv")},
        }

    sections = {
        "site": {
            "latitude": 52.5,
            "longitude": 13,
            "timezone": "Europe/Berlin",
            "capacity_kw": 1e5,
        },
        "pv": generator("Solarenergie", "MW", 20e6),
        "wind": generator("Windenergie", "Offshore MW", 1.5e6),
        "forecast": UNFINANCED["forecast"],
    }
    path = folder / "germany.toml"
    path.write_text(study_text("germany", sections, {}), encoding="utf-8")
    return path


def analogues(history: History, predictor: Floats, day: date) -> Floats:
    """The analogue ensemble of Delle Monache et al. (2013), as a (member, period) table.

    A period's members are the outcomes at its time of day, on the earlier days whose `predictor`
    was nearest then and an hour either side. The day before is not over at the deadline.
    """
    span, hour = history.span(day), 60 // history.period_minutes
    output = history.generation["wind"].output
    periods = np.arange(span.start, span.stop)
    past = periods - 24 * hour * np.arange(2, span.start // (24 * hour) + 1)[:, None]
    distance = np.zeros(past.shape)
    for shift in (-hour, 0, hour):
        today = predictor[np.clip(periods + shift, span.start, span.stop - 1)]
        distance += (predictor[np.maximum(past + shift, 0)] - today) ** 2
    distance[np.isnan(distance) | ~history.usable[past]] = np.inf
    nearest = distance.argsort(axis=0, kind="stable")[:MEMBERS]
    return output[np.take_along_axis(past, nearest, axis=0)]


def scored(members: list[Floats], outcome: Floats) -> tuple[float, float]:
    """The CRPS, and the share of outcomes between the 10 and 90 % quantiles."""
    table = np.hstack(members)
    spread = np.mean([np.abs(table - member).mean() for member in table])
    low, high = np.quantile(table, [0.1, 0.9], axis=0)
    inside = (low <= outcome) & (outcome <= high)
    return np.abs(table - outcome).mean() - spread / 2, inside.mean()


def variants(history: History) -> Iterator[tuple[str, History, Floats]]:
    """The history as it is and with only a forecast of speed, each with its wind's predictor."""
    wind = history.generation["wind"]
    assert wind.own_forecast is not None
    yield "forecast of output", history, wind.own_forecast
    speed = np.cbrt(CUT_IN_M_S**3 + wind.own_forecast.clip(0, 1) * (RATED_M_S**3 - CUT_IN_M_S**3))
    farm = {"wind": replace(wind, own_forecast=None)}
    yield "forecast of speed", replace(history, generation=farm, wind_speed_m_s=speed), speed


def forecast(study: Study, history: History, days: list[date]) -> tuple[list[Floats], float]:
    """The scenarios of the last generator on each day, and the CPU-seconds for all generators."""
    began = time.process_time()
    forecasts = forecast_days(
        history, days, study.forecast, study.site, study.tender.nomination_deadline
    )
    *_, last = forecasts.generators.values()
    return [last.scenarios[day].power for day in days], time.process_time() - began


def measure(study_file: Path, folder: Path) -> None:
    with staged(study_file, folder) as run:
        study, history = run.study, read_history(run)
    days = np.unique(history.day[history.usable]).tolist()[30:]
    outcome = history.generation["wind"].output[np.isin(history.day, np.array(days, "M8[D]"))]
    cpu_s = []
    for label, variant, predictor in variants(history):
        scenarios, seconds = forecast(study, variant, days)
        cpu_s.append(seconds)
        ours = scored(scenarios, outcome)
        plain = scored([analogues(variant, predictor, day) for day in days], outcome)
        figures = "".join(f"{100 * figure:10.2f}" for figure in (*ours, *plain))
        print(f"{study.name:8}{label:20}{len(days):5}{figures}{ours[0] / plain[0]:8.2f}")
    _, pv_s = forecast(study, replace(history, generation={"pv": history.generation["pv"]}), days)
    hybrid, wind, pv = (seconds * 365 / len(days) for seconds in (*cpu_s, pv_s))
    print(
        f"  CPU-s a year: hybrid {hybrid:.1f}, wind alone {wind:.1f}, PV alone {pv:.1f}; "
        f"hybrid over PV alone {hybrid / pv:.2f}"
    )


def main() -> None:
    print(f"{'':28} days    CRPS %   80 % in  analogue   80 % in   ratio")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(example_path("hybrid"), folder)
        if available("germany"):
            measure(write_germany(folder), folder)
        else:
            print("germany: skipped, as its files are not in ../shared/data")


if __name__ == "__main__":
    main()
