"""Rolling control of a hybrid: each generator's forecast corrected by itself, or their sum.

    python -m benchmarks.corrections [STUDY]

It runs a hybrid study, by default the example `hybrid`, under round-the-clock rules without a
market. The oracle and the rolling controllers follow the same nominations of the stochastic
planner. "The sum" treats the whole plant as one PV generator, with the plain correction of PV and
with the damped one. The profit is that of the planner's rules, less the price and the shortfall
charge for energy that is missing from the battery at midnight.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from capfirm.core.tables import aligned
from capfirm.dispatch import intraday
from capfirm.dispatch.replanning import Version
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.preparing import prepare_aloud
from capfirm.settings.load import example_path, load_study
from capfirm.settings.plant import Plant
from capfirm.settings.study import Study
from capfirm.settings.tender import Tender
from capfirm.simulation.days import Day, Generation, days_of, stacked
from capfirm.simulation.jobs import control_days, plan_days
from capfirm.simulation.setups import Case, Setup
from capfirm.warehouse.runs import recorded_run
from tests.dispatch.days import ROUND_THE_CLOCK

PRICE_EUR_PER_MWH = 60.0
MISSING_AT_MIDNIGHT = 2.5  # times the price: the energy itself, and the shortfall multiple
# Battery ratio, duration, PV, wind and the charge at midnight: from mostly PV to mostly wind.
PLANTS = (Plant(12, 8, 3.5, 0.5, 0.55), Plant(9, 6, 3, 1, 0.55), Plant(6, 6, 2, 2, 0.5))


def example_days(study: Study) -> list[Day]:
    with (
        tempfile.TemporaryDirectory() as folder,
        recorded_run(study, "run", Path(folder, "warehouse.duckdb")) as run,
    ):
        prepare_aloud(run)
        days = days_of(*forecast_study(run))
    shape = len(days[-1].probability), len(days[-1].minute)
    return [day for day in days if (len(day.probability), len(day.minute)) == shape]


def as_one_generator(day: Day, plant: Plant) -> Day:
    def total(series: str) -> np.ndarray:
        return plant.available({name: getattr(own, series) for name, own in day.generation.items()})

    return replace(
        day, generation={"pv": Generation(*map(total, ("output", "forecast", "scenarios")))}
    )


def profit(setup: Setup, days: list[Day], engagement: np.ndarray) -> float:
    """The mean of a day, in € per MW."""
    version = Version(engagement, stacked(days, lambda each: each.forecast))
    control, rules = control_days(setup, days, {0: version}), setup.planning.rules(days)
    earned = rules.hours * (rules.price * control.grid - rules.penalty(engagement, control.grid))
    missing = np.maximum(setup.planning.storage.soc_midnight - control.soc[:, -1], 0)
    return float((earned.sum(axis=1) - MISSING_AT_MIDNIGHT * PRICE_EUR_PER_MWH * missing).mean())


def compare(study: Study, days: list[Day], plant: Plant) -> list[float]:
    def setup(controller: str, plant: Plant) -> Setup:
        return Setup.of(study, Case("stochastic", controller, plant, PRICE_EUR_PER_MWH))

    engagement = plan_days(setup("oracle", plant).planning, days).engagement
    oracle, apart = (profit(setup(name, plant), days, engagement) for name in ("oracle", "rolling"))
    one = setup("rolling", replace(plant, pv_oversizing=1, wind_oversizing=0))
    figures, summed_days = [oracle, apart], [as_one_generator(day, plant) for day in days]
    for damping in (0.0, intraday.DAMPING):
        with patch.object(intraday, "DAMPING", damping):
            summed = profit(one, summed_days, engagement)
        figures += [summed, 100 * (apart - summed) / (oracle - summed)]
    return [round(figure, 1) for figure in figures]


def main() -> None:
    study = load_study(Path(sys.argv[1]) if sys.argv[1:] else example_path("hybrid"))
    study = study.model_copy(update={"tender": Tender(**ROUND_THE_CLOCK), "market": None})
    days = example_days(study)
    rows = [
        (
            plant.pv_oversizing,
            plant.wind_oversizing,
            plant.battery_ratio,
            *compare(study, days, plant),
        )
        for plant in PLANTS
    ]
    print(f"Profit in € per MW and day, over {len(days)} days")
    columns = ["PV", "wind", "battery", "oracle", "each by itself"]
    columns += ["the sum", "gap closed, %", "the sum, damped", "gap closed, %"]
    print(aligned(columns, rows))


if __name__ == "__main__":
    main()
