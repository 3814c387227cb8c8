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


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    lines = [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]
    return [line[3:] for line in lines if line[:3] == ["uv", "run", "capfirm"]]


def test_the_readmes_first_command_keeps_its_released_figures(tmp_path, prefect_api):
    assert commands("README.md")[0] == ["run"]
    done = capfirm_cli("run", cwd=tmp_path, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "--example bid" in done.stdout and "Build a battery" not in done.stdout
    sizing = table(tmp_path / "warehouse" / "capfirm.duckdb", "FROM marts.sizing")
    assert len(sizing) == 7 * 8 * 3
    profits = sizing.pivot(
        "planner", index=["battery_ratio", "price_eur_per_mwh"], values="profit_eur"
    )
    assert (profits["perfect"] > profits.select("point", "stochastic").max_horizontal()).all()
    # A snapshot of release 1.0.0. test_sample_sites.py compares with an independent solver.
    released = {"lcoe_eur_per_mwh": 16_698.5, "profit_eur": 30_331_748}
    assert {name: sizing[name].sum() for name in released} == pytest.approx(released, rel=1e-4)


def test_the_tutorial_leads_to_the_bid_that_it_shows(tmp_path, prefect_api, monkeypatch, capsys):
    shutil.copytree(ROOT / "capfirm/examples/data", tmp_path / "capfirm/examples/data")
    monkeypatch.chdir(tmp_path)
    printed = {}
    for arguments in commands("docs/tutorial.md"):
        assert main(arguments) == 0, capsys.readouterr().err
        printed[arguments[0]] = capsys.readouterr().out
    assert list(printed) == ["init", "check", "run", "report", "workbook", "sql", "nominate"]
    pages = printed["run"], (ROOT / "docs/tutorial.md").read_text("utf-8")
    found, shown = (float(re.search(r"bid at least ([\d.]+)", page)[1]) for page in pages)
    assert found == pytest.approx(shown, abs=0.3)  # The page is up to date.
    # The price is right if the equity just earns its return, or the debt is just covered.
    terms = load_study(next(tmp_path.glob("*.toml"))).finance
    years = table(DEFAULT_WAREHOUSE, "FROM marts.bid_cash_flow ORDER BY year")
    irr, cover = numpy_financial.irr(years["equity_cash_flow_eur"].to_list()), years["dscr"].min()
    assert 0.999 < min(irr / terms.equity_irr, cover / terms.min_dscr) < 1.01
    assert f"{found:.1f}" in (tmp_path / "golden.html").read_text("utf-8")
    assert (tmp_path / "golden.xlsx").is_file() and not (tmp_path / "nominations").exists()
