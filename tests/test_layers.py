"""import-linter holds the layers of docs/development.md."""

import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

pytestmark = pytest.mark.system

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("module", "planted", "complaint"),
    [
        ("flows/steps.py", "capfirm.api.sizing", "capfirm.flows is not allowed to import"),
        ("sizing/grid.py", "capfirm.flows.steps", "capfirm.sizing is not allowed to import"),
        ("dispatch/audit.py", "duckdb", "capfirm.dispatch is not allowed to import duckdb"),
    ],
)
def test_a_planted_import_is_found(tmp_path, module, planted, complaint):
    skipped = shutil.ignore_patterns("__pycache__", "data")
    shutil.copytree(ROOT / "capfirm", tmp_path / "capfirm", ignore=skipped)
    shutil.copytree(ROOT / "flows", tmp_path / "capfirm" / "flows", ignore=skipped)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / "capfirm" / module).open("a", encoding="utf-8") as source:
        source.write(f"import {planted}\n")
    linter = shutil.which("lint-imports", path=sysconfig.get_path("scripts"))
    done = subprocess.run([linter], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 1 and complaint in done.stdout
