"""Several studies in one warehouse: listing, comparing, exporting and dropping them."""

import json
import shutil
import zipfile
from hashlib import sha256

import polars as pl
import pytest

import capfirm
from capfirm.cli import main
from capfirm.warehouse import runs, writer
from capfirm.warehouse.reader import reading
from tests.plant import measurements, run_study, table, write_study

ODD = '=1+1\'; DROP TABLE meta.runs; -- "é"'


@pytest.fixture(scope="module")
def two_studies(sized, tmp_path_factory):
    folder = tmp_path_factory.mktemp("two")
    path = shutil.copy(sized[1], folder)
    run_study(write_study(folder, name=ODD, tender={"deadband": 0.02}), path)
    return path


def test_a_run_records_its_settings_inputs_and_versions(sized):
    [run] = table(sized[1], "FROM marts.runs").to_dicts()
    data = sized[0].with_name("data.csv")
    assert json.loads(run["input_hashes"]) == {str(data): sha256(data.read_bytes()).hexdigest()}
    assert json.loads(run["settings"])["forecast"]["scenarios"] == 4
    assert json.loads(run["versions"])["polars"] == pl.__version__


def test_studies_are_listed(two_studies, capsys):
    assert main(["studies", "--warehouse", two_studies]) == 0
    _, _, first, second = capsys.readouterr().out.splitlines()
    assert first.startswith(ODD) and second.startswith("plant")


def test_a_comparison_shows_only_the_settings_that_differ(two_studies, capsys):
    compared = capfirm.compare("plant", ODD, warehouse=two_studies)
    settings = compared.filter(kind="setting").select("item", "study", "value").rows()
    assert settings == [("tender.deadband", "plant", "0.05"), ("tender.deadband", ODD, "0.02")]
    assert main(["compare", "plant", ODD, "--warehouse", two_studies]) == 0
    assert "break_even_eur_per_mwh" in capsys.readouterr().out


def test_an_unknown_study_is_refused_with_the_known_ones(two_studies):
    with pytest.raises(capfirm.InputError, match=r"no study 'plnat'. It has 'plant'"):
        capfirm.drop("plnat", warehouse=two_studies)


def test_parquet_holds_the_marts_as_they_are(two_studies, tmp_path):
    paths = capfirm.export(tmp_path, study="plant", format="parquet", warehouse=two_studies)
    assert {"sizing.parquet", "dispatch.parquet"} <= {path.name for path in paths}
    sizing = table(two_studies, "FROM marts.sizing WHERE study = 'plant' ORDER BY ALL")
    assert pl.read_parquet(tmp_path / "sizing.parquet").equals(sizing)


def test_csv_has_the_sites_clock_and_no_formula(two_studies, tmp_path):
    [path] = capfirm.export(tmp_path, study=ODD, marts=["pv"], warehouse=two_studies)
    first = pl.read_csv(path).row(0, named=True)
    assert (first["study"], first["period_start"]) == ("'" + ODD, "2021-06-01 00:00:00+02")


def test_a_workbook_has_a_sheet_a_mart_and_no_formula(two_studies, tmp_path):
    [path] = capfirm.export(tmp_path / "all.xlsx", study=ODD, warehouse=two_studies)
    sheet = pl.read_excel(path, sheet_name="sizing")
    sizing = table(two_studies, "FROM marts.sizing WHERE study = ? ORDER BY ALL", ODD)
    assert set(sheet["study"]) == {ODD}
    assert list(sheet["net_eur_per_mwh"]) == pytest.approx(list(sizing["net_eur_per_mwh"]))
    with zipfile.ZipFile(path) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("out", {"marts": ["sizng"]}, "Did you mean 'sizing'"),
        ("out.csv", {}, "Name a folder"),
        ("out", {"format": "xlsx"}, "End its name in .xlsx"),
    ],
)
def test_a_mistaken_export_is_refused(two_studies, tmp_path, out, options, message):
    with pytest.raises(capfirm.InputError, match=message):
        capfirm.export(tmp_path / out, warehouse=two_studies, **options)
    assert list(tmp_path.iterdir()) == []


def test_dropping_a_study_leaves_no_row_of_it_and_all_of_the_other(two_studies, sized, tmp_path):
    path = shutil.copy(two_studies, tmp_path)
    capfirm.drop(ODD, warehouse=path)
    with reading(path) as left, reading(sized[1]) as other:
        for (name,) in left.rows("SELECT schema_name || '.' || table_name FROM duckdb_tables()"):
            count = f"SELECT count(*) FROM {name}"
            assert left.value(count) == other.value(count), name


def test_a_rewritten_file_keeps_its_rows_and_descriptions(warehouse, monkeypatch):
    monkeypatch.setattr(writer, "MAX_FREE_BYTES", 0)
    monkeypatch.setattr(writer, "MAX_FREE_SHARE", 0)
    kept = "SELECT count(comment), (SELECT count(*) FROM marts.dispatch) FROM duckdb_columns()"
    before, size = table(warehouse, kept).row(0), warehouse.stat().st_size
    with writer.writing(warehouse):
        pass
    assert table(warehouse, kept).row(0) == before and warehouse.stat().st_size < size


@pytest.mark.system
def test_running_again_and_again_does_not_grow_the_file(warehouse, tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "RECORDS_KEPT", 2)
    monkeypatch.setattr(writer, "MAX_FREE_BYTES", 0)  # which is most of so small a file
    first_size = warehouse.stat().st_size
    for seed in (1, 2):
        run_study(write_study(tmp_path, measurements(seed=seed)), warehouse)
        assert warehouse.stat().st_size < 1.5 * first_size
    assert table(warehouse, "FROM meta.expectations")["run_id"].n_unique() == 2
    assert len(table(warehouse, "FROM results.solves")) == 6 * 8
