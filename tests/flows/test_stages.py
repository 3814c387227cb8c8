"""A run skips the stages whose inputs have not changed, and no others."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import capfirm
from capfirm.flows import connection
from capfirm.preparation import stages
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.preparing import prepare
from capfirm.settings.load import load_study
from capfirm.simulation.days import days_of
from capfirm.simulation.stored_days import store_days, stored_days
from capfirm.warehouse.reader import reading
from capfirm.warehouse.runs import recorded_run
from tests.plant import measurements, run_study, table, write_study

ALL = {"inputs", "forecasts", "sizing"}
ONE_CASE = {"dispatch": {"planners": ["point"]}, "grid": {"battery_ratios": [0.5]}}


def unchanged(study_file, warehouse):
    with reading(warehouse) as database:
        return set(stages.Stages(load_study(study_file)).unchanged(database))


@pytest.mark.parametrize(
    ("change", "skipped"),
    [
        ({}, ALL),
        ({"economics": {"discount_rate": 0.07}}, {"inputs", "forecasts"}),
        ({"finance": {"interest_rate": 0.06}}, {"inputs", "forecasts"}),
        ({"site": {"pv_oversizing": 1.3}}, {"inputs", "forecasts"}),
        ({"tender": {"deadband": 0.02}}, {"inputs", "forecasts"}),
        ({"forecast": {"seed": 1}}, {"inputs"}),
        ({"tender": {"period_minutes": 30}}, set()),
        ({"site": {"latitude": 43}}, set()),
        ({"pv": {"label": "end"}}, set()),
    ],
)
def test_a_setting_repeats_only_the_stages_that_read_it(sized, change, skipped):
    study = write_study(sized[0].parent, file="changed.toml", **change)
    assert unchanged(study, sized[1]) == skipped


def test_new_code_repeats_every_stage(sized, monkeypatch):
    monkeypatch.setattr(stages, "_installation", lambda: 0)
    assert unchanged(*sized) == set()


def test_a_file_counts_by_its_content_whichever_setting_names_it(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "june.csv").write_text("1")
    study = load_study(write_study(tmp_path, forecast={"point_path": "own"}))
    keys = [stages.Stages(study)._keys["forecasts"]]
    for name, text in (("june.csv", "1"), ("june.csv", "2"), ("july.csv", "2")):
        (tmp_path / "own" / name).write_text(text)
        keys.append(stages.Stages(study)._keys["forecasts"])
    assert keys[0] == keys[1] and len(set(keys)) == 3


def test_an_unchanged_study_repeats_its_warnings_and_waits_for_no_server(
    tmp_path, capsys, monkeypatch
):
    is_out = pl.col("time").dt.day().is_between(4, 8)
    data = measurements(days=14).with_columns(power=pl.when(is_out).then(0).otherwise("power"))
    study, warehouse = write_study(tmp_path, data, **ONE_CASE), tmp_path / "w"
    first = run_study(study, warehouse)
    warnings = [line for line in capsys.readouterr().err.splitlines() if "Warning" in line]

    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setattr(connection, "_scratch_settings", None)
    for work in ("prepare_aloud", "forecast_study", "size"):
        monkeypatch.setattr(f"capfirm.sizing.pipeline.{work}", None)
    assert_frame_equal(capfirm.run(study, warehouse=warehouse), first)
    said = capsys.readouterr().err.splitlines()
    assert warnings and [line for line in said if "Warning" in line] == warnings
    runs = table(warehouse, "FROM marts.runs ORDER BY finished_at")
    assert runs.select("days_solved", "days_reused").rows() == [(14, 0), (0, 14)]
    assert runs["input_hashes"].n_unique() == 1
    verdicts = table(warehouse, "SELECT count(*) FROM meta.expectations GROUP BY run_id")
    assert len(verdicts) == 2 and verdicts.n_unique() == 1

    capfirm.check(
        write_study(tmp_path, file="other.toml", pv={"label": "end"}), warehouse=warehouse
    )
    assert unchanged(study, warehouse) == set()  # Its staged data were replaced.


def test_the_days_need_no_setting_that_their_key_leaves_out_and_are_stored_exactly(tmp_path):
    study = load_study(write_study(tmp_path, tender={"revision_times": ["09:00"]}))
    hidden = dict.fromkeys(stages.SIZING_SECTIONS)
    hidden["tender"] = SimpleNamespace(**study.tender.model_dump(include=stages.TENDER_CALENDAR))
    with recorded_run(study, "run", tmp_path / "w") as run:
        run.study = study.model_copy(update=hidden)
        prepare(run)
        days = days_of(*forecast_study(run))
        store_days(run, days)
        read_back, run.study = stored_days(run), study

    def fields(day):
        return vars(day) | {"generation": [(k, vars(each)) for k, each in day.generation.items()]}

    np.testing.assert_equal(list(map(fields, read_back)), list(map(fields, days)))
