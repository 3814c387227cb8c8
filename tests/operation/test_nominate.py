import shutil
import zoneinfo
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest
from filelock import FileLock

from capfirm.api import operation as api
from capfirm.cli import main
from capfirm.core.errors import CapfirmError, InputError
from capfirm.operation.day_ahead import days_due, nominate_day
from capfirm.operation.ledger import Ledger
from capfirm.settings.load import load_study
from tests.operation.desk import DAY, before, lawful_csv
from tests.plant import measurements, table, write_study

WALK_FORWARD = {
    "training": "walk-forward",
    "warmup_days": 5,
    "model": "adaptive",
    "scenario_model": "conditional",
}


def the_nomination(desk):
    [row] = desk.mart("nominations").to_dicts()
    lawful_csv(row["csv_path"])
    return row | {"warnings": " ".join(row["warnings"])}


def test_the_command_needs_no_run_and_prints_the_path(desk, capsys):
    desk.warehouse.unlink()
    desk.configure(name='Île d\'Yeu / "2"', operation={"battery_ratio": 0.75})
    assert main(["nominate", str(desk.study), "--warehouse", str(desk.warehouse)]) == 0

    out, err = capsys.readouterr()
    rows, stored = lawful_csv(out.strip()), the_nomination(desk)
    assert (len(rows), rows[0]["period_start"]) == (96, "2021-06-08T00:00:00+02:00")
    assert max(float(row["engagement_kw"]) for row in rows) > 400
    assert "battery from [operation], price from the only value in [grid]" in err
    assert "Warning" not in err
    assert stored["issued_at"] == datetime.fromisoformat("2021-06-07T13:00Z")
    assert stored["deadline"] == datetime.fromisoformat("2021-06-07T14:00Z")
    assert (stored["is_late"], stored["is_fallback"], stored["is_binding"]) == (False, False, True)
    written = [float(row["engagement_kw"]) for row in rows]
    assert desk.mart("engagements")["engagement_kw"].to_list() == written


@pytest.mark.parametrize(
    ("day", "periods", "offsets"),
    [
        (date(2021, 3, 28), 92, ("+01:00", "+02:00")),
        (date(2020, 10, 25), 100, ("+02:00", "+01:00")),
    ],
)
def test_days_on_which_the_clock_changes_are_nominated_and_settled(desk, day, periods, offsets):
    data = measurements(str(day - timedelta(6)))
    desk.put("pv", data.with_columns(pl.col("power") * 0.4664))
    desk.put("weather", data)
    desk.configure(site={"capacity_kw": 466.4}, operation={"decimals": 0})

    rows = lawful_csv(desk.nominate(day)["csv_path"][0], 466.4)

    assert len(rows) == periods
    assert (rows[0]["period_start"][-6:], rows[-1]["period_start"][-6:]) == offsets
    assert all(row["engagement_kw"].lstrip("-").isdigit() for row in rows)
    assert desk.settle()["day"].to_list() == [day]
    assert len(desk.mart("settled_dispatch")) == periods


@pytest.fixture
def packaged_time_zones():
    """Python takes its rules from the tzdata package, as it does on Windows."""
    usual = zoneinfo.TZPATH
    zoneinfo.reset_tzpath([])
    zoneinfo.ZoneInfo.clear_cache()
    yield
    zoneinfo.reset_tzpath(usual)
    zoneinfo.ZoneInfo.clear_cache()


@pytest.mark.system
def test_a_zone_whose_rules_have_changed_is_nominated_on_one_clock(
    desk, set_clock, packaged_time_zones
):
    """Morocco's rules changed in September 2026, and libraries carry rules of different ages."""
    data = measurements("2026-12-15")
    desk.put("pv", data)
    desk.put("weather", data)
    desk.configure(site={"timezone": "Africa/Casablanca", "latitude": 33})
    midnight = datetime(2026, 12, 22, tzinfo=zoneinfo.ZoneInfo("Africa/Casablanca"))
    for minutes, ratio in ((-300, 0.5), (-30, 1), (30, 2)):  # all after the deadline
        set_clock((midnight + timedelta(minutes=minutes)).isoformat())
        rows = lawful_csv(desk.nominate(midnight.date(), battery_ratio=ratio)["csv_path"][0])
    assert (len(rows), rows[0]["period_start"]) == (96, midnight.isoformat())
    assert desk.mart("nominations")["is_binding"].to_list() == [False, True, False]


