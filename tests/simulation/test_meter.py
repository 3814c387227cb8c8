"""A replay's output is the meter's own, and keeps each period's mean."""

import numpy as np
import pytest

from capfirm.core.errors import InputError
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.loading import load
from capfirm.preparation.staging import stage
from capfirm.settings.load import load_study
from capfirm.simulation.days import days_of
from capfirm.simulation.meter import with_meter
from capfirm.warehouse.runs import recorded_run
from tests.plant import SITE, measurements, write_study
from tests.preparation.studies import with_farm


def metered_days(folder, data, **sections):
    study = load_study(write_study(folder, data, site={"timezone": "UTC"}, **sections))
    with recorded_run(study, "run", folder / "warehouse.duckdb") as run:
        load(run)
        stage(run)
        return with_meter(run, days_of(*forecast_study(run)))


@pytest.mark.parametrize(("step_minutes", "parts"), [(3, 1), (10, 2)])
def test_each_step_holds_the_reading_that_covers_it(tmp_path, step_minutes, parts):
    data = measurements(step_minutes=step_minutes)
    days = metered_days(tmp_path, data)
    written = data["power"].to_numpy().repeat(parts) / SITE["capacity_kw"]
    pv = [day.generation["pv"] for day in days]
    np.testing.assert_allclose(np.ravel([day.meter for day in pv]), written, atol=1e-8)
    np.testing.assert_allclose(pv[0].meter.mean(axis=1), pv[0].output, atol=1e-12)


@pytest.mark.parametrize(("pv_minutes", "steps"), [(5, 15), (60, 5)])
def test_two_meters_are_replayed_at_one_step(tmp_path, pv_minutes, steps):
    sun, farm = measurements(step_minutes=pv_minutes), with_farm(measurements(step_minutes=3))
    farm.write_csv(tmp_path / "farm.csv")
    days = metered_days(tmp_path, sun, wind={"path": "farm.csv", "power": "wind", "unit": "kW"})
    for name, written in {"pv": sun["power"], "wind": farm["wind"]}.items():
        meter = np.array([day.generation[name].meter for day in days])
        assert meter.shape == (8, 96, steps)
        expected = written.to_numpy().repeat(meter.size // len(written)) / SITE["capacity_kw"]
        np.testing.assert_allclose(meter.ravel(), expected, atol=1e-8)


def test_a_meter_no_finer_than_the_period_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"dispatch\.replay needs output finer"):
        metered_days(tmp_path, measurements())
