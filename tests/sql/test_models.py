import re

import pytest
from polars.testing import assert_frame_equal

from capfirm import CapfirmError
from capfirm.warehouse import models
from capfirm.warehouse.reader import reading
from tests.plant import broken_keys, in_order

CASE = "planner controller battery_ratio price_eur_per_mwh"
# Outside scripts read these columns. Add to them, and never take one away.
PROMISED = {
    "pv": "day period_start pv_kw forecast_kw error_kw",
    "scenarios": "day period_start scenario probability pv_kw",
    "dispatch": f"{CASE} day period_start engagement_kw grid_kw pv_used_kw charge_kw discharge_kw "
    "soc_kwh",
    "daily": f"{CASE} day planned_profit_eur export_mwh revenue_eur withdrawal_eur penalty_eur",
    "sizing": f"{CASE} days export_mwh revenue_eur withdrawal_eur penalty_eur lifetime_cycles "
    "batteries lcoe_eur_per_mwh net_eur_per_mwh",
    "best_size": f"{CASE} net_eur_per_mwh",
    "bid": "planner controller battery_ratio break_even_eur_per_mwh",
}


@pytest.mark.parametrize("mart", PROMISED)
def test_the_promised_marts_are_filled(sized, mart):
    with reading(sized[1]) as database:
        rows = database.frame(f"FROM marts.{mart} WHERE study = 'plant'")
    promised = rows.select(PROMISED[mart].split())
    assert len(promised.drop_nulls()) == len(rows) > 0


def test_every_mart_and_column_is_described_in_the_database(sized):
    with reading(sized[1]) as database:
        undescribed = database.rows(
            """
            SELECT table_name, column_name FROM duckdb_columns()
            WHERE schema_name = 'marts' AND coalesce(comment, '') = ''
            UNION ALL SELECT view_name, '' FROM duckdb_views()
            WHERE NOT internal AND comment IS NULL
            UNION ALL SELECT table_name, '' FROM duckdb_tables() WHERE comment IS NULL
            """
        )
    assert undescribed == []


def test_every_mart_has_study_and_every_model_states_its_grain(database):
    for model in models.models():
        assert "row per" in model.description.lower(), model.name
        if model.name.startswith("marts."):
            assert "study" in database.frame(f"FROM {model.name}").columns, model.name


def test_every_mart_declares_a_key_that_is_unique_and_never_null(sized):
    with reading(sized[1]) as database:
        assert broken_keys(database) == {}


def test_a_repeated_row_breaks_the_key(database):
    for _ in range(2):
        database.execute("INSERT INTO results.calibration VALUES ('plant', 0.5, 0.4, 'pv')")
    assert broken_keys(database) == {"marts.calibration": 1, "marts.generation_calibration": 1}


def test_the_glossary_has_no_dead_entries(database):
    columns = database.rows(
        "SELECT column_name FROM duckdb_columns() "
        "JOIN meta.models ON model = schema_name || '.' || table_name"
    )
    assert models.glossary().keys() - {name for (name,) in columns} == set()


def test_each_model_pasted_into_a_prompt_gives_what_is_stored(sized):
    with reading(sized[1]) as database:
        for model in models.models():
            if model.materialized != "view":
                pasted = in_order(database.frame(model.sql))
                stored = in_order(database.frame(f"FROM {model.name}"))
                assert_frame_equal(pasted, stored, abs_tol=1e-6)


def test_no_view_that_a_mart_reads_calls_if_which_duckdb_1_cannot_bind():
    read = {model.name for model in models.models() if model.name.startswith("marts.")}
    for model in reversed(models.models()):
        if model.name in read and model.materialized == "view":
            read |= model.reads
            assert not re.search(r"(?i)\bif\(", model.sql), f"Write CASE in {model.name}."


def test_an_installation_without_its_sql_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(models, "SQL_FOLDER", tmp_path)
    with pytest.raises(CapfirmError, match="Install it again"):
        models.sql_files("marts")
