"""Files of other formats: earlier ones are migrated, later and foreign ones left untouched."""

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import capfirm
from capfirm.warehouse import models, schema
from capfirm.warehouse.reader import reading
from capfirm.warehouse.writer import writing
from tests.plant import in_order, table, write_study

SIZING = "FROM marts.sizing ORDER BY ALL"


def edit(path, sql):
    with duckdb.connect(path) as connection:
        connection.execute(sql)


def assert_refused(path, message):
    before = path.read_bytes()
    with pytest.raises(capfirm.CapfirmError, match=message):
        capfirm.query("SELECT 1", warehouse=path)
    with pytest.raises(capfirm.CapfirmError, match=message):
        capfirm.check(write_study(path.parent), warehouse=path)
    assert path.read_bytes() == before


def test_a_later_format_is_refused(warehouse):
    edit(warehouse, "UPDATE meta.capfirm SET format_version = 99")
    assert_refused(warehouse, "has format 99.*Upgrade capfirm")


def test_another_programs_database_is_refused(tmp_path):
    edit(tmp_path / "theirs.duckdb", "CREATE TABLE sales AS SELECT 1 AS units")
    assert_refused(tmp_path / "theirs.duckdb", "not a capfirm warehouse")


def test_a_file_that_is_no_database_is_refused(tmp_path):
    (tmp_path / "meter.csv").write_text("time,power\n2021-06-01,3\n")
    assert_refused(tmp_path / "meter.csv", "not a capfirm warehouse")


def test_a_damaged_warehouse_is_refused(warehouse):
    warehouse.write_bytes(warehouse.read_bytes()[:20_000])
    assert_refused(warehouse, "left as it is")


def test_the_file_keeps_the_storage_format_of_duckdb_1(warehouse):
    with duckdb.connect(warehouse, read_only=True) as connection:
        tags = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE path IS NOT NULL"
        assert connection.execute(tags).fetchall() == [("v1.0.0+",)]


@pytest.fixture
def next_migration(monkeypatch, tmp_path):
    """Pretend that a later release, with one more migration, is installed."""
    folder = tmp_path / "next"
    folder.mkdir()
    released = schema.migrations()
    monkeypatch.setattr(schema, "migrations", lambda: [*released, folder])
    return folder / "1.sql"


def test_an_earlier_format_is_read_as_it_is_and_migrated_on_writing(warehouse, next_migration):
    with duckdb.connect(warehouse, read_only=True) as connection:
        sizing = pl.DataFrame(connection.sql(SIZING).to_arrow_table())
    before = warehouse.read_bytes()
    next_migration.write_text("ALTER TABLE results.findings ADD COLUMN severity INTEGER")
    assert_frame_equal(table(warehouse, SIZING), sizing, rel_tol=1e-12)
    assert warehouse.read_bytes() == before
    with writing(warehouse):
        pass
    with duckdb.connect(warehouse, read_only=True) as connection:
        version = connection.execute("FROM meta.capfirm").fetchall()
        assert "severity" in connection.sql("FROM results.findings").columns
    assert version == [(len(schema.migrations()),)]
    assert_frame_equal(table(warehouse, SIZING), sizing, rel_tol=1e-12)


def test_the_kept_empty_warehouse_is_reused_until_the_sql_changes(
    tmp_path, monkeypatch, next_migration
):
    built = []
    monkeypatch.setattr(schema, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(schema, "upgrade", lambda *_: built.append(next_migration.read_text()))
    for number, script in enumerate(["SELECT 1", "SELECT 1", "SELECT 2"]):
        next_migration.write_text(script)
        schema.create(tmp_path / f"{number}.duckdb", tmp_path / "spill")
    assert built == ["SELECT 1", "SELECT 2"] and len(list(schema.CACHE.iterdir())) == 1
    assert (tmp_path / "0.duckdb").read_bytes() == (tmp_path / "1.duckdb").read_bytes()

    monkeypatch.setattr(schema, "CACHE", next_migration / "not a folder")
    schema.create(tmp_path / "uncached.duckdb", tmp_path / "spill")
    assert len(built) == 3


def test_a_failed_migration_changes_nothing(warehouse, next_migration):
    before = warehouse.read_bytes()
    next_migration.write_text("DELETE FROM results.cases; SELECT error('half way')")
    with pytest.raises(duckdb.Error, match="half way"), writing(warehouse):
        pass
    assert warehouse.read_bytes() == before


def test_changed_models_are_rebuilt_from_the_stored_tables(warehouse):
    def marts():
        names = [model.name for model in models.models() if model.name.startswith("marts.")]
        with reading(warehouse) as database:
            return {name: in_order(database.frame(f"FROM {name}")) for name in names}

    before = marts()
    edit(warehouse, "UPDATE meta.models SET models_hash = 'older'; DROP VIEW marts.daily")
    for name, rows in marts().items():
        assert_frame_equal(rows, before[name], abs_tol=1e-6)
