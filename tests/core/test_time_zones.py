"""One source of time-zone rules serves the calendar and the readers."""

import zoneinfo
from datetime import UTC, date, datetime, timedelta
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from capfirm.core.time_zones import local_times, offsets_of_clock_times
from capfirm.preparation.staging import calendar_of
from capfirm.settings.study import Study
from tests.reading.exports import SITE, read_pv, rows_of, write

ZONES = ["Europe/Dublin", "Africa/Casablanca", "America/Havana", "Australia/Lord_Howe", "UTC"]


@pytest.fixture
def paris_has_moved_to_india(tmp_path):
    """Python's rules for Europe/Paris say UTC+5:30, and no other library's rules do."""
    (tmp_path / "Europe").mkdir()
    rules = files("tzdata").joinpath("zoneinfo/Asia/Kolkata").read_bytes()
    (tmp_path / "Europe/Paris").write_bytes(rules)
    usual = zoneinfo.TZPATH
    zoneinfo.reset_tzpath([tmp_path, *usual])
    ZoneInfo.clear_cache(only_keys=["Europe/Paris"])
    yield
    zoneinfo.reset_tzpath(usual)
    ZoneInfo.clear_cache(only_keys=["Europe/Paris"])


def test_a_day_starts_at_midnight_when_the_rules_change(paris_has_moved_to_india):
    study = Study(name="moved", site=SITE, pv={"path": "pv.csv", "power": "p"})
    calendar = calendar_of(study, date(2026, 12, 22), date(2026, 12, 22))
    assert calendar["period_start"][0] == datetime(2026, 12, 21, 18, 30, tzinfo=UTC)
    assert calendar["minute_of_day"].to_list() == list(range(0, 1440, 15))
    assert set(calendar["day"]) == {date(2026, 12, 22)}


def test_files_are_read_by_the_same_rules(paris_has_moved_to_india, tmp_path):
    path = write(tmp_path / "pv.csv", "t,p (kW)", "2026-12-22 12:00,1", "2026-12-22 12:15,2")
    first = rows_of(read_pv(path, "p"))["interval_start"][0]
    assert first == datetime(2026, 12, 22, 6, 30, tzinfo=UTC)


@pytest.mark.parametrize("zone", ZONES)
def test_every_half_hour_of_a_year_agrees_with_zoneinfo(zone):
    rules, step = ZoneInfo(zone), timedelta(minutes=30)
    instants = [datetime(2024, 1, 1, tzinfo=UTC) + number * step for number in range(366 * 48)]
    clocks = [instant.astimezone(rules).replace(tzinfo=None) for instant in instants]
    assert local_times(pl.Series(instants), zone).to_list() == clocks

    walls = [instant.replace(tzinfo=None) for instant in instants]
    first, last = (
        np.array([rules.utcoffset(wall.replace(fold=fold)).total_seconds() for wall in walls]) * 1e6
        for fold in (0, 1)
    )
    expected = np.where(first < last, np.nan, [first, last])
    found = offsets_of_clock_times(np.array(walls, "M8[us]").astype(np.int64), zone)
    np.testing.assert_array_equal(found, expected)
