"""`capfirm init`: what it infers, what it asks for, and the study it writes."""

import io
import re
import tomllib
from datetime import timedelta
from pathlib import Path

import pytest

import capfirm
from capfirm import InputError
from capfirm.api.init import init
from capfirm.cli import main
from capfirm.settings.load import load_study
from tests.plant import measurements
from tests.reading.exports import truth, with_totals, write
from tests.shared_data import shared

QUARTERS = truth()
SITE_FLAGS = "--latitude 42 --longitude 9 --timezone Europe/Paris --capacity-kw 8"
SITE = {
    "site.latitude": 42,
    "site.longitude": 9,
    "site.timezone": "Europe/Paris",
    "site.capacity_kw": 8,
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pv(header="time,P (W)", row=lambda r: f"{r.start:%F %T},{r.w}", readings=QUARTERS):
    return write(Path("pv.csv"), header, map(row, readings))


def unclear_pv():
    """Its column, unit and order of dates are all open."""
    return pv("t,a,b", lambda r: f"{r.start:%d/%m/%Y %H:%M},{r.w},{r.wh}", truth("2021-06-01"))


def command(line):
    return main(["init", *line.split()])


def written(path="study.toml"):
    load_study(path)
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))


def type_on_a_terminal(monkeypatch, *replies):
    keyboard = io.StringIO("".join(f"{reply}\n" for reply in replies))
    keyboard.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", keyboard)


@pytest.mark.system
def test_the_study_passes_check_and_runs(prefect_api):
    measurements(days=21).write_csv("data.csv")
    study = init("data.csv", "data.csv", settings=SITE | {"site.capacity_kw": 1000}, out="a/b.toml")
    keys = written(study)
    assert keys["pv"] == {"path": "../data.csv", "power": "power", "unit": "kW"}
    assert keys["weather"] == {"path": "../data.csv", "irradiance": "ghi", "temperature": "temp"}
    capfirm.check(study)
    one_case = re.sub(r"(?m)^battery_ratios = .*", "battery_ratios = [1]", study.read_text())
    one_case = re.sub(r"(?m)^m.._duration_h = .*", "", one_case)
    study.write_text(one_case.replace("search = true", "search = false"))  # to be quick
    assert capfirm.run(study, workers=1)["export_mwh"].min() > 0


def test_off_a_terminal_every_missing_flag_is_named_at_once(capsys):
    unclear_pv()
    assert command("pv.csv") == 2
    message = capsys.readouterr().err
    for flag in (*SITE_FLAGS.split()[::2], "--power", "--unit", "--set pv.date_order"):
        assert flag in message
    assert not Path("study.toml").exists()
    assert command(f"pv.csv {SITE_FLAGS} --power b --unit Wh --set pv.date_order=day-first") == 0
    keys = {"path": "pv.csv", "power": "b", "unit": "Wh", "date_order": "day-first"}
    assert written()["pv"] == keys


def test_on_a_terminal_it_asks_and_asks_again_after_a_mistake(monkeypatch, capsys):
    unclear_pv()
    replies = ["142", "42", "9", "Europe/Pari", "Europe/Paris", "", "8", "c", "a", "day-first"]
    type_on_a_terminal(monkeypatch, *replies)
    assert command("pv.csv") == 0
    assert "Did you mean 'Europe/Paris'" in capsys.readouterr().err
    assert written()["site"] == {key.removeprefix("site."): SITE[key] for key in SITE}
    assert written()["pv"].items() >= {"power": "a", "unit": "W"}.items()


def test_a_closed_terminal_writes_nothing(monkeypatch):
    pv()
    type_on_a_terminal(monkeypatch, "42")
    assert command("pv.csv") == 2
    assert not Path("study.toml").exists()


