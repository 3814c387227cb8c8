"""Spellings of time, the order of dates, zones and daylight saving."""

import random
from datetime import datetime, timedelta

import pytest

from capfirm import InputError, reading
from capfirm.settings.inputs import Pv
from tests.reading.exports import (
    SITE,
    assert_reads_as,
    energy,
    notes,
    read_pv,
    rows_of,
    truth,
    write,
)

QUARTERS = truth()
EARLY_JUNE = truth("2021-06-01")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "pv.csv"


def dated(path, readings, form="%F %T", end="start"):
    return write(path, "time;P (W)", (f"{getattr(r, end):{form}};{r.w}" for r in readings))


@pytest.mark.parametrize(
    "form",
    [
        "%FT%T",
        "%FT%T.000%z",
        "%F %T %Z",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %Hh%M",
        "%d/%m/%y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%m/%d/%Y, %I:%M:%S %p",
        "%d.%m.%Y %H.%M",
        "%d-%b-%Y %T",
        "%d-%b-%y %H:%M",
        "%a, %d %b %Y %T %z",
        "%B %d, %Y %I:%M %p",
        "%a %b %d %T %Y",
        "%a %b %d %Y %T GMT%z (Central European Summer Time)",
        "%d juin %Y à %H:%M",
        "%Y年%m月%d日 %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%F_%H-%M-%S",
        "%H:%M %d/%m/%Y",
    ],
)
def test_spellings(path, form):
    assert_reads_as(read_pv(dated(path, QUARTERS, form), "P"), QUARTERS)


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_epochs_are_utc(path, per_second):
    rows = (f"{int(r.utc.timestamp()) * per_second},{r.w}" for r in QUARTERS)
    assert_reads_as(read_pv(write(path, "ts,P (W)", rows), "P"), QUARTERS)


