"""The Great Expectations suites, on data that they must stop."""

import json
from dataclasses import astuple
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import capfirm
from capfirm.preparation import validation
from capfirm.preparation.checking import gate_dispatch, gate_staged
from capfirm.preparation.validation import SUITES_FOLDER, gate, screen, validate
from capfirm.settings.load import load_study
from capfirm.warehouse.reader import upgraded_copy
from capfirm.warehouse.runs import Run
from tests.plant import measurements, run_study, table, write_study


@pytest.fixture
def run(sized, tmp_path):
    database = upgraded_copy(sized[1], tmp_path / "draft.duckdb", tmp_path / "spill")
    yield Run(load_study(sized[0]), "run", tmp_path, database)
    database.close()


def test_a_failed_gate_names_the_rows_is_stored_and_loses_nothing(warehouse, tmp_path):
    before = table(warehouse, "FROM marts.sizing ORDER BY ALL")
    in_watts = write_study(tmp_path, measurements().with_columns(pl.col("power") * 1000))
    with pytest.raises(capfirm.InputError, match=r"pv.unit(.|\n)*data.csv, period_start 2021-06"):
        run_study(in_watts, warehouse)
    failed = "FROM marts.expectations JOIN marts.runs USING (run_id) WHERE NOT success"
    assert capfirm.query(failed, warehouse=warehouse).select("suite", "status").rows() == [
        ("inputs", "failed")
    ]
    assert table(warehouse, "FROM marts.sizing ORDER BY ALL").equals(before)


@pytest.mark.parametrize(
    ("damage", "expectation"),
    [
        ("engagement_kw = 1100", "engagement is within its bounds"),
        ("engagement_kw = engagement_kw + 200", "keeps to the ramps"),
        ("grid_kw = 1100", "within the grid connection"),
        ("curtailed_kw = -5", "PV used lies between"),
        ("discharge_kw = 1100", "within the battery's power"),
        ("charge_kw = 5, discharge_kw = 5", "never charges and discharges at once"),
        ("soc_kwh = 0", "state of charge is within its bounds"),
        ("pv_used_kw = pv_used_kw + 1", "Power balances"),
        ("soc_kwh = soc_kwh + 1", "Stored energy balances"),
        ("soc_kwh = 'nan'", "Every set-point is a number"),
    ],
)
def test_the_dispatch_suite_stops_one_bad_step(run, damage, expectation):
    last = run.database.value("SELECT max(solve_id) FROM results.dispatch")
    run.database.execute(
        f"UPDATE results.dispatch SET {damage} "
        "WHERE solve_id = ? AND hour(step_start) = 10 AND minute(step_start) = 0",
        last,
    )
    with pytest.raises(capfirm.CapfirmError, match=f"{expectation}.* 1 of 2 rows.*\n *day 2021-06"):
        gate_dispatch(run, last - 2)


@pytest.mark.parametrize(
    ("damage", "expectation"),
    [
        ("UPDATE intermediate.periods SET pv_kw = NULL WHERE minute_of_day = 720", "has PV"),
        ("UPDATE intermediate.periods SET pv_kw = -1 WHERE minute_of_day = 720", "0 and 1.5"),
        ("UPDATE intermediate.periods SET irradiance_w_m2 = 3000", "irradiance lies"),
        ("INSERT INTO intermediate.periods FROM intermediate.periods", "appears once"),
        ("UPDATE intermediate.days SET periods = 80", "is whole"),
    ],
)
def test_the_staged_suite_stops_bad_periods(run, damage, expectation):
    run.database.execute(damage)
    with pytest.raises(capfirm.CapfirmError, match=expectation):
        gate_staged(run)


def test_an_empty_table_does_not_pass(run):
    rows = pl.DataFrame(schema=dict.fromkeys(columns_of("inputs"), pl.Float64))
    with pytest.raises(capfirm.InputError, match="There are rows to check"):
        gate(run, "inputs", rows, [], capfirm.InputError, quick=True)


def expectations_of(suite):
    return json.loads((SUITES_FOLDER / f"{suite}.json").read_text("utf-8"))["expectations"]


def columns_of(suite):
    return [expectation["kwargs"]["column"] for expectation in expectations_of(suite)]


def suite_of(folder, kind, **options):
    expectation = {"type": kind, "description": "It holds.", "kwargs": {"column": "x", **options}}
    (folder / "suite.json").write_text(json.dumps({"name": "s", "expectations": [expectation]}))
    return folder / "suite.json"


def test_a_misspelt_expectation_does_not_pass(tmp_path):
    suite = suite_of(tmp_path, "expect_column_values_to_be_betwen", max_value=1)
    assert screen(suite, pl.DataFrame({"x": [1]})) is None
    with pytest.raises(capfirm.CapfirmError, match="misspelt"):
        validate(suite, pl.DataFrame({"x": [1]}))


def test_what_the_screen_cannot_read_is_left_to_great_expectations(tmp_path, monkeypatch):
    suite_of(tmp_path, "expect_column_values_to_be_between", max_value=1, strict_max=True)
    monkeypatch.setattr(validation, "SUITES_FOLDER", tmp_path)
    run = SimpleNamespace(expectations=[])
    with pytest.raises(capfirm.InputError, match="1 of 2 rows"):
        gate(run, "suite", pl.DataFrame({"x": [0, 1]}), [], capfirm.InputError, quick=True)


@pytest.mark.parametrize("suite", [path.stem for path in sorted(SUITES_FOLDER.glob("*.json"))])
def test_the_screen_agrees_with_great_expectations(suite):
    """On good rows, on odd ones up to and just past `mostly`, and on columns without a value."""
    generator, successes = np.random.default_rng(0), set()
    odd = [None, np.nan, np.inf, -np.inf, 1e9, -1e9]
    for bad_values in ([], [1e9] * 2, [1e9] * 2 + [None], [-1e9] * 3, odd, [None] * 200):
        columns = {}
        for expectation in expectations_of(suite):
            options = expectation["kwargs"]
            values = np.linspace(options.get("min_value", -1), options.get("max_value", 1), 200)
            values = [*bad_values, *values[1 : 199 - len(bad_values)], *values[[0, -1]]][:200]
            columns[options["column"]] = [values[i] for i in generator.permutation(200)]
        rows = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Float64))
        quick, thorough = (way(SUITES_FOLDER / f"{suite}.json", rows) for way in (screen, validate))
        assert sorted(map(astuple, quick)) == sorted(map(astuple, thorough))
        successes.add(all(verdict.success for verdict in quick))
    assert successes == {True, False}
