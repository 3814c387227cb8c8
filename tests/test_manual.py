"""The commands that a newcomer is told to type work as written."""

import re
import shlex
import shutil
from pathlib import Path

import numpy_financial
import pytest

from capfirm.cli import main
from capfirm.settings.load import load_study
from capfirm.warehouse import DEFAULT_WAREHOUSE
from tests.plant import capfirm_cli, table

pytestmark = pytest.mark.system

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
_, PV_PART, HYBRID_PART = (ROOT / "docs/tutorial.md").read_text("utf-8").split("\n## Part ")


def commands(text):
    blocks = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    lines = [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]
    return [line[3:] for line in lines if line[:3] == ["uv", "run", "capfirm"]]


def test_the_readmes_first_command_keeps_its_released_figures(tmp_path, prefect_api):
    assert commands(README)[0] == ["run"]
    done = capfirm_cli("run", cwd=tmp_path, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "--example bid" in done.stdout and "bid at least" not in done.stdout
    sizing = table(tmp_path / "warehouse" / "capfirm.duckdb", "FROM marts.sizing")
    assert len(sizing) == 7 * 8 * 3
    profits = sizing.pivot(
        "planner", index=["battery_ratio", "price_eur_per_mwh"], values="profit_eur"
    )
    assert (profits["perfect"] > profits.select("point", "stochastic").max_horizontal()).all()
    # A snapshot of release 1.0.0. test_sample_sites.py compares with an independent solver.
    released = {"lcoe_eur_per_mwh": 16_698.5, "profit_eur": 30_331_748}
    assert {name: sizing[name].sum() for name in released} == pytest.approx(released, rel=1e-4)


@pytest.mark.parametrize(
    ("part", "study_file", "steps"),
    [
        (PV_PART, "golden.toml", "init check run report workbook sql nominate"),
        (HYBRID_PART, "capfirm/examples/hybrid.toml", "run report workbook nominate"),
    ],
    ids=["pv", "hybrid"],
)
def test_the_tutorial_leads_to_the_bid_that_it_shows(
    part, study_file, steps, tmp_path, prefect_api, monkeypatch, capsys
):
    shutil.copytree(ROOT / "capfirm/examples", tmp_path / "capfirm/examples")
    monkeypatch.chdir(tmp_path)
    printed = {}
    for arguments in commands(part):
        assert main(arguments) == 0, capsys.readouterr().err
        printed[arguments[0]] = capsys.readouterr().out
    assert list(printed) == steps.split()
    found, shown = (re.search(r"bid at least ([\d.]+)", text)[1] for text in (printed["run"], part))
    # The page is up to date, to within the accuracy of the search.
    assert float(found) == pytest.approx(float(shown), rel=0.005)
    # The price is right if the equity just earns its return, and the debt is covered.
    study = load_study(study_file)
    years = table(DEFAULT_WAREHOUSE, "FROM marts.bid_cash_flow ORDER BY year")
    irr = numpy_financial.irr(years["equity_cash_flow_eur"].to_list())
    assert 0.999 < irr / study.finance.equity_irr < 1.01
    assert years["dscr"].min() > 0.999 * study.finance.min_dscr
    assert found in Path(f"{study.name}.html").read_text("utf-8")
    assert Path(f"{study.name}.xlsx").is_file() and not list(tmp_path.rglob("nominations"))


def test_the_readmes_hybrid_bid_is_the_one_that_the_tutorial_runs():
    assert commands(README)[1] == commands(HYBRID_PART)[0] == ["run", "--example", "hybrid"]