def test_a_study_is_replaced_only_when_asked(monkeypatch):
    pv()
    study = write(Path("study.toml"), "# mine")
    assert command(f"pv.csv {SITE_FLAGS}") == 2
    type_on_a_terminal(monkeypatch, "")
    assert command(f"pv.csv {SITE_FLAGS}") == 2
    assert study.read_text() == "# mine\n"
    type_on_a_terminal(monkeypatch, "y")
    assert command(f"pv.csv {SITE_FLAGS}") == 0
    assert command(f"pv.csv {SITE_FLAGS} --force --name other") == 0
    assert written()["name"] == "other"


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["Consumption (W)", "Production (W)", "Grid (W)"], "Production (W)"),
        (["Pa (kW)", "Ptot (kW)", "U (V)"], "Ptot (kW)"),
        (["Yield (kWh)", "PV power (W)", "Irradiance"], "PV power (W)"),
        (["Total generation (W)", "Photovoltaik (W)", "Wind (W)"], "Photovoltaik (W)"),
        (["PV to grid (W)", "PV to battery (W)", "PV (W)"], "PV (W)"),
        (["DC power (W)", "AC power (W)", "Reactive power"], "AC power (W)"),
    ],
)
def test_the_column_of_output_is_found(names, chosen):
    def row(r):
        return f"{r.start:%F %T}," + ",".join(str(r.kw if "(k" in name else r.w) for name in names)

    assert written(init(pv(",".join(["t", *names]), row), settings=SITE))["pv"]["power"] == chosen


def test_inverters_are_not_chosen_between_but_can_be_added(capsys):
    pv("t,Inverter 1 (W),Inverter 2 (W)", lambda r: f"{r.start:%F %T},{r.w / 2},{r.w / 2}")
    assert command(f"pv.csv {SITE_FLAGS}") == 2
    assert "--power" in capsys.readouterr().err
    both = '["Inverter 1", "Inverter 2"]'
    assert main(["init", "pv.csv", *SITE_FLAGS.split(), "--power", both]) == 0
    assert written()["pv"]["power"] == ["Inverter 1", "Inverter 2"]


def test_a_unit_is_inferred_only_where_one_alone_fits():
    pv("t,energy", lambda pair: f"{pair[0].end:%F %T},{pair[1]}", with_totals(QUARTERS, 1e6))
    assert written(init("pv.csv", settings=SITE))["pv"]["unit"] == "Wh"
    pv("t,value", lambda r: f"{r.start:%F %T},{r.wh / 1000}")  # or kW on a dull day
    with pytest.raises(InputError, match="--unit"):
        init("pv.csv", settings=SITE, force=True)


def test_the_rating_of_another_plant_is_asked_for():
    settings = SITE | {"site.capacity_kw": 1000}
    with pytest.raises(InputError, match="--pv-capacity-kw"):
        init(pv(), settings=settings)
    assert written(init(pv(), settings=settings | {"pv.capacity_kw": 8}))["pv"]["capacity_kw"] == 8


def test_whole_days_that_end_at_midnight_have_end_stamps():
    study = init(pv(row=lambda r: f"{r.end:%F %T},{r.w}"), settings=SITE)
    assert written(study)["pv"]["label"] == "end"
    assert "label" not in written(init(pv(), settings=SITE, force=True))["pv"]


def test_files_that_disagree_need_a_rule():
    for name, scale in (("a", 1), ("b", 0.9)):
        rows = (f"{r.start:%F %T},{r.w * scale}" for r in QUARTERS)
        write(Path("logs", f"{name}.csv"), "t,P (W)", rows)
    with pytest.raises(InputError, match=r"--set pv\.repeats"):
        init("logs", settings=SITE)


