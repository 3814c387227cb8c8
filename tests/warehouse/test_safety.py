"""The warehouse stays readable and whole, whatever happens to the processes around it."""

import errno
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from polars.testing import assert_frame_equal

import capfirm
from capfirm.warehouse.writer import writing
from tests.plant import capfirm_cli, measurements, run_study, table, write_study
from tests.warehouse.mishaps import exit_code, start

PROMPT = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    print(connection.execute(line).fetchall(), flush=True)
"""
CASES = "SELECT count(*) FROM marts.sizing"
SIZING = "FROM marts.sizing ORDER BY ALL"
TWO_PRICES = {"prices_eur_per_mwh": [100, 200]}


@contextmanager
def prompt(warehouse, read_only):
    """An analyst's DuckDB prompt, as a function from a query to its printed result."""
    command = [sys.executable, "-c", PROMPT, str(warehouse), str(read_only)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield ask


@pytest.mark.parametrize("read_only", [True, pytest.param(False, marks=pytest.mark.system)])
def test_an_open_prompt_and_a_run_leave_each_other_alone(warehouse, tmp_path, read_only):
    with prompt(warehouse, read_only) as ask:
        assert ask(CASES) == "[(6,)]"
        assert capfirm.query(CASES, warehouse=warehouse).item() == 6
        run_study(write_study(tmp_path, grid=TWO_PRICES), warehouse)
        assert ask(CASES) == "[(6,)]"
        assert ask("SELECT count(*) FROM marts.dispatch") == f"[({6 * 8 * 96},)]"
        assert capfirm.query(CASES, warehouse=warehouse).item() == 12
    assert capfirm.query(CASES, warehouse=warehouse).item() == 12


@pytest.mark.system
def test_a_prompt_that_writes_cannot_damage_a_later_edition(warehouse, tmp_path):
    with prompt(warehouse, read_only=False) as ask:
        ask("CREATE TABLE mine AS SELECT 42 AS answer")
        run_study(write_study(tmp_path, grid=TWO_PRICES), warehouse)
        ask("DELETE FROM results.cases")
        assert capfirm.query(CASES, warehouse=warehouse).item() == 12
    assert capfirm.query(f"SELECT ({CASES}), answer FROM mine", warehouse=warehouse).row(0) == (
        12,
        42,
    )


def test_a_reader_sees_nothing_of_a_draft(warehouse):
    with writing(warehouse) as draft:
        draft.execute("DELETE FROM results.cases")
        answer = capfirm_cli("sql", CASES, "--format", "csv", "--warehouse", warehouse)
    assert answer.stdout.split()[-1] == "6"


def test_a_run_that_cannot_be_published_loses_neither_results_nor_solves(warehouse, tmp_path):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    published = warehouse.read_bytes()
    study = write_study(tmp_path, grid=TWO_PRICES)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("capfirm.warehouse.writer.put_in_place", no_room)
        with pytest.raises(capfirm.CapfirmError, match="free space"):
            run_study(study, warehouse)
    assert warehouse.read_bytes() == published
    assert len(run_study(study, warehouse)) == 12
    assert table(warehouse, "SELECT arg_max(days_solved, finished_at) FROM marts.runs").item() == 0


@pytest.mark.system
def test_two_writers_queue(warehouse, tmp_path):
    studies = [write_study(tmp_path, name=name, file=f"{name}.toml") for name in ("a", "b")]
    writers = [start(study, warehouse) for study in studies]
    assert [exit_code(writer) for writer in writers] == [0, 0]
    cases = table(warehouse, "SELECT study, count(*) FROM marts.sizing GROUP BY 1 ORDER BY 1")
    assert cases.rows() == [("a", 6), ("b", 6), ("plant", 6)]


@pytest.mark.system
def test_a_kill_at_any_stage_loses_nothing_and_the_next_run_carries_on(warehouse, tmp_path):
    published = warehouse.read_bytes()
    study = write_study(tmp_path, measurements(seed=1))
    for stage in (
        "capfirm.simulation.solves.SolveStore.add",
        "capfirm.warehouse.writer._compacted",
    ):
        assert exit_code(start(study, warehouse, killed_after=stage)) == -signal.SIGKILL, stage
        assert warehouse.read_bytes() == published, stage
    last = start(study, warehouse, killed_after="capfirm.warehouse.writer._publish")
    assert exit_code(last) == -signal.SIGKILL
    solved = "SELECT arg_max(days_solved, finished_at), count(*) FROM marts.runs"
    assert table(warehouse, solved).row(0) == (0, 2)  # all came from the killed runs' journal

    resumed = run_study(study, warehouse)
    unbroken = run_study(study, tmp_path / "other" / "w.duckdb")
    assert_frame_equal(resumed, unbroken, rel_tol=1e-12)
    left = {path.name for path in tmp_path.glob("plant.duckdb*")}
    assert left <= {"plant.duckdb", "plant.duckdb.lock"}


@pytest.mark.system
@pytest.mark.parametrize("room", [0.5, 1.01], ids=["copying", "writing"])
def test_a_full_disk_loses_nothing(warehouse, tmp_path, room):
    before = table(warehouse, SIZING)
    study = write_study(tmp_path, grid=TWO_PRICES)
    limit = int(room * warehouse.stat().st_size)
    assert exit_code(start(study, warehouse, file_limit=limit)) == 1
    said = study.with_suffix(".log").read_text()
    assert "free space" in said and "Traceback" not in said
    assert table(warehouse, SIZING).equals(before)
    assert len(run_study(study, warehouse)) == 12
