"""The pipeline from files to the forecast marts, without the solves."""

import numpy as np

from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.loading import load
from capfirm.preparation.staging import stage
from capfirm.settings.load import load_study
from capfirm.warehouse.runs import recorded_run
from tests.forecasting.histories import true_curve

MARTS = (
    "pv",
    "scenarios",
    "forecast_skill",
    "calibration",
    "generation",
    "generation_scenarios",
    "generation_skill",
    "generation_calibration",
)


def with_farm(data, seed=1):
    """`data` with a farm's output in kW, a forecast of its speed, and a forecast of its output."""
    random, step = np.random.default_rng(seed), data["time"].diff().min()
    hours = np.arange(len(data)) * step.total_seconds() / 3600

    def drifting(spread, every_h):
        knots = np.arange(0, hours[-1] + 2 * every_h, every_h)
        return np.interp(hours, knots, random.normal(0, spread, len(knots)))

    speed = np.abs(8 + drifting(3, 9))
    return data.with_columns(
        wind=(1000 * true_curve(speed + drifting(1.2, 3) + drifting(0.3, 0.1))).round(3),
        speed=speed.round(2),
        wind_ahead=(1000 * true_curve(speed)).round(1),
    )


def forecast_marts(path, *variants):
    """The marts of the study in `path`, as a dict for each variant of its `[forecast]` keys."""
    study, found = load_study(path), []
    with recorded_run(study, "run", path.with_suffix(".duckdb")) as run:
        load(run)
        stage(run)
        for keys in variants or [{}]:
            run.study = study.changed({f"forecast.{key}": value for key, value in keys.items()})
            forecast_study(run)
            found.append(
                {mart: run.database.frame(f"FROM marts.{mart} ORDER BY ALL") for mart in MARTS}
            )
    return found
