"""Look-alikes of the exports of inverters, meters and simulators, read with the fewest keys."""

import json
from datetime import datetime, timedelta, timezone
from itertools import groupby

import polars as pl
import pytest

from capfirm import InputError
from tests.reading.exports import (
    assert_reads_as,
    comma,
    read_pv,
    truth,
    with_totals,
    write,
    write_workbook,
)

QUARTERS, FIVES, HOURS = truth(), truth(minutes=5), truth(minutes=60)
WINTER = timezone(timedelta(hours=1))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "export.csv"


def test_solaredge_with_quotes_and_blank_nights(path):
    rows = (f'{r.start:%d/%m/%Y %H:%M},"{r.w or ""}"' for r in QUARTERS)
    write(path, "Time,System Production (W)", rows, encoding="utf-8-sig")
    assert_reads_as(read_pv(path, "System Production (W)"), QUARTERS)


def test_solaredge_api(path):
    values = [{"date": f"{r.start:%F %T}", "value": r.wh or None} for r in QUARTERS]
    energy = {"timeUnit": "QUARTER_OF_AN_HOUR", "unit": "Wh", "values": values}
    assert_reads_as(read_pv(write(path, json.dumps({"energy": energy})), "value"), QUARTERS)


def test_json_with_a_list_for_each_meter(path):
    def meter(kind, scale):
        values = [{"date": f"{r.start:%F %T}", "value": r.w * scale} for r in QUARTERS]
        return {"type": kind, "values": values}

    meters = [meter("Consumption", 2), meter("Production", 1)]
    write(path, json.dumps({"powerDetails": {"unit": "W", "meters": meters}}))
    assert_reads_as(read_pv(path, "Production.value", unit="W"), QUARTERS)


def test_fronius_workbook_with_a_row_of_units(tmp_path):
    head = [
        ["Date and time", "Energy | Symo 8.2-3-M (1)", "Specific yield | Symo", "PV production"],
        ["[dd.MM.yyyy HH:mm]", "[Wh]", "[kWh/kWp]", "[Wh]"],
    ]
    rows = [[f"{r.start:%d.%m.%Y %H:%M}", r.wh, r.wh / 8000, r.wh] for r in FIVES]
    path = write_workbook(tmp_path / "fronius.xlsx", Sheet1=head + rows)
    assert_reads_as(read_pv(path, "PV production"), FIVES)


@pytest.mark.parametrize("first", ["2021-06-12", "2021-10-30", "2021-03-27"])
def test_huawei_marks_summer_time_with_a_word(tmp_path, first):
    readings = truth(first, minutes=60)
    head = [["Plant Report_Ajaccio"], ["Statistical Period", "Irradiation (kWh/㎡)", "Yield (kWh)"]]
    rows = [[f"{r.start:%F %T}{' DST' * bool(r.start.dst())}", "", r.kw] for r in readings]
    path = write_workbook(tmp_path / "huawei.xlsx", Sheet1=head + rows)
    assert_reads_as(read_pv(path, "Yield (kWh)"), readings)


def test_huawei_device_history(path):
    head = ["Time range:,2021-06-12 00:00:00 - 2021-06-14 23:59:59", "Export time:,2021-07-01", ""]
    rows = (f"Roof,/Corse,INV-1,{r.start:%F %T},Grid connected,{r.kw:.3f}" for r in FIVES)
    write(path, head, "Site Name,Domain,Object,Start Time,Inverter status,Active power(kW)", rows)
    assert_reads_as(read_pv(path, "Active power(kW)"), FIVES)


def test_sungrow_with_a_title_and_dashes(path):
    rows = (f"{r.start:%F %T},{r.w or '--'},0,-12" for r in FIVES)
    write(path, "Plant_20210612", "Time,PV(W),Battery(W),Grid(W)", rows)
    assert_reads_as(read_pv(path, "PV(W)"), FIVES)


def test_growatt_newest_first_by_day_only_and_late_by_seconds(tmp_path):
    head = [["Serial number", "AB12"], [], ["Alias", "Time", "Status", "Pac(W)", "Eac_today(kWh)"]]
    rows = [
        ["AB12", f"{r.start + timedelta(seconds=r.w % 17):%F %T}", "Normal", str(r.w), "1.5"]
        for r in reversed(FIVES)
        if r.w
    ]
    path = write_workbook(tmp_path / "growatt.xls", history=head + rows)
    assert_reads_as(read_pv(path, "Pac(W)"), FIVES)