@pytest.mark.parametrize("forecast", [{"training": "all"}, WALK_FORWARD])
def test_pv_after_the_deadline_is_not_used(desk, forecast):
    desk.configure(forecast=forecast)

    def engagement(pv):
        desk.put("pv", pv)
        plan = nominate_day(Ledger(load_study(desk.study), desk.warehouse), DAY).nomination
        assert not plan.is_fallback
        return plan.engagement_kw

    def halved(rows):
        return desk.data.with_columns(power=pl.col("power") * pl.when(rows).then(0.5).otherwise(1))

    known = before("2021-06-07T14:00Z")
    plan = engagement(desk.data.filter(known))
    assert engagement(halved(~known)) == plan
    assert engagement(halved(known)) != plan


@pytest.mark.parametrize(
    ("weather", "basis", "warning"),
    [
        (before("2021-06-07T22:00Z"), "history", "no weather forecast for 2021-06-08"),
        (before("2021-06-08T10:00Z"), "history", "minutes of the daylight"),
        (before("2021-06-08T09:00Z") | ~before("2021-06-08T11:00Z"), "weather", "120 minutes"),
        (~before("2021-06-07T22:00Z"), "history", "weather files were left out"),
    ],
    ids=["late", "partial", "gap", "no past weather"],
)
def test_lacking_weather_gives_a_flagged_fallback(desk, capsys, weather, basis, warning):
    desk.put("weather", desk.data.filter(weather))
    plan = desk.nominate()
    stored = the_nomination(desk)
    assert (stored["is_fallback"], stored["forecast_basis"]) == (True, basis)
    assert warning in stored["warnings"] and warning in capsys.readouterr().err
    assert stored["csv_path"].endswith("-r1-fallback.csv")
    assert plan["engagement_kw"].max() > 400


def test_a_missing_weather_file_gives_a_flagged_fallback(desk):
    shutil.rmtree(desk.folder / "weather")
    desk.nominate()
    stored = the_nomination(desk)
    assert (stored["is_fallback"], stored["forecast_basis"]) == (True, "history")
    assert "there is no file" in stored["warnings"]


def test_a_study_without_weather_needs_no_fallback(desk):
    desk.configure(weather=None)
    desk.nominate()
    stored = the_nomination(desk)
    assert (stored["is_fallback"], stored["forecast_basis"]) == (False, "history")


def test_an_own_forecast_that_lacks_the_day_gives_way_to_ours(desk):
    own = desk.data.filter(before("2021-06-07T22:00Z")).select("time", pv_kw="power")
    own.write_csv(desk.folder / "own.csv")
    desk.configure(forecast={"point_path": "own.csv"})
    desk.nominate()
    stored = the_nomination(desk)
    assert (stored["is_fallback"], stored["forecast_basis"]) == (True, "weather")
    assert "point_path" in stored["warnings"]


def test_a_short_history_is_flagged_and_still_uses_the_weather(desk):
    desk.configure(forecast=WALK_FORWARD)
    desk.nominate(date(2021, 6, 4))
    stored = the_nomination(desk)
    assert "warm-up" in stored["warnings"] and "Only 2 usable day(s)" in stored["warnings"]
    assert (stored["is_fallback"], stored["forecast_basis"]) == (True, "weather")


def test_without_history_the_plan_can_be_kept_on_a_dark_day(desk):
    desk.put("pv", desk.data.filter(~before("2021-06-07T22:00Z")).with_columns(power=0.0))
    desk.nominate()
    stored = the_nomination(desk)
    assert (stored["is_fallback"], stored["forecast_basis"]) == (True, "none")
    [settled] = desk.settle().to_dicts()
    assert settled["breaches"] == 0
    assert settled["profit_eur"] == pytest.approx(stored["planned_profit_eur"], abs=0.05)


