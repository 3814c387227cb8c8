"""The checks on real plants, read through the pipeline, as they are and with faults planted."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.sites import EXAMPLES, SITES, available, write_site
from capfirm.preparation import checking
from capfirm.preparation.history import read_history
from capfirm.preparation.loading import load
from capfirm.preparation.staging import stage
from capfirm.quality import inspect
from capfirm.settings.load import load_study
from capfirm.warehouse.runs import recorded_run
from tests.forecasting.histories import altered

pytestmark = pytest.mark.system


def checked(path):
    """The study's history, its site, and its findings."""
    study = load_study(path)
    with recorded_run(study, "check", path.with_suffix(".duckdb")) as run:
        load(run)
        stage(run)
        return read_history(run), study.site, checking.inspect(run)


@pytest.mark.parametrize("name", SITES)
def test_a_real_plant_raises_an_alarm_only_for_a_planted_clock_or_unit(name, tmp_path):
    if not available(name):
        pytest.skip(f"needs ../shared/data/{name}")
    history, site, findings = checked(write_site(name, tmp_path))
    assert {finding.check for finding in findings} <= {"outage", "season"}
    if name == "liege":
        outages = [(f.first_day, f.last_day) for f in findings if f.check == "outage"]
        assert (date(2020, 6, 4), date(2020, 7, 6)) in outages

    total = altered(history, True, pv=np.nancumsum(history.pv))
    [finding] = inspect(total, site, step_minutes={"pv": 15})
    assert "running total" in finding.message

    for field, table in [("pv", "pv"), ("irradiance_w_m2", "weather")]:
        values = getattr(history, field)
        for check, planted in [
            ("clock", np.roll(values, 4)),
            ("clock", np.roll(values, -4)),
            ("unit", values * 1000),
            ("unit", values / 1000),
        ]:
            faulty = altered(history, True, **{field: planted})
            first = inspect(faulty, site, step_minutes={"pv": 15})[0]
            assert first.check == check
            assert f"{table}." in first.message


def test_the_nrel_plant_with_its_original_stamps_shows_daylight_saving(tmp_path):
    wall = pl.col("time").dt.convert_time_zone("America/Denver").dt.replace_time_zone(None)
    original = pl.read_parquet(EXAMPLES / "data" / "pv.parquet").with_columns(wall)
    original.unique("time", keep="first").sort("time").write_parquet(tmp_path / "pv.parquet")
    pv = {"path": "pv.parquet", "timezone": "Etc/GMT+7"}
    clock = [f for f in checked(write_site("nrel", tmp_path, pv=pv))[2] if f.check == "clock"]
    assert (clock[-1].first_day, clock[-1].last_day) == (date(2013, 3, 10), date(2013, 11, 2))
    assert all("daylight saving" in f.message and "pv.timezone" in f.message for f in clock)
