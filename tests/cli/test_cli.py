import csv
import io
import json
import os
import subprocess
import sys

import pytest

import capfirm
from capfirm.cli import main
from tests.plant import capfirm_cli, command, write_study

# Loaded by every Python process of the command: notes each address that is looked up or dialled.
WATCHER = """
import os, sys

def note(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto", "socket.getaddrinfo"):
        address = arguments if event == "socket.getaddrinfo" else arguments[1]
        if isinstance(address, tuple):
            with open(os.environ["ADDRESSES"], "a") as log:
                print(address[0], file=log)

sys.addaudithook(note)
"""


def sql(capsys, warehouse, query, *options):
    code = main(["sql", query, "--warehouse", str(warehouse), *options])
    return code, *capsys.readouterr()


@pytest.mark.system
def test_a_run_prints_its_answer_and_stays_on_loopback(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCHER)
    environment = {key: value for key, value in os.environ.items() if key != "PREFECT_API_URL"}
    environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *sys.path])
    environment["ADDRESSES"] = str(tmp_path / "addresses")
    done = capfirm_cli("run", write_study(tmp_path), cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    assert "€/MWh" in done.stdout and "Solving" not in done.stdout
    assert "Solving" in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "warehouse" / "capfirm.duckdb").is_file()
    addresses = set((tmp_path / "addresses").read_text().split())
    assert {"127.0.0.1"} <= addresses <= {"127.0.0.1", "::1", "b'127.0.0.1'"}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"grid": {"battery_ratios": [0.3, 1]}}, "0.395"),
        ({"pv": {"path": "dta.csv"}}, "dta.csv"),
        ({"pv": {"power": "powr"}}, "'power'"),
        ({"dispatch": {"solver": "cplx"}}, "cplx"),
        ({"period": {"start": "2030-01-01"}}, "usable days run from 2021-06-01"),
        ({"weather": {"path": "study.toml"}}, "study.toml"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_bad_input_exits_with_2_and_names_the_cause(
    prefect_api, tmp_path, capsys, sections, message
):
    study = write_study(tmp_path, **sections)
    assert main(["run", str(study), "--workers", "1", "--warehouse", str(tmp_path / "w")]) == 2
    printed, said = capsys.readouterr()
    assert printed == "" and message in said


def test_check_shows_the_coverage(tmp_path, capsys):
    study = write_study(
        tmp_path, period={"exclude": [{"start": "2021-06-02", "end": "2021-06-03"}]}
    )
    assert main(["check", str(study), "--warehouse", str(tmp_path / "w")]) == 0
    printed = capsys.readouterr().out
    assert "6 usable days" in printed and "2021-06-02 to 2021-06-03 (2 days) set aside" in printed


def test_sql_writes_json_and_csv(sized, capsys):
    query = "SELECT DATE '2021-06-01' AS day, -1.5 AS kw, '=A1,\"x\"' AS note, NULL AS nothing"
    row = {"day": "2021-06-01", "kw": -1.5, "note": '=A1,"x"', "nothing": None}
    assert json.loads(sql(capsys, sized[1], query, "--format", "json")[1]) == [row]
    written = csv.reader(io.StringIO(sql(capsys, sized[1], query, "--format", "csv")[1]))
    assert list(written) == [list(row), ["2021-06-01", "-1.5", '\'=A1,"x"', ""]]


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM results.cases",
        "SELECT 1; DROP VIEW marts.sizing",
        "COPY marts.sizing TO 'out.csv'",
        "EXPLAIN ANALYZE COPY marts.sizing TO 'out.csv'",
        "SELECT * FROM marts.sizng",
        "SELEC 1",
    ],
)
def test_sql_refuses_what_is_not_a_valid_reading(warehouse, capsys, monkeypatch, query):
    monkeypatch.chdir(warehouse.parent)
    before = warehouse.read_bytes()
    assert sql(capsys, warehouse, query)[:2] == (2, "")
    assert (list(warehouse.parent.iterdir()), warehouse.read_bytes()) == ([warehouse], before)


@pytest.mark.parametrize(("form", "encoding"), [("json", "cp1252"), ("csv", "ascii")])
def test_redirected_text_is_utf8(sized, form, encoding):
    done = subprocess.run(
        command("sql", "-", "--format", form, "--warehouse", sized[1]),
        input="SELECT 'Réunion 太陽' AS site".encode("utf-8-sig"),
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
    )
    assert "Réunion 太陽" in done.stdout.decode("utf-8")


@pytest.mark.system
def test_check_imports_neither_prefect_nor_great_expectations(tmp_path):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    said = capfirm_cli("check", write_study(tmp_path), cwd=tmp_path, env=environment).stderr
    imported = {line.rpartition("|")[2].strip() for line in said.splitlines()}
    assert "polars" in imported and not imported & {"prefect", "great_expectations", "numba"}
    gated = "SELECT DISTINCT suite FROM marts.expectations WHERE success ORDER BY suite"
    found = capfirm.query(gated, warehouse=tmp_path / "warehouse" / "capfirm.duckdb")
    assert found["suite"].to_list() == ["inputs", "staged"]


def test_sql_does_not_make_a_warehouse(tmp_path, capsys):
    code, _, said = sql(capsys, tmp_path / "none.duckdb", "SELECT 1")
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert "capfirm run" in said


def test_sql_imports_none_of_the_slow_libraries(sized):
    python = [sys.executable, "-X", "importtime", "-m", "capfirm", "sql", "FROM marts.best_size"]
    done = subprocess.run([*python, "--warehouse", sized[1]], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in imported and "stochastic" in done.stdout
    assert not imported & {"prefect", "great_expectations", "pandas", "numba", "scipy", "pydantic"}