def test_goodwe_writes_the_month_first_with_dots(path):
    rows = (f"{r.start:%m.%d.%Y %T},{r.w},55" for r in FIVES)
    write(path, "Plant Power,,", "Date:06.12.2021,,", "Time,PV(W),SOC(%)", rows)
    assert_reads_as(read_pv(path, "PV(W)"), FIVES)


def test_victron_names_its_zone_and_columns_in_a_second_row(path):
    head = [
        "timestamp,Solar Charger [279],Solar Charger [279],System overview [0]",
        "Indian/Reunion (+04:00),Voltage,PV power,PV - DC-coupled",
        ",V,W,W",
    ]
    rows = (f"{r.utc + timedelta(hours=4):%F %T},52.1,{r.w},{r.w}" for r in reversed(QUARTERS))
    write(path, head, rows)
    assert_reads_as(read_pv(path, "PV power"), QUARTERS)
    assert_reads_as(read_pv(path, "PV - DC-coupled"), QUARTERS)


ENEDIS = [
    "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;Unite;Pas",
    "01234567890123;Courbe de charge;12/06/2021;15/06/2021;Energie active;W;",
    "Horodate;Valeur",
]


def test_enedis_stamps_the_end_of_the_interval(path):
    readings = truth(minutes=30)
    write(path, ENEDIS, (f"{r.end.isoformat()};{r.w}" for r in readings), encoding="utf-8-sig")
    assert_reads_as(read_pv(path, "Valeur"), readings)


def test_a_column_of_units_and_constant_dates(path):
    rows = (f"0123;2021-06-12 00:00:00;2021-06-15 00:00:00;W;{r.start:%F %T};{r.w}" for r in FIVES)
    write(path, "PRM;Date de début;Date de fin;Unité;Horodate;Valeur", rows)
    assert_reads_as(read_pv(path, "Valeur"), FIVES)


def test_dates_and_times_for_both_ends_in_four_columns(path):
    rows = (f"{r.start:%d-%m-%Y;%T};{r.end:%d-%m-%Y;%T};{comma(r.wh / 1000)};kWh" for r in QUARTERS)
    write(path, "From (date);From (time);Until (date);Until (time);Volume;Unit", rows)
    assert_reads_as(read_pv(path, "Volume"), QUARTERS)


def test_a_range_in_each_stamp(path):
    form = "%d.%m.%Y %H:%M"
    rows = (f'"{r.start:{form}} - {r.end:{form}} (CET/CEST)","{r.kw / 1000}"' for r in QUARTERS)
    write(path, '"MTU","Solar - Actual Aggregated [MW]"', rows)
    assert_reads_as(read_pv(path, "Solar - Actual Aggregated [MW]"), QUARTERS)


def test_a_date_and_a_range_of_times(path):
    rows = (f"{r.start:%F};{r.start:%H:%M}-{r.end:%H:%M};{r.w}" for r in QUARTERS)
    assert_reads_as(read_pv(write(path, "Date;Period;P (W)", rows), "P"), QUARTERS)


def numbered(readings, first=1):
    for _, day in groupby(readings, lambda r: r.start.date()):
        yield from (f"{r.start:%F},{number},{r.w}" for number, r in enumerate(day, first))


@pytest.mark.parametrize("start", ["2021-06-12", "2021-03-27", "2021-10-30"])
@pytest.mark.parametrize(
    ("heading", "minutes", "first"),
    [("Period", 15, 1), ("Settlement Period", 30, 1), ("Slot", 15, 0), ("Hour", 60, 1)],
)
def test_numbered_periods_count_through_clock_changes(path, start, heading, minutes, first):
    readings = truth(start, minutes=minutes)
    write(path, f"Date,{heading},P (W)", numbered(readings, first))
    assert_reads_as(read_pv(path, "P"), readings)
    assert_reads_as(read_pv(path, "P", time=("Date", heading)), readings)


def test_half_a_day_of_quarters_is_not_taken_for_half_hours(path):
    write(path, "Date,Period,P (W)", numbered(QUARTERS[:48]))
    with pytest.raises(InputError, match=r"pv\.step_minutes"):
        read_pv(path, "P")
    assert_reads_as(read_pv(path, "P", step_minutes=15), QUARTERS[:48])


