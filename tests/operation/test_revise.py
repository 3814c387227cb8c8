from datetime import datetime

import numpy as np
import polars as pl
import pytest

from capfirm.cli import main
from capfirm.core.errors import CapfirmError, InputError
from capfirm.operation.known import scratch_run
from capfirm.preparation.forecasts import forecast
from capfirm.preparation.history import read_history
from capfirm.preparation.preparing import prepare
from capfirm.settings.load import load_study
from capfirm.simulation.days import days_of
from capfirm.simulation.jobs import plan_days
from capfirm.simulation.revised_plans import revise_all_day
from capfirm.simulation.setups import Case, Setup
from tests.operation.desk import DAY, before, lawful_csv

TIMES = {"revision_times": ["10:00", "13:30"], "revision_lead_minutes": 45}


@pytest.fixture
def nominated(desk):
    """Tomorrow has its nomination, and will bring half the sun that it counts on."""
    desk.configure(
        tender=TIMES,
        forecast={"training": "walk-forward", "warmup_days": 5},
        dispatch={"controllers": ["rolling"]},
    )
    first = desk.nominate()
    dimmed = pl.when(before("2021-06-07T22:00Z")).then(1).otherwise(0.5)
    desk.put("pv", desk.data.with_columns(pl.col("power") * dimmed))
    return first["engagement_kw"]


@pytest.mark.system
def test_revisions_are_those_of_the_backtest_and_the_last_is_settled(desk, nominated, set_clock):
    set_clock("2021-06-08T10:01+02:00")
    second = desk.nominate(None, revise=True)
    assert desk.nominate(None, revise=True)["revision"][0] == 2
    set_clock("2021-06-08T13:30+02:00")
    third = desk.nominate(None, revise=True)

    lawful_csv(third["csv_path"][0])
    second, third = second["engagement_kw"], third["engagement_kw"]
    assert second[:43].equals(nominated[:43]) and second[43] < nominated[43]
    assert third[:57].equals(second[:57]) and third[57] != second[57]
    stored = desk.mart("nominations")
    assert stored.select("revision", "revises", "is_late", "is_binding").rows() == [
        (1, None, False, False),
        (2, 1, False, False),
        (3, 1, False, True),
    ]
    assert stored["effective_from"][1] == datetime.fromisoformat("2021-06-08T10:45+02:00")

    study = load_study(desk.study)
    with scratch_run(study, desk.warehouse) as run:
        prepare(run)
        days = days_of(history := read_history(run), forecast(run, history, [DAY]))
    planning = Setup.of(study, Case("stochastic", "rolling", study.plant(0.5), 100)).planning
    versions, control = revise_all_day(planning, days, plan_days(planning, days))
    np.testing.assert_allclose(third, 1000 * versions[54].engagement[0], atol=0.5)

    [settled] = desk.settle().to_dicts()
    steps = desk.mart("settled_dispatch")
    assert (settled["revision"], steps["engagement_kw"].to_list()) == (3, third.to_list())
    assert settled["planned_profit_eur"] == stored["planned_profit_eur"][0]
    assert steps["grid_kw"].sum() == pytest.approx(1000 * control.grid.sum(), rel=1e-3)


def test_a_revision_takes_the_battery_s_state_and_no_later_pv(desk, nominated, set_clock, capsys):
    set_clock("2021-06-08T13:30+02:00")

    def tried(soc_kwh):
        return desk.nominate(revise=True, dry_run=True, soc_kwh=soc_kwh)["engagement_kw"]

    empty, full = tried(0), tried(450)
    assert "0 kWh lies outside battery.soc_min and soc_max, so 50 is" in capsys.readouterr().err
    assert full[57:].sum() - empty[57:].sum() > 0.5 * 4 * 400
    known = pl.read_csv(desk.folder / "pv" / "a.csv", try_parse_dates=True)
    desk.put("pv", known.filter(before("2021-06-08T11:30Z")))
    assert tried(450).equals(full)
    assert len(desk.mart("nominations")) == 1


def test_a_revision_is_refused_outside_its_time(desk, nominated, set_clock):
    for stamp, options, message in [
        ("07T20:00", {}, "has not begun"),
        ("08T10:16", {"at": "10:00"}, "these are left: 13:30"),
        ("08T10:00", {"at": "9:00"}, r"revision_times \(10:00, 13:30\)"),
        ("08T13:46", {}, "No revision time of 2021-06-08 is left"),
        ("08T10:00", {"battery_ratio": 1}, "keeps the day's battery"),
        ("08T10:00", {"soc_kwh": 501}, "between 0 and the battery's 500 kWh"),
        ("08T10:00", {"day": "2021-06-07"}, "no nomination of 2021-06-07"),
    ]:
        set_clock(f"2021-06-{stamp}+02:00")
        with pytest.raises(InputError, match=message):
            desk.nominate(revise=True, **options)
    assert len(desk.mart("nominations")) == 1


def test_missing_inputs_are_flagged_or_leave_the_engagement_alone(desk, nominated, set_clock):
    set_clock("2021-06-08T10:00+02:00")
    desk.put("pv", desk.data.filter(before("2021-06-08T06:00Z")))
    assert desk.nominate(revise=True)["is_fallback"][0]
    assert "last 120 minutes of daylight" in desk.mart("nominations")["warnings"][1][0]
    desk.put("weather", desk.data.filter(before("2021-06-07T22:00Z")))
    with pytest.raises(CapfirmError, match="Revision 2 of 2021-06-08 stands"):
        desk.nominate(revise=True)


@pytest.mark.system
def test_a_past_day_can_be_revised_on_paper_one_time_after_another(desk, set_clock, capsys):
    set_clock("2022-01-01T12:00+01:00")
    desk.configure(tender=TIMES | {"preset": "cerc-dsm-2024"})
    desk.put("pv", desk.data)
    command = ["nominate", str(desk.study), "--day", str(DAY), "--warehouse", str(desk.warehouse)]
    assert [main(command + flags) for flags in ([], ["--revise"], ["--revise"])] == [0, 0, 0]
    assert "The revision of 13:30 applies from 14:15" in capsys.readouterr().err
    assert desk.mart("nominations")["is_binding"].to_list() == [False, False, True]


@pytest.mark.system
def test_the_schedule_revises_at_the_tender_s_times(desk, nominated, set_clock, prefect_api):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from capfirm.flows.operation import revise, schedules

    assert schedules(load_study(desk.study))[revise] == ["0 10 * * *", "30 13 * * *"]
    for stamp, outcome in (("10:00", "Completed"), ("14:00", "Skipped")):
        set_clock(f"2021-06-08T{stamp}+02:00")
        with temporary_settings({PREFECT_API_URL: prefect_api}):
            assert revise(str(desk.study), str(desk.warehouse), return_state=True).name == outcome
    assert desk.mart("nominations")["revises"].to_list() == [None, 1]
