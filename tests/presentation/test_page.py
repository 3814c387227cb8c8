"""Which sections the page has, how large it gets, and where it may be written."""

import json
import re
import shutil

import pytest

import capfirm
from capfirm.api.report import report
from capfirm.cli import main
from capfirm.warehouse.writer import writing
from tests.plant import write_study


def sections(page):
    return re.findall(r'<section id="(\w+)"', page.read_text(encoding="utf-8"))


def test_one_case_on_few_days_leaves_out_the_comparisons_and_the_risk(financed_page):
    page = financed_page
    assert sections(page) == [
        *("recommendation", "details", "revenue", "fulfilment", "hard_week"),
        *("lcoe", "cash_flow", "dscr", "day", "coverage", "assumptions"),
    ]
    text = page.read_text(encoding="utf-8").partition('<script type="module">')[0]
    assert "cannot be judged" in text
    assert "9,000 ₹/kWh" in text and "battery_capex_inr_per_kwh" in text
    assert not re.search(r"peak hours earn|P90|resampled|€|\\u20ac", text)


def test_a_study_that_was_only_checked_shows_its_data(tmp_path):
    warehouse = tmp_path / "w.duckdb"
    capfirm.check(write_study(tmp_path), warehouse=warehouse)
    page = report(tmp_path / "page.html", warehouse=warehouse)
    assert sections(page) == ["recommendation", "coverage", "assumptions"]
    assert "no plant has been sized" in page.read_text(encoding="utf-8")
    assert str(tmp_path) not in page.read_text(encoding="utf-8")

    with writing(warehouse) as database:
        database.execute("UPDATE meta.runs SET status = 'failed'")
    with pytest.raises(capfirm.InputError, match="no finished run"):
        report(page, warehouse=warehouse)
    assert sections(page)


@pytest.fixture(scope="module")
def troubled(sized, tmp_path_factory):
    """The page of a plant that no price pays for, and whose latest run failed."""
    folder = tmp_path_factory.mktemp("troubled")
    warehouse = shutil.copy(sized[1], folder)
    with writing(warehouse) as database:
        database.execute(
            "UPDATE marts.bid SET break_even_eur_per_mwh = NULL; "
            "UPDATE results.sizes SET break_even_eur_per_mwh = NULL; "
            "UPDATE marts.risk SET price_eur_per_mwh = NULL, net_p50_eur_per_mwh = NULL, "
            "break_even_p50_eur_per_mwh = NULL, break_even_p90_eur_per_mwh = NULL; "
            "DELETE FROM marts.bridge"
        )
        database.execute(
            "INSERT INTO meta.runs SELECT * REPLACE ('failed' AS status, "
            "finished_at + INTERVAL 1 HOUR AS finished_at) FROM meta.runs"
        )
    return report(folder / "page.html", warehouse=warehouse)


def test_a_plant_that_no_price_pays_for_still_gets_its_page(troubled):
    assert "No price pays" in troubled.read_text(encoding="utf-8")
    assert {"break_even", "risk", "foresight"}.isdisjoint(sections(troubled))
    assert {"net", "lcoe", "cash_flow", "day"} < set(sections(troubled))


def test_a_failed_rerun_is_not_passed_off_as_current(troubled):
    assert "The latest attempt to size this study failed" in troubled.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def huge(sized, tmp_path_factory):
    """The made-up plant's marts, repeated to 10,000 cases and 1,464 days that all differ."""
    folder = tmp_path_factory.mktemp("huge")
    warehouse = folder / "w.duckdb"
    warehouse.write_bytes(sized[1].read_bytes())
    later = "(day + 8 * copy::INTEGER) AS day"
    shifted = "to_days(8 * copy::INTEGER)"
    solve = "solve_id + 1000000 * copy AS solve_id"
    copies = {
        "results.solves": f"{solve}, {later}",
        "results.case_solves": solve,
        "intermediate.settled_days": f"{solve}, {later}, profit_eur + copy AS profit_eur",
        "results.dispatch": f"{solve}, step_start + {shifted} AS step_start, "
        + ", ".join(f"{c} + copy + 0.1 AS {c}" for c in ("engagement_kw", "grid_kw", "soc_kwh")),
        "results.period_terms": f"step_start + {shifted} AS step_start",
        "results.forecasts": f"{later}, period_start + {shifted} AS period_start, "
        "pv_kw + copy AS pv_kw, pv_forecast_kw + copy AS pv_forecast_kw",
        "results.scenarios": f"{later}, period_start + {shifted} AS period_start, "
        "pv_kw + copy AS pv_kw",
    }
    with writing(warehouse) as database:
        database.execute("UPDATE results.assumptions SET timezone = 'UTC'")
        for name, changes in copies.items():
            database.execute(
                f"INSERT INTO {name} SELECT {name.split('.')[1]}.* REPLACE ({changes}) "
                f"FROM {name}, range(1, 183) AS copies (copy)"
            )
        database.execute(
            """
            CREATE TABLE grid AS SELECT sizing.* REPLACE (
                0.5 + i / 100 AS battery_ratio, 50e0 + j AS price_eur_per_mwh,
                random() * 100 AS net_eur_per_mwh
            )
            FROM marts.sizing, range(50) AS a (i), range(67) AS b (j) WHERE battery_ratio = 1;
            CREATE OR REPLACE VIEW marts.sizing AS FROM grid;
            INSERT INTO results.findings SELECT 'plant', 'outage', NULL, NULL, 'Gap ' || range
            FROM range(5000)
            """
        )
    return report(folder / "page.html", warehouse=warehouse).read_text(encoding="utf-8")


@pytest.mark.system
def test_years_of_days_and_a_huge_grid_stay_under_5_mb_and_say_what_was_left_out(huge):
    assert len(huge.encode()) < 5e6
    assert "1,200 of the 10,050 cases are shown" in huge
    assert "And 4,995 more of this kind" in huge
    data = json.loads(re.search(r'id="report-data">(.*?)</script>', huge)[1])["explorer"]
    assert 100 < len(data["days"]) < data["simulated"] == 183 * 8
    assert f"{len(data['days'])} of the 1,464 days" in huge


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--out", "plant.duckdb"], "ends in .html"),
        (["--out", "."], "ends in .html"),
        (["--charts", "plant.duckdb"], "Name a folder"),
        (["--study", "plnt"], "It has 'plant'"),
        (["--warehouse", "absent.duckdb"], "no warehouse at absent.duckdb"),
    ],
)
def test_bad_arguments_write_nothing(warehouse, flags, words, monkeypatch, capsys):
    monkeypatch.chdir(warehouse.parent)
    before = warehouse.read_bytes()
    assert main(["report", "--warehouse", warehouse.name, *flags]) == 2
    assert words in capsys.readouterr().err
    assert list(warehouse.parent.iterdir()) == [warehouse]
    assert warehouse.read_bytes() == before