def test_without_a_plant_the_weather_gives_the_place_and_the_output():
    head = ["latitude,longitude,utc_offset_seconds", "-21.3,55.5,0", ""]
    names = "time,dew_point_2m (°C),temperature_2m (°C),direct_radiation,shortwave_radiation"
    write(Path("w.csv"), head, names, (f"{r.utc:%FT%H:%M},3,{r.air},1,{r.ghi}" for r in QUARTERS))
    assert command("w.csv --from-weather --timezone Indian/Reunion --capacity-kw 500") == 0
    keys = written()
    assert (keys["site"]["latitude"], keys["pv"]) == (-21.3, {"from_weather": True})
    assert keys["weather"]["irradiance"] == "shortwave_radiation"
    assert keys["weather"]["temperature"] == "temperature_2m (°C)"


def test_too_few_days_for_the_recommended_forecast_leave_it_as_a_comment():
    study = init(pv(), settings=SITE)
    assert "forecast" not in written(study)
    assert '# training = "walk-forward"' in study.read_text()


def test_odd_names_stay_text():
    name = 'P "\\n\n[operation] é (W)'
    study = init(pv('t,"' + name.replace('"', '""') + '"'), settings=SITE)
    assert written(study)["pv"]["power"] == name
    assert "operation" not in written(study)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pv.csv old.csv", "no day in common"),
        ("absent.csv", "no file at"),
        ("pv.csv --out pv.csv --force", "ends in .toml"),
        ("pv.csv --latitude north", "site.latitude"),
        ("pv.csv --power Q", "no column 'Q'"),
        ("pv.csv --set pv.lable=end", "Did you mean 'label'"),
        ("pv.csv --set grid.battery_ratios=[1]", "cannot be set here"),
        ("pv.csv --irradiance ghi", "no weather file"),
        ("pv.csv --tilt-deg 20", "--azimuth-deg"),
    ],
)
def test_mistakes(capsys, line, message):
    pv()
    write(Path("old.csv"), "t,ghi", (f"{r.start:%F %T},{r.ghi}" for r in truth("2019-06-12")))
    assert command(f"{SITE_FLAGS} {line}") == 2
    assert message in capsys.readouterr().err
    assert not Path("study.toml").exists()


@pytest.mark.parametrize(
    ("files", "capacity_kw", "columns"),
    [
        (("liege/data.csv", "liege/*MAR*"), 466.4, ("power_output", "SWD", "TT2M")),
        (("reunion/*.txt", "reunion/*.nc"), 49.14, ("pv_power_W", "ssrd", "t2m")),
        (("bangkok/pv", "bangkok/*.csv"), 8, ("Ptot (kW)", "Inwp", "Tnwp")),
        (("exports/pvsyst.csv",) * 2, 6000, ("E_Grid", "GlobHor", "T Amb")),
        (("exports/pvgis.csv",) * 2, 1000, ("P", ("Gb(i)", "Gd(i)", "Gr(i)"), "T2m")),
    ],
)
def test_real_files_need_only_their_site(files, capacity_kw, columns):
    settings = SITE | {"site.timezone": "UTC", "site.capacity_kw": capacity_kw}
    study = load_study(init(*(shared("data") / file for file in files), settings=settings))
    assert (study.pv.power, study.weather.irradiance, study.weather.temperature) == columns


def test_irradiance_and_temperature_may_be_named_as_two_files():
    pv()
    write(Path("sun.csv"), "time,GHI (W/m2)", (f"{r.start:%F %T},{r.ghi}" for r in QUARTERS))
    write(Path("air.csv"), "time,Air (°C)", (f"{r.start:%F %T},{r.air}" for r in QUARTERS))
    assert command(f"pv.csv sun.csv air.csv {SITE_FLAGS}") == 0
    weather = written()["weather"]
    assert weather["path"] == ["sun.csv", "air.csv"] and weather["temperature"] == "Air (°C)"


def test_a_glob_of_pv_files_that_the_shell_expanded_is_not_taken_for_weather(capsys):
    assert command(f"pv_0612.csv pv_0613.csv {SITE_FLAGS}") == 2
    assert "a glob in quotes" in capsys.readouterr().err