def test_a_25th_hour_is_refused_where_no_clock_goes_back(path):
    write(path, "Date,Hour,P (W)", numbered(truth("2021-10-30", minutes=60)))
    with pytest.raises(InputError, match=r"row 50.*past the end"):
        read_pv(path, "P", timezone="UTC")


def test_hours_from_1_to_24_end_their_interval(path):
    rows = (f"{r.start:%F},{r.start.hour + 1},{r.w}" for r in HOURS)
    assert_reads_as(read_pv(write(path, "Date,Hour,P (W)", rows), "P"), HOURS)


def test_a_time_of_day_written_as_hhmm(path):
    rows = (f"{r.start:%Y,%j},{r.start.hour * 100 + r.start.minute},{r.w}" for r in QUARTERS)
    assert_reads_as(read_pv(write(path, "Year,DOY,Time,P (W)", rows), "P"), QUARTERS)


def test_sunny_portal_has_the_date_in_the_file_name(tmp_path):
    for day in (12, 13, 14):
        rows = (f'"=""{r.start:%I:%M %p}""";{r.kw:.3f}' for r in QUARTERS if r.start.day == day)
        write(tmp_path / f"Energy_2021_06_{day}.csv", " ;Power / Mean values [kW]", rows)
    assert_reads_as(read_pv(tmp_path, "Power / Mean values [kW]"), QUARTERS)


def test_sma_counter_and_power_agree(path):
    head = [
        "sep=;",
        "Version CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon|Decimalpoint comma|Precision 3",
        "",
        ";SN: 2130;SN: 2130",
        ";STP 8000;STP 8000",
        ";Total yield;Power",
        ";Counter;Analog",
        "dd.MM.yyyy HH:mm:ss;kWh;kW",
    ]
    rows = (
        f"{r.end:%d.%m.%Y %T};{comma(f'{total / 1000:.3f}')};{comma(f'{r.kw:.3f}')}"
        for r, total in with_totals(FIVES, 41e6)
    )
    write(path, head, rows, encoding="utf-16")
    assert_reads_as(read_pv(path, "Total yield"), FIVES)
    assert_reads_as(read_pv(path, "Power"), FIVES)


def test_solar_log_repeats_its_names_for_each_inverter(path):
    rows = (f"{r.start:%d.%m.%y;%T};1;{r.w // 4};2;{r.w * 3 // 4}" for r in reversed(FIVES))
    write(path, "#Date;Time;INV;Pac;INV;Pac", rows)
    assert_reads_as(read_pv(path, ("Pac #1", "Pac #2"), unit="W"), FIVES)


def test_campbell_logger_stamps_the_end_of_a_mean(path):
    head = [
        '"TOA5","Roof","CR1000","1234","Std.32","CPU:pv.CR1","5678","Quarter"',
        '"TIMESTAMP","RECORD","P_Avg"',
        '"TS","RN","W"',
        '"","","Avg"',
    ]
    write(path, head, (f'"{r.end:%F %T}",{number},{r.w}' for number, r in enumerate(QUARTERS)))
    assert_reads_as(read_pv(path, "P_Avg"), QUARTERS)


def test_enphase_with_offsets_and_a_total(path):
    rows = (f'{r.start:%F %T %z},"{r.wh:,.0f}"' for r in QUARTERS)
    write(path, "Date/Time,Energy Produced (Wh)", rows, 'Total,"154,020"')
    assert_reads_as(read_pv(path, "Energy Produced (Wh)"), QUARTERS)


def test_home_assistant_counter_that_is_sometimes_unavailable(path):
    rows = (
        f"sensor.pv,{'unavailable' if r.utc.hour == 1 else total},{r.utc_end:%FT%T}.000Z"
        for r, total in with_totals(QUARTERS, 5e5)
    )
    write(path, "entity_id,state,last_changed", rows)
    assert_reads_as(read_pv(path, "state", unit="Wh"), QUARTERS)


def test_grafana_with_units_in_the_cells(path):
    rows = (f"{r.start:%F %T},{f'{r.kw} kW' if r.w >= 1000 else f'{r.w} W'}" for r in QUARTERS)
    assert_reads_as(read_pv(write(path, '"Time","PV"', rows), "PV"), QUARTERS)


