"""Wind and hybrid plants from files to the forecast marts and the engagements."""

from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from capfirm.core.errors import InputError
from tests.plant import measurements, run_study, table, write_study
from tests.preparation.studies import forecast_marts, with_farm

DATA = with_farm(measurements(days=12))
WIND = {"path": "data.csv", "power": "wind", "unit": "kW"}
SPEED = {"wind_speed": "speed"}
IN_UTC = {"timezone": "UTC"}  # so that every day is whole
DAY = date(2021, 6, 10)
DEADLINE = datetime(2021, 6, 9, 14, tzinfo=UTC)  # 16:00 in Paris


def test_each_generator_has_its_rows_and_the_older_marts_hold_pv(tmp_path):
    [marts] = forecast_marts(write_study(tmp_path, DATA, site=IN_UTC, wind=WIND, weather=SPEED))
    generation, scenarios = marts["generation"], marts["generation_scenarios"]
    read = generation.join(DATA, left_on="period_start", right_on="time")
    for name, column in {"pv": "power", "wind": "wind"}.items():
        rows = read.filter(generator=name)
        assert len(rows) == 12 * 96
        assert rows["output_kw"].to_numpy() == pytest.approx(rows[column].to_numpy())
        assert np.corrcoef(rows["output_kw"], rows["forecast_kw"])[0, 1] > 0.8
    assert len(scenarios) == 4 * len(generation)
    assert set(scenarios["probability"]) == {0.25}
    assert marts["generation_skill"]["generator"].to_list() == ["pv"] * 3 + ["wind"] * 3

    [alone] = forecast_marts(write_study(tmp_path, file="alone.toml", site=IN_UTC))
    assert_frame_equal(marts["pv"], alone["pv"])
    assert_frame_equal(marts["forecast_skill"][:, :6], alone["forecast_skill"][:, :6])
    assert marts["scenarios"]["pv_kw"].equals(scenarios.filter(generator="pv")["output_kw"])
    assert set(alone["generation"]["generator"]) == {"pv"}
    assert len(marts["calibration"]) == len(marts["generation_calibration"]) / 2 == 19


def test_wind_alone_leaves_the_marts_of_pv_empty(tmp_path):
    weather = SPEED | {"irradiance": None, "temperature": None}
    [marts] = forecast_marts(write_study(tmp_path, DATA, pv=None, wind=WIND, weather=weather))
    assert {name for name, rows in marts.items() if rows.is_empty()} == {
        "pv",
        "scenarios",
        "forecast_skill",
        "calibration",
    }
    crps = dict(marts["generation_skill"].select("forecaster", "crps").rows())
    assert crps["model"] < 0.6 * crps["climatology"]


@pytest.mark.parametrize(
    ("key", "pv"),
    [("scenarios_path", {}), ("point_path", None), ("point_path", {"forecast": {"power": "ghi"}})],
)
def test_files_of_pv_forecasts_are_refused_where_they_do_not_fit(tmp_path, key, pv):
    study = write_study(tmp_path, DATA, pv=pv, wind=WIND, weather=None, forecast={key: "own.csv"})
    with pytest.raises(InputError, match=f"forecast.{key}: "):
        forecast_marts(study)


@pytest.mark.system
def test_no_wind_after_a_deadline_changes_an_earlier_engagement(tmp_path):
    def engagements(name, data):
        folder = tmp_path / name
        folder.mkdir()
        study = write_study(
            folder,
            data,
            wind=WIND | {"forecast": {"power": "wind_ahead"}},
            weather=SPEED,
            forecast={"training": "walk-forward", "warmup_days": 5},
            grid={"battery_ratios": [1]},
            dispatch={"planners": ["point", "stochastic"]},
        )
        run_study(study, folder / "w.duckdb")
        return table(
            folder / "w.duckdb",
            "SELECT planner, day, period_start, engagement_kw FROM marts.dispatch ORDER BY ALL",
        )

    wind = pl.col("wind")
    calmer = DATA.with_columns(pl.when(pl.col("time") < DEADLINE).then(wind).otherwise(wind / 3))
    before, after = engagements("a", DATA), engagements("b", calmer)
    is_earlier = pl.col("day") <= DAY
    assert before.filter(is_earlier)["day"].n_unique() == 3
    assert_frame_equal(before.filter(is_earlier), after.filter(is_earlier), abs_tol=1e-6)
    assert not before.filter(~is_earlier).equals(after.filter(~is_earlier))


def test_the_dispatch_mart_shares_curtailment_between_the_generators(tmp_path):
    study = write_study(
        tmp_path,
        DATA,
        site={"pv_oversizing": 2, "wind_oversizing": 0.5},
        wind=WIND,
        weather=SPEED,
        grid={"battery_ratios": [1]},
        dispatch={"planners": ["point"]},
    )
    run_study(study, tmp_path / "w.duckdb")
    steps = table(tmp_path / "w.duckdb", "FROM marts.dispatch")
    steps = steps.join(DATA, left_on="period_start", right_on="time")
    pv_kw, wind_kw = 2 * steps["power"].to_numpy(), 0.5 * steps["wind"].to_numpy()
    kept = 1 - steps["curtailed_kw"].to_numpy() / np.maximum(pv_kw + wind_kw, 1e-9)
    assert (kept[(pv_kw > 10) & (wind_kw > 10)] < 0.9).any()
    assert steps["pv_used_kw"].to_numpy() == pytest.approx(kept * pv_kw, abs=0.01)
    assert steps["wind_used_kw"].to_numpy() == pytest.approx(kept * wind_kw, abs=0.01)