def test_spreadsheet_day_numbers_are_local(path):
    def day(r):
        return (r.start.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(1)

    write(path, "Date,P (W)", (f"{day(r):.6f},{r.w}" for r in QUARTERS))
    assert_reads_as(read_pv(path, "P"), QUARTERS)


def test_a_zone_in_the_name_of_the_column_or_under_it(path):
    rows = [f"{r.utc + timedelta(hours=5.5):%F %T},{r.w}" for r in QUARTERS]
    assert_reads_as(read_pv(write(path, "time (UTC+05:30),P (W)", rows), "P"), QUARTERS)
    assert_reads_as(read_pv(write(path, "time,P", "(UTC+5.5),W", rows), "P"), QUARTERS)


def test_the_zone_of_the_study_outranks_that_of_the_file_with_a_warning(path):
    write(path, "time (UTC),P (W)", (f"{r.start:%F %T},{r.w}" for r in QUARTERS))
    files = read_pv(path, "P", timezone="Europe/Paris")
    assert_reads_as(files, QUARTERS)
    assert "Warning: pv.timezone" in notes(files)


def test_a_false_offset_can_be_ignored(path):
    dated(path, QUARTERS, "%F %T+01:00")
    assert_reads_as(read_pv(path, "P", ignore_offset=True), QUARTERS)


@pytest.mark.parametrize(
    ("form", "order"), [("%d/%m/%Y", "day-first"), ("%m.%d.%Y", "month-first")]
)
def test_ambiguous_dates_name_the_key_that_settles_them(path, form, order):
    dated(path, EARLY_JUNE, f"{form} %H:%M")
    with pytest.raises(InputError, match=r"row 2: .* ambiguous.*pv\.date_order"):
        read_pv(path, "P")
    assert_reads_as(read_pv(path, "P", date_order=order), EARLY_JUNE)


def test_a_date_order_that_the_file_disproves_is_refused(path):
    with pytest.raises(InputError, match="'13/06/2021' is not a month-first date"):
        read_pv(dated(path, QUARTERS, "%d/%m/%Y %H:%M"), "P", date_order="month-first")


def test_one_file_settles_the_order_for_the_rest_and_for_later_loads(tmp_path):
    early = dated(tmp_path / "a.csv", EARLY_JUNE, "%m/%d/%Y %H:%M")
    late = dated(tmp_path / "b.csv", QUARTERS, "%m/%d/%Y %H:%M")
    assert_reads_as(read_pv(tmp_path, "P"), EARLY_JUNE + QUARTERS)
    memory = read_pv(late, "P")[0].memory
    assert_reads_as(reading.read([early], Pv(path=".", power="P"), SITE, memory), EARLY_JUNE)


@pytest.mark.parametrize("first", ["2021-03-27", "2021-10-30", "2020-02-28"])
@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("direction", [1, -1])
def test_every_reading_across_a_clock_change_keeps_its_place(
    path, first, label, minutes, direction
):
    readings = truth(first, minutes=minutes)
    rows = [f"{getattr(r, label):%F %T},{number}" for number, r in enumerate(readings)]
    found = rows_of(read_pv(write(path, "time,P (kW)", rows[::direction]), "P", label=label))
    assert found["interval_start"].to_list() == [r.utc for r in readings]
    assert found["value"].to_list() == list(range(len(readings)))


def test_a_reading_in_the_skipped_hour_disproves_the_zone(path):
    rows = (f"2021-03-28 {hour:02}:00,5" for hour in range(24))
    with pytest.raises(InputError, match=r"row 4: 2021-03-28 02:00 does not exist.*pv\.timezone"):
        read_pv(write(path, "time,P (kW)", rows), "P")
    assert energy(read_pv(path, "P", timezone="Etc/GMT-1")) == 120


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_and_repeated_rows_change_nothing(path, seed):
    chance = random.Random(seed)
    rows = QUARTERS + chance.sample(QUARTERS, 40)
    chance.shuffle(rows)
    files = read_pv(dated(path, rows), "P")
    assert_reads_as(files, QUARTERS)
    assert "40 repeated row(s)" in notes(files)


@pytest.mark.parametrize(("rule", "kwh"), [("first", 4), ("last", 6), ("mean", 5)])
def test_conflicting_repeats_need_a_rule(path, rule, kwh):
    write(path, "t,P (kW)", "2021-06-12 10:00,1", "2021-06-12 11:00,3", "2021-06-12 11:00,5")
    with pytest.raises(InputError, match=r"row 4: .* 5 here and 3 in row 3\. Set pv\.repeats"):
        read_pv(path, "P")
    assert energy(read_pv(path, "P", repeats=rule)) == kwh


@pytest.mark.parametrize("seconds", [1, 10, 60, 420, 600, 1200, 3600])
@pytest.mark.parametrize("unit", ["W", "Wh"])
def test_any_step_keeps_its_energy(path, seconds, unit):
    start = datetime(2021, 6, 12)
    values = [number * 7 % 11 for number in range(200)]
    rows = (f"{start + timedelta(seconds=n * seconds)},{value}" for n, value in enumerate(values))
    hours = seconds / 3600 if unit == "W" else 1
    files = read_pv(write(path, "t,p", rows), "p", unit=unit)
    assert energy(files) == pytest.approx(sum(values) * hours / 1000)


def test_a_step_that_changes_and_a_gap(path):
    readings = truth("2021-06-12", 1, 30) + truth("2021-06-13", 1, 10)
    del readings[100:110]
    for label in ("start", "end"):
        assert_reads_as(read_pv(dated(path, readings, end=label), "P", label=label), readings)


def test_an_instant_is_the_middle_of_its_interval(path):
    write(path, "t,P (W)", (f"{r.start + r.step / 2:%F %T},{r.w}" for r in QUARTERS))
    assert_reads_as(read_pv(path, "P", label="instant"), QUARTERS)


def test_the_label_of_the_study_outranks_that_of_the_file_with_a_warning(path):
    write(path, "period_end,P (W)", (f"{r.start:%F %T},{r.w}" for r in QUARTERS))
    files = read_pv(path, "P", label="start")
    assert_reads_as(files, QUARTERS)
    assert "Warning: pv.label" in notes(files)


@pytest.mark.parametrize("stamp", ["2021-06-31 10:00", "2021-06-12 25:00", ""])
def test_a_reading_with_a_broken_stamp_is_refused_by_row(path, stamp):
    rows = [f"{r.start:%F %T},{r.w}" for r in QUARTERS]
    rows[50] = f"{stamp},12"
    with pytest.raises(InputError, match="row 52: "):
        read_pv(write(path, "t,P (W)", rows), "P")


def test_a_broken_first_stamp_is_not_taken_for_a_header(path):
    rows = [f"{r.start:%F %T},{r.w}" for r in QUARTERS[48:]]
    with pytest.raises(InputError, match="row 2: "):
        read_pv(write(path, "t,P (W)", "2021-06-31 10:00,12", rows), "P")


@pytest.mark.parametrize(
    ("head", "form", "hours"),
    [
        (["All times are in UTC", "t;P (W)"], "%F %T", 0),
        (["Times in local time and not UTC", "t;P (W)"], "%F %T", 2),
        (["Fuseau horaire;UTC+4", "t;P (W)"], "%F %T", 4),
        (["Date (TU);P (W)"], "%F %T", 0),
        (["t;Time zone;P (W)"], "%F %T;Indian/Reunion", 4),
        (["DATE;MST;P (W)"], "%F;%H:%M", -7),
    ],
)
def test_other_ways_to_state_the_zone(path, head, form, hours):
    rows = (f"{r.utc + timedelta(hours=hours):{form}};{r.w}" for r in QUARTERS)
    assert_reads_as(read_pv(write(path, head, rows), "P"), QUARTERS)


def test_am_and_pm_in_a_column_of_their_own(path):
    write(path, "Date;Time;;P (W)", (f"{r.start:%F;%I:%M;%p};{r.w}" for r in QUARTERS))
    assert_reads_as(read_pv(path, "P"), QUARTERS)


def test_stamps_without_a_year_are_put_in_the_typical_one(path):
    readings = truth("2027-06-12")
    files = read_pv(dated(path, readings, "%b %d, %I:%M %p"), "P")
    assert_reads_as(files, readings)
    assert "no year" in notes(files)


def test_a_logger_that_writes_on_change_needs_the_longest_step(path):
    chance = random.Random(0)
    seconds = sorted({0, 7200, *(chance.randrange(7200) for _ in range(300))})
    start = datetime(2021, 6, 12, 10)
    write(path, "t,P (kW)", (f"{start + timedelta(seconds=second)},6" for second in seconds))
    with pytest.raises(InputError, match=r"unevenly spaced.*pv\.step_minutes"):
        read_pv(path, "P")
    assert energy(read_pv(path, "P", step_minutes=5)) == pytest.approx(6 * (2 + 5 / 60))


def test_a_date_and_hour_in_one_number_is_never_taken_for_an_epoch(path):
    hours = truth(minutes=60)
    write(path, "t,P (W)", (f"{r.start:%Y%m%d%H}.0,{r.w}" for r in hours))
    assert_reads_as(read_pv(path, "P"), hours)
    write(path, "t,P (W)", (f"{int(f'{r.start:%Y%m%d%H}'):.9E},{r.w}" for r in hours))
    with pytest.raises(InputError, match="a spreadsheet took for a number"):
        read_pv(path, "P")


def test_a_number_with_an_exponent_is_no_date(path):
    rows = (f"9.9E+01,{r.start:%F},{r.start:%T},{r.w}" for r in QUARTERS)
    assert_reads_as(read_pv(write(path, "Type,Date,Time,P (W)", rows), "P"), QUARTERS)
