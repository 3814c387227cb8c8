"""Real files through the whole flow."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.sites import write_site
from tests.plant import run_study, table
from tests.shared_data import shared

REFERENCE = Path(__file__).parents[1] / "reference" / "liege_perfect.csv"
ONE_CASE = {
    "dispatch": {"planners": ["point"]},
    "grid": {"battery_ratios": [0.5], "prices_eur_per_mwh": [100]},
}

pytestmark = pytest.mark.system


def run(site, folder, name=None, **sections):
    shared(f"data/{site}")
    study = write_site(site, folder, name, bid={"search": False}, **sections)
    return run_study(study, folder / "w")


def test_liege_equals_the_independent_reference(tmp_path):
    grid = {"battery_ratios": [0.5, 1, 2], "prices_eur_per_mwh": [50, 100, 400]}
    found = run("liege", tmp_path, dispatch={"planners": ["perfect"]}, grid=grid)
    expected = pl.read_csv(REFERENCE).rename({"annual_profit_eur": "profit_eur"})
    assert set(found["days"]) == {156}
    for column, tolerance in {
        "profit_eur": {"rel": 5e-4},
        "export_mwh": {"rel": 5e-3},
        "lifetime_cycles": {"rel": 5e-3},
        "batteries": {"abs": 0},
        "lcoe_eur_per_mwh": {"abs": 0.5},
        "net_eur_per_mwh": {"abs": 0.5},
    }.items():
        assert list(found[column]) == pytest.approx(list(expected[column]), **tolerance), column


def test_mars_own_files_give_the_same_result(tmp_path):
    weather = {"path": str(shared("data/liege") / "*_MAR_*.csv")}
    weather |= {"irradiance": "SWD", "temperature": "TT2M"}
    from_table = run("liege", tmp_path, **ONE_CASE)
    from_mar = run("liege", tmp_path, "mar", weather=weather, **ONE_CASE)
    assert_frame_equal(from_mar.drop("study"), from_table.drop("study"), rel_tol=1e-4)


def test_bangkoks_minutes_keep_their_energy(tmp_path):
    assert run("bangkok", tmp_path, **ONE_CASE)["days"].item() == 31
    kwh = table(tmp_path / "w", "SELECT sum(pv_kw) / 4 FROM marts.pv").item()
    assert kwh == pytest.approx(741.9, abs=0.05)


def test_reunion_runs_from_its_files_as_they_are(tmp_path):
    sizing = run("reunion", tmp_path, **ONE_CASE)
    assert sizing["days"].item() == pytest.approx(629, abs=10)
    clock = "FROM marts.checks WHERE check_name IN ('clock', 'unit')"
    assert table(tmp_path / "w", clock).is_empty()
