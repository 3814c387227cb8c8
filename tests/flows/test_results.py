"""What must hold for the marts of any study."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import capfirm
from tests.plant import measurements, run_study, table, write_study

CASE = ["planner", "controller", "battery_ratio", "price_eur_per_mwh"]


def test_the_perfect_planner_earns_most_on_every_day(sized):
    daily = table(sized[1], "FROM marts.daily").pivot(
        "planner", index=["battery_ratio", "day"], values="profit_eur"
    )
    for other in ("point", "stochastic"):
        assert (daily["perfect"] >= daily[other] - 1e-4 * daily["perfect"]).all()
        assert daily["perfect"].sum() > daily[other].sum()


def test_the_perfect_planner_earns_what_it_planned(sized):
    daily = table(sized[1], "FROM marts.daily WHERE planner = 'perfect'")
    assert daily["profit_eur"].to_list() == pytest.approx(list(daily["planned_profit_eur"]), 1e-4)


def test_energy_balances_each_day(sized):
    steps = table(sized[1], "FROM marts.dispatch JOIN marts.pv USING (study, day, period_start)")
    kwh = steps.group_by(*CASE, "day").agg(pl.col("^.*_kw$").sum() / 4)
    losses = 0.05 * kwh["charge_kw"] + (1 / 0.95 - 1) * kwh["discharge_kw"]
    assert (kwh["pv_kw"] - kwh["curtailed_kw"] - losses - kwh["grid_kw"]).abs().max() < 0.05
    assert kwh["discharge_kw"].min() > 299  # the peak minimum: 150 kW for two hours


def test_the_annual_figures_follow_from_the_dispatch(sized):
    """(10) to (16) again, from the set-points alone."""
    case = "planner = 'point' AND battery_ratio = 0.5"
    steps = table(sized[1], f"FROM marts.dispatch WHERE {case}")
    [found] = table(sized[1], f"FROM marts.sizing WHERE {case}").to_dicts()
    to_year = 365 / steps["day"].n_unique() / 4
    hour = steps["period_start"].dt.convert_time_zone("Europe/Paris").dt.hour()
    price = 0.1 + 0.2 * hour.is_between(19, 20)
    short = (steps["engagement_kw"] - 50 - steps["grid_kw"]).clip(0)
    export_mwh = steps["grid_kw"].clip(0).sum() * to_year / 1000
    profit = (price * (steps["grid_kw"] - short * (short + 200) / 1000)).sum() * to_year
    cycles = 20 * steps["discharge_kw"].sum() * to_year / 0.95 / 500
    batteries = -(-cycles // 3000)
    capital = 0.0802426 * (700_000 + batteries * 150_000) + 8500
    assert found["export_mwh"] == pytest.approx(export_mwh)
    assert (found["lifetime_cycles"], found["batteries"]) == (pytest.approx(cycles), batteries)
    assert found["net_eur_per_mwh"] == pytest.approx((profit - capital) / export_mwh, abs=1e-3)


@pytest.mark.system
def test_results_do_not_depend_on_the_number_of_workers(prefect_api, sized, tmp_path):
    capfirm.run(sized[0], warehouse=tmp_path / "three.duckdb", workers=3)
    for mart in ("scenarios", "dispatch", "sizing"):
        query = f"FROM marts.{mart} ORDER BY ALL"
        assert_frame_equal(
            table(tmp_path / "three.duckdb", query), table(sized[1], query), rel_tol=1e-12
        )


@pytest.mark.parametrize(
    ("first", "day", "periods"),
    [
        ("2021-03-25", date(2021, 3, 28), 92),
        ("2021-10-28", date(2021, 10, 31), 100),
        ("2020-02-26", date(2020, 2, 29), 96),
    ],
)
def test_days_follow_the_sites_clock(tmp_path, first, day, periods):
    study = write_study(
        tmp_path,
        measurements(first, days=7),
        dispatch={"planners": ["stochastic"], "controllers": ["oracle", "rolling"]},
        grid={"battery_ratios": [0.5]},
    )
    assert run_study(study, tmp_path / "w")["days"].to_list() == [7, 7]
    steps = table(tmp_path / "w", "FROM marts.dispatch WHERE day = ?", day)
    assert len(steps) == 2 * periods
    peak = steps.filter("is_peak")["period_start"].dt.convert_time_zone("Europe/Paris")
    assert sorted(peak.dt.hour()) == [19] * 8 + [20] * 8
