"""Forecasts from files to marts: no look-ahead, right scores, and the user's own forecasts."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from capfirm.core.errors import InputError
from capfirm.core.solar import sun_at
from capfirm.preparation.forecasts import forecast
from capfirm.preparation.history import read_history
from capfirm.preparation.loading import load
from capfirm.preparation.staging import stage
from capfirm.settings.load import load_study
from capfirm.warehouse.runs import recorded_run
from tests.forecasting.histories import HONEST
from tests.plant import measurements, write_study
from tests.preparation.studies import forecast_marts

DAY = date(2021, 6, 10)
DEADLINE = datetime(2021, 6, 9, 14, tzinfo=UTC)  # 16:00 in Paris
TIME = pl.col("time")


@pytest.mark.parametrize(
    ("step_minutes", "offset_minutes", "label"), [(15, 0, "start"), (60, 30, "end")]
)
def test_no_file_row_after_the_deadline_changes_the_day(
    tmp_path, step_minutes, offset_minutes, label
):
    data = measurements(days=12, step_minutes=step_minutes)
    data = data.with_columns(TIME + timedelta(minutes=offset_minutes))
    # A gap that the next reading fills, unless that one is blank too.
    gap = TIME.is_between(DEADLINE - timedelta(minutes=30), DEADLINE, closed="left")
    data = data.with_columns(power=pl.when(~gap).then("power"))
    noise = pl.Series(np.random.default_rng(0).random(len(data)))
    later = TIME >= DEADLINE
    midnight = DEADLINE + timedelta(hours=8)
    other_weather = later & ~TIME.is_between(midnight, midnight + timedelta(1))
    blank = TIME.is_between(DEADLINE, DEADLINE + timedelta(hours=4))
    other = data.with_columns(
        power=pl.when(~later).then("power").when(~blank).then(pl.col("power") * noise),
        ghi=pl.when(other_weather).then(pl.when(~blank).then(900 * noise)).otherwise("ghi"),
        temp=pl.when(other_weather).then(30 * noise).otherwise("temp"),
    )

    def issued(name, rows):
        (tmp_path / name).mkdir()
        path = write_study(
            tmp_path / name,
            rows,
            pv={"label": label},
            weather={"label": label},
            forecast={"training": "walk-forward", "warmup_days": 5},
        )
        methods = [{}, {"pvusa_fit": "clear-sky"}, HONEST, {"training": "all"}]
        return [
            [
                *marts["pv"].filter(day=DAY)["forecast_kw"],
                *marts["scenarios"].filter(day=DAY)["pv_kw"],
            ]
            for marts in forecast_marts(path, *methods)
        ]

    before, after = issued("before", data), issued("after", other)
    assert [len(values) for values in after] == [96 * 5] * 4
    assert [a == b for a, b in zip(before, after, strict=True)] == [True, True, True, False]


def test_tomorrow_is_forecast_as_the_backtest_will_forecast_it(tmp_path):
    data = measurements(days=11)
    keys = HONEST | {"warmup_days": 5}
    [marts] = forecast_marts(write_study(tmp_path, data, forecast=keys))
    so_far = data.with_columns(power=pl.when(TIME < DEADLINE).then("power"))
    study = load_study(write_study(tmp_path, so_far, forecast=keys))
    with recorded_run(study, "run", tmp_path / "live.duckdb") as run:
        load(run)
        stage(run, through=DAY)
        live = forecast(run, read_history(run), [DAY]).generators["pv"].scenarios[DAY]
    backtest = marts["scenarios"].filter(day=DAY).sort("scenario", "period_start")["pv_kw"]
    assert np.array_equal(1000 * live.power.ravel(), backtest)


def test_the_skill_mart_equals_scores_worked_from_the_other_marts(tmp_path):
    path = write_study(tmp_path, measurements("2021-10-24", days=10), forecast={"scenarios": 7})
    variants = [{}, HONEST | {"warmup_days": 5}, {"reduce_from": 40}]
    for keys, marts in zip(variants, forecast_marts(path, *variants), strict=True):
        [mart] = marts["forecast_skill"].filter(forecaster="model").to_dicts()
        expected = textbook_scores(marts, load_study(path).site, "reduce_from" not in keys)
        assert {name: mart[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def textbook_scores(marts, site, equally_likely):
    pv = marts["pv"].drop_nulls("forecast_kw")
    error = (pv["forecast_kw"] - pv["pv_kw"]).to_numpy() / 1000
    crps, energy, variogram, members = [], [], [], []
    for (day,), rows in pv.group_by("day", maintain_order=True):
        y = rows["pv_kw"].to_numpy() / 1000
        drawn = marts["scenarios"].filter(day=day).sort("scenario", "period_start")
        x = drawn["pv_kw"].to_numpy().reshape(-1, len(y)) / 1000
        p = drawn["probability"].to_numpy()[:: len(y)]
        apart = x[:, None] - x
        crps += list(p @ abs(x - y) - np.einsum("i,j,ijt->t", p, p, abs(apart)) / 2)
        miss, spread = (np.sqrt(np.mean(z**2, axis=-1)) for z in (x - y, apart))
        energy.append(p @ miss - p @ spread @ p / 2)
        i, j = np.triu_indices(len(y), 1)
        variogram.append(
            np.mean((abs(y[i] - y[j]) ** 0.5 - p @ abs(x[:, i] - x[:, j]) ** 0.5) ** 2)
        )
        members.append(x)
    scores = {
        "days": len(members),
        "bias": error.mean(),
        "mae": abs(error).mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "crps": np.mean(crps),
        "energy_score": np.mean(energy),
        "variogram_score": np.mean(variogram),
    }
    if equally_likely:
        y, levels = pv["pv_kw"].to_numpy() / 1000, np.arange(1, 10)[:, None] / 10
        q = np.quantile(np.hstack(members), levels[:, 0], axis=0)
        middles = (pv["period_start"] + timedelta(minutes=7.5)).to_numpy()
        daytime = sun_at(middles, site).elevation_deg > 0
        scores["pinball"] = np.maximum(levels * (y - q), (1 - levels) * (q - y)).mean()
        scores["coverage_80"] = ((q[0] <= y) & (y <= q[-1]))[daytime].mean()
    return scores


def own_scenarios(data, probabilities=(0.25, 0.75)):
    return pl.concat(
        data.select("time", scenario=number, probability=weight, pv_kw=pl.col("power") * share)
        for number, (weight, share) in enumerate(zip(probabilities, (0.6, 1.0), strict=True))
    )


def test_own_files_reach_the_marts_even_if_they_run_beyond_the_pv(tmp_path):
    longer = measurements("2021-05-29", days=14)
    measured = TIME.is_between(
        DEADLINE - timedelta(days=8, hours=16), DEADLINE + timedelta(hours=8), closed="left"
    )
    other_days = own_scenarios(longer.filter(~measured), (0.5, 0.5))
    pl.concat([own_scenarios(longer.filter(measured)), other_days]).write_csv(tmp_path / "s.csv")
    hourly = longer.group_by_dynamic("time", every="1h").agg(pv_kw=pl.col("power").mean())
    hourly.write_csv(tmp_path / "p.csv")
    path = write_study(tmp_path, longer.filter(measured))

    point, scenarios = forecast_marts(path, {"point_path": "p.csv"}, {"scenarios_path": "s.csv"})
    by_hour = point["pv"].group_by_dynamic("period_start", every="1h").agg(pl.mean("error_kw"))
    assert len(by_hour) == 9 * 24
    assert by_hour["error_kw"].to_numpy() == pytest.approx(0, abs=1e-5)
    assert set(scenarios["scenarios"]["probability"]) == {0.25, 0.75}
    pv = scenarios["pv"]
    assert pv["forecast_kw"].to_numpy() == pytest.approx(0.9 * pv["pv_kw"].to_numpy(), abs=1e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pv_kw": pl.col("pv_kw") * 1000}, "Give kW"),
        ({"pv_kw": pl.col("pv_kw") / 1000}, "not MW"),
        ({"probability": pl.col("probability") / 2}, "add up to 0.5"),
        ({"probability": TIME.dt.hour() / 24}, "changes during"),
    ],
)
def test_own_scenarios_that_cannot_be_right_are_refused(tmp_path, change, words):
    data = measurements(days=2)
    own_scenarios(data).with_columns(**change).write_csv(tmp_path / "own.csv")
    with pytest.raises(InputError, match=f"own.csv.*{words}"):
        forecast_marts(write_study(tmp_path, data, forecast={"scenarios_path": "own.csv"}))
