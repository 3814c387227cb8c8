"""Numbers, units and running totals."""

import pytest

from capfirm import InputError
from tests.reading.exports import (
    assert_reads_as,
    energy,
    notes,
    read_pv,
    read_weather,
    rows_of,
    truth,
    with_totals,
    write,
)

QUARTERS = truth()
KWH = sum(r.wh for r in QUARTERS) / 1000


@pytest.fixture
def path(tmp_path):
    return tmp_path / "pv.csv"


def values(path, cells, **keys):
    rows = (f"2021-06-12 {hour:02}:00;{cell}" for hour, cell in enumerate(cells))
    return rows_of(read_pv(write(path, "t;P (kW)", rows), "P", **keys))["value"].to_list()


@pytest.mark.parametrize(
    "cells",
    [
        ["0.5", "1234.5", "1234"],
        ["0,5", "1.234,5", "1.234"],
        ["0.5", "1,234.5", "1,234"],
        [",5", "1 234,5", "1\u202f234"],
        ["5e-1", "1'234.5", "1.234E3"],
        ["0,5 kW", "1234,5kW", "+1234"],
    ],
)
def test_marks(path, cells):
    assert values(path, cells) == [0.5, 1234.5, 1234]


def test_a_mark_that_reads_both_ways_needs_the_key(path):
    cells = ["0", "1,234", "2,345"]
    with pytest.raises(InputError, match=r"row 3: '1,234' is ambiguous.*pv\.decimal"):
        values(path, cells)
    assert values(path, cells, decimal=",") == [0, 1.234, 2.345]
    assert values(path, cells, decimal=".") == [0, 1234, 2345]
    with pytest.raises(InputError, match="decimal comma"):
        values(path, ["0,5", "1"], decimal=".")


def test_blanks_are_not_zeros(path):
    cells = ["1", "", "NaN", "#N/A", "--", "-9999", "off", "-1", "2"]
    with pytest.raises(InputError, match=r"row 8: 'off' .* pv\.missing"):
        values(path, cells)
    assert values(path, cells, missing=("OFF", -1)) == [1, *[None] * 7, 2]


def test_decimal_commas_in_a_comma_separated_file_are_refused(path):
    write(path, "t,P (kW)", (f"{r.start:%F %T},{r.w // 1000},{r.w % 1000}" for r in QUARTERS))
    with pytest.raises(InputError, match="more cells"):
        read_pv(path, "P")


def test_the_unit_is_never_guessed(path):
    write(path, "t,plain,P [W],U (V)", (f"{r.start:%F %T},{r.w},{r.w},230" for r in QUARTERS))
    with pytest.raises(InputError, match=r"not stated\. Set pv\.unit"):
        read_pv(path, "plain")
    with pytest.raises(InputError, match="is in V"):
        read_pv(path, "U")


def test_output_counted_as_negative(path):
    write(path, "t,P (W)", (f"{r.start:%F %T},{-r.w}" for r in QUARTERS))
    with pytest.raises(InputError, match="export_negative"):
        read_pv(path, "P")
    assert_reads_as(read_pv(path, "P", export_negative=True), QUARTERS)


def counter(path, pairs):
    return write(path, "t,E (Wh)", (f"{r.end:%F %T},{total}" for r, total in pairs))


@pytest.mark.parametrize("totals", [{"start": 3e7}, {"daily": True}])
def test_a_running_total_is_recognised(path, totals):
    files = read_pv(counter(path, with_totals(QUARTERS, **totals)), "E")
    assert_reads_as(files, QUARTERS)
    assert "running total" in notes(files)


def test_a_total_runs_on_from_one_file_to_the_next(tmp_path):
    pairs = list(with_totals(QUARTERS, 3e7))
    for name, part in (("b", pairs[:50]), ("a", pairs[50:150]), ("c", pairs[149:])):
        counter(tmp_path / f"{name}.csv", part)
    assert_reads_as(read_pv(tmp_path, "E"), QUARTERS)