def test_a_plan_without_history_warns_of_the_penalties_that_it_pays(desk):
    desk.configure(
        tender={"preset": "seci-solar-storage-2025"},
        battery={"duration_h": 4},
        operation={"battery_ratio": 2},
        currency={"code": "INR", "per_eur": 100},
    )
    desk.put("pv", desk.data.filter(~before("2021-06-07T22:00Z")))
    desk.nominate()
    [stored] = desk.mart("nominations").to_dicts()
    assert stored["forecast_basis"] == "none" and desk.settle()["penalty_eur"].item() > 0
    assert any("penalties" in warning for warning in stored["warnings"])


def test_a_plant_without_a_battery_is_nominated_and_settled(desk):
    desk.configure(
        tender={"preset": "cerc-dsm-2024"},
        dispatch={"wear_cost_eur_per_mwh": "auto"},
        operation={"battery_ratio": 0},
    )
    assert desk.nominate()["engagement_kw"].max() > 400
    desk.put("pv", desk.data)
    assert desk.settle()["export_mwh"].item() > 3
    assert desk.mart("settled_dispatch")["discharge_kw"].max() == 0


@pytest.mark.parametrize("source", ["pv", "weather"])
def test_a_broken_new_file_is_left_out(desk, source):
    sound = desk.nominate()
    (desk.folder / source / "b.csv").write_text("<html>502 Bad Gateway</html>\n")
    plan = desk.nominate()
    assert plan["is_fallback"][0]
    assert plan["engagement_kw"].equals(sound["engagement_kw"])
    assert "b.csv was left out" in desk.mart("nominations")["warnings"][1][0]


def test_new_weather_is_used_although_the_loaded_meter_file_broke(desk):
    sound = desk.nominate()
    desk.put("weather", desk.data.filter(before("2021-06-07T22:00Z")))
    desk.settle()
    desk.put("weather", desk.data)
    (desk.folder / "pv" / "a.csv").write_text("")
    plan = desk.nominate()
    assert plan["is_fallback"][0]
    assert plan["engagement_kw"].equals(sound["engagement_kw"])


def test_a_revision_is_a_new_row_and_file_and_a_repeat_is_neither(desk, set_clock, capsys):
    first = Path(desk.nominate()["csv_path"][0])
    text = first.read_text()
    first.unlink()
    assert desk.nominate()["revision"][0] == 1
    desk.nominate(battery_ratio=1)
    set_clock("2021-06-07T16:01+02:00")
    desk.nominate(battery_ratio=2)

    assert "Revision 2 was on time, and stays binding" in capsys.readouterr().err
    stored = desk.mart("nominations")
    assert stored.select("revision", "battery_ratio", "is_late", "is_binding").rows() == [
        (1, 0.5, False, False),
        (2, 1.0, False, True),
        (3, 2.0, True, False),
    ]
    assert first.read_text() == text
    assert sorted(map(str, first.parent.iterdir())) == stored["csv_path"].to_list()


def test_a_dry_run_shows_the_plan_and_records_nothing(desk, capsys):
    real = desk.nominate()
    files = {path: path.read_bytes() for path in desk.folder.rglob("*") if path.is_file()}
    flags = ["--dry-run", "--ratio", "2", "--price", "300", "--out", str(desk.folder / "trial")]
    assert main(["nominate", str(desk.study), "--warehouse", str(desk.warehouse), *flags]) == 0

    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 2 + 96 and "2021-06-08T23:45:00+02:00" in out
    assert "Dry run" in err and "2,000 kWh" in err
    trial = desk.nominate(dry_run=True)
    assert trial["engagement_kw"].equals(real["engagement_kw"])
    assert trial.select("revision", "csv_path").row(0) == (None, None)
    assert {path: path.read_bytes() for path in desk.folder.rglob("*") if path.is_file()} == files


def test_a_price_is_given_and_shown_in_the_study_s_currency(desk, capsys):
    desk.configure(currency={"code": "INR", "per_eur": 100})
    main(["nominate", str(desk.study), "--price", "3000", "--warehouse", str(desk.warehouse)])
    err, stored = capsys.readouterr().err, the_nomination(desk)
    assert stored["price_eur_per_mwh"] == 30
    assert "at 3,000 INR/MWh" in err and f"{100 * stored['planned_profit_eur']:,.2f} INR" in err


