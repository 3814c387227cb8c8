"""From files to periods and days. The site is on Paris time."""

from datetime import UTC, date, datetime

import polars as pl
import pytest

from capfirm import InputError
from capfirm.preparation.loading import load
from capfirm.preparation.staging import stage
from capfirm.settings.load import load_study
from capfirm.warehouse.runs import Run
from tests.plant import measurements, write_study

NOON = datetime(2021, 6, 2, 11, tzinfo=UTC)


@pytest.fixture
def staged(database, tmp_path):
    def load_and_stage(data=None, **sections):
        run = Run(load_study(write_study(tmp_path, data, **sections)), "check", tmp_path, database)
        files_read = load(run)
        stage(run)
        return files_read

    return load_and_stage


def minutes_after_noon():
    return (pl.col("time") - NOON).dt.total_minutes()


def blank(data, column, where):
    return data.with_columns(pl.when(~where).then(column).alias(column))


def day_of(database, day=date(2021, 6, 2)):
    return database.records("FROM marts.coverage WHERE day = ?", day)[0]


@pytest.mark.parametrize("step_minutes", [1, 7, 10, 15, 60])
def test_resampling_conserves_energy(staged, database, step_minutes):
    data = measurements(days=3, step_minutes=step_minutes, seed=step_minutes)
    staged(data)
    energy_kwh = database.value("SELECT sum(pv_kwh) FROM marts.coverage WHERE is_usable")
    assert energy_kwh == pytest.approx(data["power"].sum() * step_minutes / 60, rel=1e-9)


def test_a_reading_is_shared_between_the_periods_it_touches(staged, database):
    by_minute = {0: 300.0, 10: 600.0, 20: 900.0}
    power = minutes_after_noon().replace_strict(by_minute, default=pl.col("power"))
    staged(measurements(days=3, step_minutes=10).with_columns(power=power))
    periods = "SELECT pv_kw FROM intermediate.periods WHERE period_start >= ? ORDER BY period_start"
    assert database.rows(periods, NOON)[:2] == [(400,), (800,)]


def test_a_neighbours_meter_is_rescaled(staged, database):
    data = measurements(days=3)
    staged(data, pv={"capacity_kw": 4000})
    total = database.value("SELECT sum(pv_kwh) FROM marts.coverage")
    assert total == pytest.approx(data["power"].sum() / 4 / 4)


def test_blanks_at_night_are_zero(staged, database):
    staged(blank(measurements(days=3), "power", pl.col("power") == 0))
    assert (day_of(database)["is_usable"], day_of(database)["filled_periods"]) == (True, 0)


def test_a_short_daytime_gap_is_filled_and_flagged(staged, database):
    power = minutes_after_noon().replace_strict({-15: 300.0, 30: 600.0}, default=pl.col("power"))
    data = measurements(days=3).with_columns(power=power)
    staged(blank(data, "power", minutes_after_noon().is_between(0, 15)))
    filled = "SELECT pv_kw FROM intermediate.periods WHERE is_pv_filled ORDER BY period_start"
    assert database.rows(filled) == [(400,), (500,)]
    assert (day_of(database)["is_usable"], day_of(database)["filled_periods"]) == (True, 2)


@pytest.mark.parametrize(
    ("column", "minutes", "reason"),
    [
        ("power", 45, "PV is missing for 45 minutes of daylight"),
        ("ghi", 240, "weather is missing in daylight"),
    ],
)
def test_a_longer_gap_sets_the_day_aside(staged, database, column, minutes, reason):
    staged(blank(measurements(days=3), column, minutes_after_noon().is_between(0, minutes - 1)))
    assert day_of(database)["reason"] == reason
    assert day_of(database, date(2021, 6, 3))["is_usable"]


def test_an_impossible_reading_sets_the_day_aside(staged, database):
    power = pl.when(pl.col("time") == NOON).then(9000.0).otherwise("power")
    staged(measurements(days=3).with_columns(power=power))
    assert day_of(database)["reason"] == "an impossible reading at 13:00"


def test_excluded_dates_are_set_aside(staged, database):
    staged(period={"exclude": [{"start": "2021-06-02", "end": "2021-06-03"}]})
    excluded = database.rows("SELECT day(day) FROM marts.coverage WHERE reason LIKE 'excluded%'")
    assert sorted(excluded) == [(2,), (3,)]


def test_loading_twice_changes_nothing(staged, database):
    tables = ("raw.files", "raw.readings", "intermediate.periods")
    assert staged() == 2
    before = [database.rows(f"FROM {name} ORDER BY ALL") for name in tables]
    assert staged() == 0
    assert [database.rows(f"FROM {name} ORDER BY ALL") for name in tables] == before


def test_only_new_and_corrected_files_are_read(staged, database, tmp_path):
    data, folder = measurements(days=3), tmp_path / "meter"
    folder.mkdir()
    first, second, third = data.iter_slices(96)
    first.write_csv(folder / "1.csv")
    second.write_csv(folder / "2.csv")
    assert staged(data, pv={"path": "meter"}) == 3
    third.write_csv(folder / "3.csv")
    assert staged(pv={"path": "meter"}) == 1
    second.with_columns(pl.col("power") / 2).write_csv(folder / "2.csv")
    assert staged(pv={"path": "meter"}) == 1
    assert day_of(database)["pv_kwh"] == pytest.approx(second["power"].sum() / 2 / 4)
    (folder / "2.csv").unlink()
    assert staged(pv={"path": "meter"}) == 0
    assert not day_of(database)["is_usable"]


def test_files_that_disagree_are_refused_until_a_key_settles_it(staged, database, tmp_path):
    data = measurements(days=3)
    data.with_columns(pl.col("power") / 2).write_csv(tmp_path / "later.csv")
    files = {"path": ["data.csv", "later.csv"]}
    with pytest.raises(InputError, match=r"Files disagree.*data.csv.*later.csv.*pv.repeats"):
        staged(data, pv=files)
    staged(pv=files | {"repeats": "last"})
    total = database.value("SELECT sum(pv_kwh) FROM marts.coverage")
    assert total == pytest.approx(data["power"].sum() / 2 / 4)
