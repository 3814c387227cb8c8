"""A run solves only what it must, and never returns a stale result."""

import signal

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.plant import measurements, run_study, table, write_study
from tests.warehouse.mishaps import exit_code, start

DAYS, PLANNERS, RATIOS = 8, 3, 2


def rerun(warehouse, data=None, **sections):
    """The sizing, and how many case-days had to be solved for it."""
    study = write_study(warehouse.parent, data, **sections)
    sizing = run_study(study, warehouse)
    solved = table(warehouse, "SELECT arg_max(days_solved, finished_at) FROM marts.runs").item()
    return sizing, solved


def test_changing_the_economics_solves_nothing(warehouse):
    before = table(warehouse, "FROM marts.sizing ORDER BY ALL")
    after, solved = rerun(warehouse, economics={"pv_capex_eur_per_kw": 800})
    assert solved == 0
    increase = (0.0802426 + 0.01) * 100_000 / before["export_mwh"]
    assert list(after["lcoe_eur_per_mwh"]) == pytest.approx(
        list(before["lcoe_eur_per_mwh"] + increase)
    )


def test_a_new_price_solves_only_its_cases(warehouse):
    sizing, solved = rerun(warehouse, grid={"prices_eur_per_mwh": [100, 150]})
    assert (len(sizing), solved) == (2 * PLANNERS * RATIOS, DAYS * PLANNERS * RATIOS)


@pytest.mark.system
def test_each_change_solves_again_and_ends_as_an_empty_warehouse_would(warehouse):
    changes = {"dispatch": {"planners": ["stochastic"]}, "grid": {"battery_ratios": [0.5]}}
    for change in (
        {"data": measurements().with_columns(pl.col("power").clip(0, 600))},
        {"pv": {"label": "end"}},
        {"forecast": {"seed": 1}},
        {"tender": {"deadband": 0.02}},
        {"battery": {"charge_efficiency": 0.9}},
        {"dispatch": {"planners": ["stochastic"], "wear_cost_eur_per_mwh": 150}},
    ):
        changes |= change
        sizing, solved = rerun(warehouse, **changes)
        assert solved == sizing["days"].item(), change
    fresh, _ = rerun(warehouse.with_name("fresh.duckdb"), **changes)
    assert_frame_equal(sizing, fresh, rel_tol=1e-12)


@pytest.mark.system
def test_a_search_that_is_killed_solves_nothing_twice(searched, tmp_path):
    study, unbroken = searched
    settling = "capfirm.simulation.solves.gate_dispatch"
    killed = start(study, tmp_path / "w", killed_after=settling, calls=2)
    assert exit_code(killed) == -signal.SIGKILL
    run_study(study, tmp_path / "w")
    solved, reused = table(tmp_path / "w", "SELECT days_solved, days_reused FROM marts.runs").row(0)
    assert reused > DAYS * RATIOS  # more than the grid
    assert solved + reused == table(unbroken, "SELECT days_solved FROM marts.runs").item()
    assert_frame_equal(table(tmp_path / "w", "FROM marts.bid"), table(unbroken, "FROM marts.bid"))
