"""What makes a stored day stale, and what does not."""

import ast
import shutil
from dataclasses import replace

import polars as pl
import pytest

from capfirm.core import fingerprint
from capfirm.dispatch import solve
from capfirm.simulation import jobs
from capfirm.simulation.batching import pack
from capfirm.simulation.setups import code_version
from tests.simulation.test_jobs import day_of, setup_of


@pytest.mark.parametrize(
    ("file", "old", "new", "is_stale"),
    [
        ("dispatch/problem.py", "# Tie-breaks", "# Small\n# tie-breaks", False),
        ("dispatch/problem.py", "One battery.", "A battery.", False),
        ("settings/tender.py", "Length of a planning period.", "A period's length.", False),
        ("dispatch/problem.py", "THROUGHPUT_WEIGHT = ", "THROUGHPUT_WEIGHT = 2 * ", True),
        ("simulation/setups.py", "storage.power * kw", "storage.power", True),
    ],
)
def test_code_counts_and_its_comments_do_not(tmp_path, monkeypatch, file, old, new, is_stale):
    for folder in ("dispatch", "settings", "simulation"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(fingerprint.PACKAGE / folder, tmp_path / folder, ignore=ignored)
    before, source = code_version(), (tmp_path / file).read_text(encoding="utf-8")
    assert old in source
    (tmp_path / file).write_text(source.replace(old, new), encoding="utf-8")
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path)
    uncached = fingerprint.code_fingerprint.__wrapped__
    monkeypatch.setattr("capfirm.simulation.setups.code_fingerprint", uncached)
    assert (code_version() != before) == is_stale


def test_what_is_hashed_is_the_code_that_python_parses():
    class WithoutDocstrings(ast.NodeTransformer):
        def visit_Expr(self, node):
            return None if isinstance(node.value, ast.Constant) else node

    tricky = 'x = f(\n    """text # (""",\n    "#",\n)  # a "comment\n"""A field."""\ny = \'"(\'\n'
    files = [
        *fingerprint.PACKAGE.glob("dispatch/*.py"),
        *fingerprint.PACKAGE.glob("settings/t*.py"),
    ]
    for source in [tricky, *(path.read_text(encoding="utf-8") for path in files)]:
        expected = ast.dump(WithoutDocstrings().visit(ast.parse(source)))
        assert ast.dump(ast.parse(fingerprint._code(source))) == expected


@pytest.mark.parametrize("package", ["numba", "piqp", "highspy"])
def test_a_new_version_of_a_solver_library_solves_again(monkeypatch, package):
    before, real = setup_of("point").key, solve.metadata.version
    uncached = solve.solver_versions.__wrapped__
    monkeypatch.setattr("capfirm.simulation.setups.solver_versions", uncached)
    assert setup_of("point").key == before
    monkeypatch.setattr(solve.metadata, "version", lambda p: "99" if p == package else real(p))
    assert setup_of("point").key != before


def test_a_solver_that_pyomo_runs_reports_its_version():
    assert solve.solver_versions("scip_direct")["scip_direct"].strip("(")[0].isdigit()


@pytest.mark.parametrize(("preset", "plans"), [("cerc-dsm-2024", 1), ("cre-zni-2019", 2)])
def test_prices_share_their_solves_unless_a_bonus_changes_the_dispatch(preset, plans):
    setup, days = setup_of("point", preset=preset), [day_of(0)]
    cheap = replace(setup, planning=replace(setup.planning, price_eur_per_mwh=40.0))
    batches = pack({setup: days, cheap: days}, 1)
    assert sum(len(batch.jobs) for batch in batches) == plans
    rows = pl.concat(pl.DataFrame(jobs.solve_batch(batch)) for batch in batches)
    for each in (setup, cheap):
        stored = rows.filter(setup_key=each.key)["planned_profit_eur"].item()
        assert stored == pytest.approx(jobs.plan_days(each.planning, days).profit[0], rel=1e-6)