def test_weather_given_as_pv_points_to_the_flag_for_it(capsys):
    pv("time,Solar Zenith Angle,GHI,Pressure", lambda r: f"{r.start:%F %T},45,{r.ghi},990")
    assert command(f"pv.csv {SITE_FLAGS}") == 2
    assert "--from-weather" in capsys.readouterr().err


def test_an_empty_column_is_never_chosen():
    pv("t,PV power (W),Solar (W),Output (W)", lambda r: f"{r.start:%F %T},,0,{r.w}")
    assert written(init("pv.csv", settings=SITE))["pv"]["power"] == "Output (W)"


@pytest.mark.parametrize(("digits", "chosen"), [(0, "Pac (W)"), (3, "Yield (kWh)")])
def test_power_comes_before_a_counter_of_the_pv_only_if_that_is_coarse(digits, chosen):
    rows = (f"{r.end:%F %T},{wh / 1000:.{digits}f},{r.w}" for r, wh in with_totals(QUARTERS))
    write(Path("pv.csv"), "t,Yield (kWh),Pac (W)", rows)
    assert written(init("pv.csv", settings=SITE))["pv"]["power"] == chosen


def test_a_folder_of_pv_and_weather_is_taken_apart():
    write(Path("site/meter.csv"), "t,P (W)", (f"{r.start:%F %T},{r.w}" for r in QUARTERS))
    for day in (12, 13, 14):
        rows = (f"{r.start:%F %T},{r.ghi}" for r in QUARTERS if r.start.day == day)
        write(Path(f"site/sky/sun_{day}.csv"), "t,Solar irradiance", rows)
    study = init("site", settings=SITE)
    assert written(study)["pv"]["path"] == "site/**/meter.csv"
    assert written(study)["weather"]["path"] == "site/**/sun_*.csv"


@pytest.mark.parametrize(
    ("zone", "late_minutes", "inferred"),
    [
        ("Europe/Paris", 0, {}),
        ("UTC", 0, {"timezone": "UTC"}),
        ("UTC", 30, {"timezone": "UTC", "label": "instant"}),
        ("Etc/GMT-5", 0, {}),  # no usual convention fits, so `check` will warn
    ],
)
def test_the_sun_shows_the_clock_of_weather_that_states_none(zone, late_minutes, inferred):
    data = measurements(days=30, step_minutes=60)
    clock = (data["time"] + timedelta(minutes=late_minutes)).dt.convert_time_zone(zone)
    data.select("ghi", time=clock.dt.replace_time_zone(None)).write_csv("w.csv")
    weather = written(init(None, "w.csv", settings=SITE))["weather"]
    assert weather == {"path": "w.csv", "irradiance": "ghi"} | inferred


def test_kutch_needs_only_its_site():
    site = dict(zip(SITE, (23.542, 68.542, "Asia/Kolkata", 1000), strict=True))
    weather = load_study(init(None, shared("data/kutch"), settings=site)).weather
    found = weather.irradiance, weather.temperature, weather.timezone, weather.label
    assert found == ("ghi", "temp_air_1", "UTC", "end")


def test_an_archive_of_forecasts_is_known_by_its_issue_times():
    rows = (
        f"{r.start - timedelta(days):%F} 06:00,{r.start:%F %T},{r.ghi * days}"
        for r in QUARTERS
        for days in (1, 2)
    )
    write(Path("w.csv"), "Model run,Valid time,GHI (W/m2)", rows)
    assert written(init(pv(), "w.csv", settings=SITE))["weather"]["issued"] == "Model run"


@pytest.mark.parametrize("name", ["kWh", "Reading"])
def test_a_running_total_as_large_as_the_rating_is_not_taken_for_power(name):
    pv(
        f"t,{name}",
        lambda pair: f"{pair[0].end:%F %T},{pair[1] / 1000}",
        with_totals(QUARTERS, 7e6),
    )
    assert "is a running total" in init("pv.csv", settings=SITE).read_text()