def test_pvoutput_without_a_header(path):
    rows = (f"{r.start:%Y%m%d,%H:%M},{r.w}" for r in FIVES)
    assert_reads_as(read_pv(write(path, rows), "column 3", unit="W"), FIVES)


def test_a_row_a_day_with_times_as_names(path):
    head = "Date;" + ";".join(f"{r.end:%H:%M}".replace("00:00", "24:00") for r in QUARTERS[:96])
    days = [QUARTERS[at : at + 96] for at in (0, 96, 192)]
    write(path, head, (f"{day[0].start:%F};" + ";".join(str(r.w) for r in day) for day in days))
    assert_reads_as(read_pv(path, "*", unit="W"), QUARTERS)


def test_a_row_a_day_whose_last_column_is_midnight(path):
    head = "Date;" + ";".join(f"{r.end:%H:%M}" for r in QUARTERS[:96])
    days = [QUARTERS[at : at + 96] for at in (0, 96, 192)]
    write(path, head, (f"{day[0].start:%F};" + ";".join(str(r.w) for r in day) for day in days))
    assert_reads_as(read_pv(path, "*", unit="W"), QUARTERS)


def test_pvsyst_ignores_daylight_saving(path):
    readings = truth("2027-06-12", minutes=60)
    head = ["PVSYST V7.2.8", "Simulation date;;28/02/21 13h56", "", "date;E_Grid", "    ;kW", ""]
    rows = (f"{r.utc.astimezone(WINTER):%d/%m/90 %H:%M};{comma(r.kw)}" for r in readings)
    files = read_pv(write(path, head, rows, encoding="latin-1"), "E_Grid")
    assert_reads_as(files, readings)
    assert files[0].simulated


def test_pvwatts_has_no_year(path):
    readings = truth("2027-06-12", minutes=60)
    head = ['"PVWatts: Hourly PV Performance Data"', '"DC System Size (kW):","8"', ""]
    winter = [(r.utc.astimezone(WINTER), r.w) for r in readings]
    rows = (f'"{t.month}","{t.day}","{t.hour}","{w}"' for t, w in winter)
    write(path, head, '"Month","Day","Hour","AC System Output (W)"', rows, '"Totals","","","9"')
    assert_reads_as(read_pv(path, "AC System Output (W)"), readings)


def test_pvgis_json(path):
    hourly = [
        {"time": f"{r.utc:%Y%m%d:%H}30", "P": r.w, "H_sun": 1.0, "T2m": r.air, "WS10m": 1.0}
        for r in HOURS
    ]
    document = {"inputs": {"meteo_data": {"radiation_db": "PVGIS-SARAH2"}}}
    write(path, json.dumps(document | {"outputs": {"hourly": hourly}}))
    assert_reads_as(read_pv(path, "P"), HOURS)


def test_renewables_ninja_gives_utc_beside_local_time(path):
    head = ["# Renewables.ninja Solar PV (Point API)", "# Units: time in UTC, electricity in kW"]
    rows = (f"{r.utc:%F %H:%M},{r.start:%F %H:%M},{r.kw}" for r in HOURS)
    write(path, head, "time,local_time,electricity", rows)
    assert_reads_as(read_pv(path, "electricity", unit="kW"), HOURS)
    assert_reads_as(read_pv(path, "electricity", unit="kW", time="local_time"), HOURS)


@pytest.mark.parametrize("zoned", [True, False])
def test_parquet(tmp_path, zoned):
    times = [r.start if zoned else r.start.replace(tzinfo=None) for r in QUARTERS]
    pl.DataFrame({"t": times, "p": [r.kw for r in QUARTERS]}).write_parquet(tmp_path / "a.parquet")
    assert_reads_as(read_pv(tmp_path / "a.parquet", "p", unit="kW"), QUARTERS)


def test_workbook_with_a_sheet_a_day_and_typed_dates_and_times(tmp_path):
    def sheet(day):
        rows = [r for r in QUARTERS if r.start.day == day]
        cells = [[datetime(2021, 6, day), r.start.time(), r.kw] for r in rows]
        return [["Date", "Heure", "Puissance (kW)"], *cells]

    sheets = {"About": [["Made up"]], **{f"June {day}": sheet(day) for day in (12, 13, 14)}}
    path = write_workbook(tmp_path / "book.xlsx", **sheets)
    assert_reads_as(read_pv(path, "puissance"), QUARTERS)