def test_a_file_of_the_same_name_is_not_overwritten(desk):
    taken = desk.folder / "plant-2021-06-08-r1.csv"
    taken.write_text("sent yesterday")
    assert desk.nominate(out=desk.folder)["csv_path"][0].endswith("-r1.2.csv")
    assert taken.read_text() == "sent yesterday"


def test_nothing_is_stored_if_the_csv_cannot_be_written(desk):
    with pytest.raises(CapfirmError, match="--out"):
        desk.nominate(out=desk.study)
    assert Ledger(load_study(desk.study), desk.warehouse).first_day() is None


def test_a_busy_warehouse_does_not_hold_up_a_nomination(desk, monkeypatch, set_clock, capsys):
    monkeypatch.setattr("capfirm.operation.ledger.PATIENCE_S", 0)
    with FileLock(f"{desk.warehouse}.lock"):
        lawful_csv(desk.nominate()["csv_path"][0])
        assert desk.nominate()["revision"][0] == 1
        assert desk.nominate(battery_ratio=1)["revision"][0] == 2
    assert "Another run is writing" in capsys.readouterr().err

    set_clock("2021-06-07T20:00+02:00")
    records = {path: path.read_bytes() for path in desk.folder.glob("*.nominations-*/*.json")}
    desk.settle()
    for path, content in records.items():  # as if killed between publishing and tidying
        path.write_bytes(content)
    desk.settle()
    assert len(records) == 2
    assert desk.mart("nominations").select("revision", "is_late").rows() == [(1, False), (2, False)]


@pytest.mark.system
def test_a_schedule_replaces_only_a_fallback_and_makes_up_for_missed_days(desk, set_clock):
    ledger = Ledger(load_study(desk.study), desk.warehouse)

    def scheduled(through):
        due = days_due(ledger, through)
        results = [nominate_day(ledger, day, only_to_improve=True) for day in due]
        return [(result.nomination.day.day, result.nomination.revision) for result in results]

    assert scheduled(DAY - timedelta(1)) == []  # Operation has not begun.
    desk.put("weather", desk.data.filter(before("2021-06-07T22:00Z")))
    assert scheduled(DAY) == [(8, 1)]
    desk.put("pv", desk.data.with_columns(pl.col("power") * 0.9))
    assert scheduled(DAY) == [(8, 1)]
    desk.put("weather", desk.data)
    assert scheduled(DAY) == [(8, 2)]
    assert scheduled(DAY) == []

    set_clock("2021-06-10T15:00+02:00")
    assert [day.day for day in days_due(ledger, date(2021, 6, 11))] == [11, 10, 9]
    set_clock("2021-06-29T15:00+02:00")
    assert days_due(ledger, date(2021, 6, 30))[-1] == date(2021, 6, 23)


def test_an_unsized_study_estimates_its_automatic_wear_cost(desk, capsys):
    desk.configure(dispatch={"wear_cost_eur_per_mwh": "auto"})
    desk.nominate()
    assert "wear cost of 100 €/MWh" in capsys.readouterr().err  # 300 €/kWh over 3,000 cycles


def test_the_recommendation_serves_when_nothing_else_says(warehouse, tmp_path, capsys):
    study = write_study(tmp_path)
    api.nominate(study, DAY, warehouse=warehouse)
    assert "battery from the recommendation" in capsys.readouterr().err
    ratios = "SELECT battery_ratio FROM marts.{}"
    recommended = table(warehouse, ratios.format("bid WHERE is_recommended"))
    assert table(warehouse, ratios.format("nominations")).equals(recommended)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, r"--ratio.*\n  \[operation\]\n  battery_ratio = .*\nOr size"),
        ({"battery_ratio": 0.2}, "at least 0.395"),
        ({"battery_ratio": float("nan")}, "battery_ratio: nan"),
        ({"battery_ratio": 1, "price_eur_per_mwh": -5}, "price_eur_per_mwh: -5"),
        ({"battery_ratio": 1, "day": "8/6/2021"}, "not a date"),
        ({"battery_ratio": 1, "day": "2201-06-08"}, "Check the date"),
    ],
)
def test_a_request_that_cannot_be_met_says_what_to_do(desk, arguments, message):
    desk.configure(operation=None)
    with pytest.raises(InputError, match=message):
        desk.nominate(**arguments)
    assert not (desk.folder / "nominations").exists()