def test_a_total_that_restarts_at_noon(path):
    pairs = [*with_totals(QUARTERS[:150], 3e7), *with_totals(QUARTERS[150:])]
    assert_reads_as(read_pv(counter(path, pairs), "E"), QUARTERS)


def test_a_total_that_reads_zero_while_the_inverter_sleeps(path):
    pairs = [(r, total if 2 < r.utc.hour < 20 else 0) for r, total in with_totals(QUARTERS, 3e7)]
    assert_reads_as(read_pv(counter(path, pairs), "E"), QUARTERS)


def test_a_changed_meter_leaves_a_blank_and_no_spike(path):
    pairs = [*with_totals(QUARTERS[:150], 3e5), *with_totals(QUARTERS[150:], 9e7)]
    assert_reads_as(read_pv(counter(path, pairs), "E"), QUARTERS[:150] + QUARTERS[151:])


def test_what_a_total_gained_in_a_gap_is_not_spread_or_lumped(path):
    pairs = list(with_totals(QUARTERS, 3e7))
    files = read_pv(counter(path, pairs[:140] + pairs[150:]), "E")
    assert_reads_as(files, QUARTERS[:140] + QUARTERS[151:])
    assert "they stay gaps" in notes(files)


def test_energy_per_interval_is_not_taken_for_a_total(path):
    write(path, "t,E (Wh)", (f"{r.start:%F %T},{r.wh}" for r in QUARTERS))
    assert energy(read_pv(path, "E")) == pytest.approx(KWH)


def test_a_total_in_a_unit_of_power_is_noted(path):
    write(path, "t,E", (f"{r.end:%F %T},{total}" for r, total in with_totals(QUARTERS, daily=True)))
    assert "like a running total" in notes(read_pv(path, "E", unit="W"))


@pytest.mark.parametrize(
    ("unit", "per_w_m2"),
    [("kW/m2", 1e-3), ("Wh/m2", 0.25), ("J/m2", 900), ("MJ/m2", 9e-4), ("J/cm2", 0.09)],
)
def test_units_of_sunlight(path, unit, per_w_m2):
    write(path, "t,g", (f"{r.start:%F %T},{r.ghi * per_w_m2:.6f}" for r in QUARTERS))
    assert_reads_as(read_weather(path, "g", irradiance_unit=unit), QUARTERS, "irradiance_w_m2")


@pytest.mark.parametrize("per_w_m2", [1e-3, 900])
def test_sunlight_that_is_plainly_not_in_watts_is_refused(path, per_w_m2):
    write(path, "t,g", (f"{r.start:%F %T},{r.ghi * per_w_m2:.6f}" for r in QUARTERS))
    with pytest.raises(InputError, match=r"weather\.irradiance_unit"):
        read_weather(path, "g")


@pytest.mark.parametrize(("name", "message"), [("DNI", "direct or the diffuse"), ("POA", "tilted")])
def test_other_irradiances_are_not_taken_for_the_global_horizontal(path, name, message):
    write(path, f"t,{name}", (f"{r.start:%F %T},{r.ghi}" for r in QUARTERS))
    with pytest.raises(InputError, match=message):
        read_weather(path, name)


def test_fahrenheit_without_a_unit_is_refused(path):
    write(path, "t,g,air", (f"{r.start:%F %T},{r.ghi},{r.air * 1.8 + 32}" for r in QUARTERS))
    with pytest.raises(InputError, match=r"weather\.temperature_unit"):
        read_weather(path, "g", "air")


@pytest.mark.parametrize("separator", ",;")
def test_whole_watts_with_points_between_the_thousands(path, separator):
    rows = (f"{r.start:%F %T}{separator}{r.w:_}".replace("_", ".") for r in QUARTERS)
    assert_reads_as(read_pv(write(path, f"t{separator}P (W)", rows), "P"), QUARTERS)
