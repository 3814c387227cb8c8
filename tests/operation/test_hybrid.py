"""Running a plant with wind: alone, beside PV, and when its inputs are missing."""

import numpy as np
import polars as pl
import pytest

from capfirm.core.errors import CapfirmError
from capfirm.operation.nomination import Nomination
from tests.operation.desk import DAY, before
from tests.wind_farm import hybrid_measurements

DATA = hybrid_measurements(days=8)
TOMORROW = DATA.filter(~before("2021-06-07T22:00Z") & before("2021-06-08T22:00Z"))
WIND = {"path": "wind.csv", "power": "wind", "unit": "kW"}
OWN = {"forecast": {"path": "own.csv", "power": "wind_forecast"}}
SPEED = {"path": "own.csv", "wind_speed": "speed", "irradiance": None, "temperature": None}
CERC = {"preset": "cerc-dsm-2024"}


@pytest.fixture
def farm(desk):
    DATA.write_csv(desk.folder / "wind.csv")
    DATA.write_csv(desk.folder / "own.csv")
    return desk


def wind_alone(desk, weather=None, **wind):
    operation = {"battery_ratio": 0}
    desk.configure(pv=None, weather=weather, wind=WIND | wind, tender=CERC, operation=operation)


def stored(desk):
    row = desk.mart("nominations").to_dicts()[-1]
    return row["is_fallback"], row["forecast_basis"], " ".join(row["warnings"])


def test_wind_alone_follows_its_own_forecast_and_no_later_reading(farm, capsys):
    wind_alone(farm, **OWN)
    plan = farm.nominate()
    assert stored(farm) == (False, "own", "")
    assert "No battery, with 1,000 kW of wind, at 100" in capsys.readouterr().err
    assert np.corrcoef(plan["forecast_kw"], TOMORROW["wind_forecast"])[0, 1] > 0.9

    [settled] = farm.settle().to_dicts()
    generated_mwh = settled["export_mwh"] + settled["curtailed_mwh"]
    assert generated_mwh == pytest.approx(TOMORROW["wind"].sum() / 4000)

    calm = pl.when(before("2021-06-07T14:00Z")).then("wind").otherwise(0)
    DATA.with_columns(calm).write_csv(farm.folder / "wind.csv")
    assert farm.nominate(dry_run=True)["engagement_kw"].equals(plan["engagement_kw"])


def test_a_hybrid_is_revised_and_settled_from_its_charge_at_midnight(farm, set_clock):
    farm.configure(
        wind=WIND | OWN,
        site={"pv_oversizing": 0.5, "wind_oversizing": 0.8},
        tender=CERC | {"revision_times": ["03:00"]},
        battery={"soc_initial": 0.6},
        dispatch={"controllers": ["rolling"]},
    )
    farm.nominate()
    set_clock("2021-06-08T03:00+02:00")
    DATA.filter(before("2021-06-07T23:00Z")).write_csv(farm.folder / "wind.csv")
    farm.nominate(None, revise=True)
    assert stored(farm)[2].startswith("No wind was read in the last 120 minutes.")
    engaged = farm.mart("engagements")
    built_kw = 0.5 * engaged["pv_forecast_kw"] + 0.8 * engaged["wind_forecast_kw"]
    np.testing.assert_allclose(engaged["forecast_kw"], built_kw)

    farm.put("pv", DATA)
    DATA.write_csv(farm.folder / "wind.csv")
    assert farm.settle()["revision"].to_list() == [2]
    steps = farm.mart("settled_dispatch")
    generated_kw = steps["pv_used_kw"] + steps["wind_used_kw"] + steps["curtailed_kw"]
    expected_kw = 0.5 * TOMORROW["power"] + 0.8 * TOMORROW["wind"]
    np.testing.assert_allclose(generated_kw, expected_kw, atol=0.01)
    first = steps.row(0, named=True)
    stored_kwh = (0.95 * first["charge_kw"] - first["discharge_kw"] / 0.95) / 4
    assert first["soc_kwh"] - stored_kwh == pytest.approx(300, abs=0.01)


def test_a_sound_plan_is_not_revised_on_a_guess(farm, set_clock):
    farm.configure(
        pv=None, weather=None, wind=WIND | OWN, tender=CERC | {"revision_times": ["03:00"]}
    )
    farm.nominate()
    set_clock("2021-06-08T03:00+02:00")
    (farm.folder / "wind.csv").unlink()
    with pytest.raises(CapfirmError, match="less is known now"):
        farm.nominate(None, revise=True)


def test_a_blank_in_the_night_s_wind_is_not_settled_as_a_calm(farm, set_clock, capsys):
    wind_alone(farm)
    farm.nominate()
    is_read = before("2021-06-07T23:00Z") | ~before("2021-06-08T02:00Z")
    DATA.filter(is_read).write_csv(farm.folder / "wind.csv")
    set_clock("2021-06-09T06:30+02:00")
    assert farm.settle().is_empty()
    assert "cannot be settled yet: wind is missing for 180 minutes" in capsys.readouterr().err


def test_a_generator_of_size_zero_needs_no_readings(farm):
    farm.configure(wind=WIND | {"path": "nowhere.csv"}, site={"wind_oversizing": 0})
    farm.nominate()
    assert stored(farm) == (False, "weather", "")


def test_an_own_forecast_that_lacks_the_day_gives_way_to_past_wind(farm):
    DATA.filter(before("2021-06-07T22:00Z")).write_csv(farm.folder / "own.csv")
    wind_alone(farm, **OWN)
    assert farm.nominate()["forecast_kw"].min() > 0
    assert stored(farm)[:2] == (True, "history")
    assert f"no own forecast of wind for {DAY}" in stored(farm)[2]


@pytest.mark.parametrize("basis", ["own", "weather", "none"])
def test_a_new_farm_is_planned_on_whatever_is_known_of_its_wind(farm, basis):
    TOMORROW.write_csv(farm.folder / "wind.csv")
    wind_alone(farm, **{"own": OWN, "weather": {"weather": SPEED}, "none": {}}[basis])
    plan = farm.nominate()
    assert stored(farm)[:2] == (True, basis)
    assert "sun" not in stored(farm)[2] and plan["engagement_kw"].mean() > 50
    if basis == "own":
        np.testing.assert_allclose(plan["forecast_kw"], TOMORROW["wind_forecast"])
    elif basis == "weather":
        assert np.corrcoef(plan["forecast_kw"], TOMORROW["speed"])[0, 1] > 0.9
    else:
        np.testing.assert_allclose(plan["forecast_kw"], 300, atol=40)


def test_pv_keeps_its_forecast_when_the_wind_has_no_history(farm):
    alone = farm.nominate(dry_run=True)["forecast_kw"]
    TOMORROW.write_csv(farm.folder / "wind.csv")
    farm.configure(wind=WIND)
    farm.nominate()
    assert stored(farm)[:2] == (True, "none")
    np.testing.assert_allclose(farm.mart("engagements")["pv_forecast_kw"], alone)


def test_an_older_record_in_the_outbox_has_the_pv_s_forecast(farm, monkeypatch):
    monkeypatch.setattr("capfirm.operation.ledger.enter_if_free", lambda ledger: None)
    forecast_kw = tuple(farm.nominate()["forecast_kw"])
    [record] = farm.folder.glob("*.nominations-*/*.json")
    older = record.read_text().replace('"pv_forecast_kw"', '"forecast_kw"')
    assert Nomination.model_validate_json(older).pv_forecast_kw == forecast_kw
