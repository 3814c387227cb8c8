"""An archive of weather forecasts: a plan or a revision sees only those issued before it."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from capfirm.core.errors import InputError
from capfirm.preparation.forecasts import forecast
from capfirm.preparation.history import read_history
from capfirm.preparation.loading import load
from capfirm.preparation.staging import stage
from capfirm.settings.load import load_study
from capfirm.warehouse.runs import recorded_run
from tests.forecasting.histories import HONEST
from tests.plant import measurements, write_study

DATA = measurements(days=12)
DAY = date(2021, 6, 10)
time, issued = pl.col("time"), pl.col("issued")


def utc(day, hour):
    return datetime(2021, 6, day, hour, tzinfo=UTC)


def archive():
    """Runs every four hours from 02:00 UTC, for 48 hours, each with an error of its own."""
    random = np.random.default_rng(1)
    issues = [utc(1, 2) + timedelta(hours=4 * number) for number in range(-12, 72)]
    return pl.concat(
        DATA.filter(time.is_between(issue, issue + timedelta(hours=48), closed="left")).select(
            "time",
            issued=pl.lit(issue),
            ghi=(pl.col("ghi") * random.uniform(0.6, 1.1)).round(1),
            temp=(pl.col("temp") - random.uniform(0, 30)).round(1),
        )
        for issue in issues
    )


ARCHIVE = archive()
EVE = time.dt.convert_time_zone("Europe/Paris").dt.date() - timedelta(1)
# The deadline is 16:00 in Paris, 14:00 UTC. The run of that very instant is too late.
DAY_AHEAD = ARCHIVE.filter(issued.dt.date() == EVE, issued.dt.hour() == 10).drop("issued")


def forecasts_from(folder, weather, method=HONEST, **keys):
    """The day's forecast, its scenarios and its revisions at 05:00 and 09:00 UTC."""
    weather.write_csv(folder / "weather.csv")
    keys |= {"path": "weather.csv"} | ({"issued": "issued"} if "issued" in weather else {})
    path = write_study(
        folder,
        DATA,
        weather=keys,
        forecast=method | {"warmup_days": 5},
        tender={"revision_times": ["07:00", "11:00"], "revision_lead_minutes": 45},
    )
    with recorded_run(load_study(path), "run", folder / "w.duckdb") as run:
        load(run)
        stage(run)
        history = read_history(run)
        made = forecast(run, history, [DAY])
    pv = made.generators["pv"]
    return pv.point[history.span(DAY)], pv.scenarios[DAY].power, pv.revised.get(DAY)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("issued")


@pytest.fixture(scope="module")
def original(folder):
    return forecasts_from(folder, ARCHIVE)


def test_the_plan_and_its_training_are_those_of_the_day_ahead_runs_alone(folder, original):
    point, scenarios, revised = forecasts_from(folder, DAY_AHEAD)
    np.testing.assert_array_equal(original[0], point)
    np.testing.assert_array_equal(original[1], scenarios)
    assert revised is None


def test_a_revision_is_the_same_model_under_the_last_run_before_it(folder):
    fixed = {"pvusa_coefficients": [0.9, -1e-4, -2e-3]}
    *_, revised = forecasts_from(folder, ARCHIVE, fixed)
    for row, issue in zip(revised, (utc(10, 2), utc(10, 6)), strict=True):
        [(ghi, temp)] = ARCHIVE.filter(time=utc(10, 11), issued=issue).select("ghi", "temp").rows()
        expected_kw = 0.9 * ghi - 1e-4 * ghi**2 - 2e-3 * ghi * temp
        assert 1000 * row[13 * 4] == pytest.approx(expected_kw)


@pytest.mark.parametrize(
    ("since", "unchanged"), [(utc(9, 14), 0), (utc(10, 5), 1), (utc(10, 9), 2)]
)
def test_altering_later_issues_changes_nothing_earlier(folder, original, since, unchanged):
    altered = ARCHIVE.with_columns(
        pl.when(issued >= since).then(pl.col("ghi", "temp") / 2).otherwise(pl.col("ghi", "temp"))
    )
    point, scenarios, revised = forecasts_from(folder, altered)
    np.testing.assert_array_equal(original[0], point)
    np.testing.assert_array_equal(original[1], scenarios)
    same = (original[2] == revised).all(axis=1)
    assert same.tolist() == [number < unchanged for number in range(2)]


def test_a_delay_holds_a_run_back(folder, original):
    early = ARCHIVE.with_columns(issued - timedelta(hours=5))
    point, _, revised = forecasts_from(folder, early, issue_delay_minutes=300)
    np.testing.assert_array_equal(original[0], point)
    np.testing.assert_array_equal(original[2], revised)


def test_an_archive_without_a_day_ahead_forecast_is_refused(tmp_path):
    with pytest.raises(InputError, match="no weather forecast was issued before"):
        forecasts_from(tmp_path, ARCHIVE.filter(time - issued < timedelta(hours=4)))
