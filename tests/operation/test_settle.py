import polars as pl
import pytest

import capfirm
from capfirm.cli import main
from capfirm.core.errors import InputError
from tests.operation.desk import DAY, before
from tests.plant import run_study, table


def test_a_day_is_settled_when_its_data_arrive_and_again_when_corrected(desk, set_clock, capsys):
    desk.nominate()
    set_clock("2021-06-09T06:30+02:00")
    desk.put("pv", desk.data.filter(before("2021-06-08T12:00Z")))
    assert desk.settle().is_empty()
    assert "2021-06-08 cannot be settled yet: PV is missing" in capsys.readouterr().err

    desk.put("pv", desk.data)
    assert main(["settle", str(desk.study), "--warehouse", str(desk.warehouse)]) == 0
    assert "2021-06-08" in capsys.readouterr().out
    first = desk.mart("settlements")
    assert desk.settle().is_empty()

    desk.put("pv", desk.data.with_columns(pl.col("power") * 0.3))
    [corrected] = desk.settle().to_dicts()
    assert desk.mart("settlements").to_dicts() == [corrected]
    assert corrected["penalty_eur"] > first["penalty_eur"][0] + 10
    assert table(desk.warehouse, "FROM results.solves").height == 1
    assert not list(desk.folder.glob("*.journal-*"))

    # (2) and (5b) by hand: a band of 50 kW, 100 €/MWh and 300 at the peak, quarter-hours.
    profit_eur = 0
    for step in desk.mart("settled_dispatch").to_dicts():
        short_kw = max(step["engagement_kw"] - 50 - step["grid_kw"], 0)
        paid_kw = step["grid_kw"] - short_kw * (short_kw + 4 * 50) / 1000
        profit_eur += (300 if step["is_peak"] else 100) * paid_kw / 4000
    assert corrected["profit_eur"] == pytest.approx(profit_eur, abs=0.01)


def test_the_binding_revision_is_settled_on_the_terms_of_its_time(desk, set_clock):
    desk.nominate()
    binding = desk.nominate(battery_ratio=1)
    set_clock("2021-06-07T18:00+02:00")
    desk.nominate(battery_ratio=2)
    desk.configure(
        tender={"peak_bonus_eur_per_mwh": 0}, period={"exclude": [{"start": DAY, "end": DAY}]}
    )
    desk.put("pv", desk.data)
    desk.put("weather", desk.data.filter(before("2021-06-07T22:00Z")))

    [settled] = desk.settle().to_dicts()

    steps = desk.mart("settled_dispatch")
    assert (settled["revision"], settled["battery_ratio"]) == (2, 1)
    assert steps["engagement_kw"].to_list() == binding["engagement_kw"].to_list()
    price = 100 + 200 * pl.col("is_peak")
    revenue_eur = steps.select((price * pl.col("grid_kw").clip(0)).sum() / 4000).item()
    assert settled["revenue_eur"] == pytest.approx(revenue_eur)


@pytest.mark.system
def test_a_late_revision_binds_only_until_the_day_begins(desk, set_clock):
    for stamp, ratio in (("07T17:00", 0.5), ("07T23:59", 1), ("08T00:01", 2)):
        set_clock(f"2021-06-{stamp}+02:00")
        desk.nominate(battery_ratio=ratio)
    assert desk.mart("nominations")["is_binding"].to_list() == [False, True, False]


@pytest.mark.system
def test_a_run_keeps_the_settlement_and_simulates_the_same_day(desk):
    desk.configure(
        forecast={"training": "walk-forward", "warmup_days": 5},
        dispatch={"planners": ["stochastic"], "controllers": ["rolling"]},
        grid={"battery_ratios": [0.5]},
    )
    desk.put("pv", desk.data)
    desk.nominate()
    settled, nominated = desk.settle(), desk.mart("nominations")

    run_study(desk.study, desk.warehouse)

    assert desk.mart("settlements").equals(settled)
    assert desk.mart("nominations").equals(nominated)
    simulated = desk.mart("daily").filter(day=DAY)
    engaged_kw = desk.mart("dispatch").filter(day=DAY)["engagement_kw"]
    assert (desk.mart("engagements")["engagement_kw"] - engaged_kw).abs().max() < 0.02
    # The rounding moves the rolling controller between set-points that it finds equally good.
    for column in ("planned_profit_eur", "profit_eur"):
        assert settled[column].item() == pytest.approx(simulated[column].item(), rel=2e-3)

    with pytest.raises(InputError, match="has nominations"):
        capfirm.drop("plant", warehouse=desk.warehouse)


@pytest.mark.system
def test_a_settlement_outlives_its_meter_file_and_a_change_of_period(desk):
    desk.nominate()
    desk.put("pv", desk.data)
    settled = desk.settle()
    desk.configure(tender={"period_minutes": 30})
    assert desk.settle().is_empty()
    desk.put("pv", desk.data.filter(before("2021-06-05T00:00Z")))
    assert desk.settle().is_empty()
    assert len(settled) == 1 and desk.mart("settlements").equals(settled)


def test_settling_without_a_nomination_says_so(desk):
    with pytest.raises(InputError, match="capfirm nominate"):
        desk.settle()


def test_an_oversized_plants_own_meter_counts_once(desk, capsys):
    built = desk.data.with_columns(pl.col("power") * 1.25)
    desk.put("pv", built)
    desk.configure(site={"pv_oversizing": 1.25}, pv={"capacity_kw": 1250})
    desk.nominate()
    assert "scaled by 1.25" in capsys.readouterr().err
    [day] = desk.settle().to_dicts()
    used_mwh = desk.mart("settled_dispatch")["pv_used_kw"].sum() / 4000
    metered_mwh = built.filter(pl.col("time").dt.date() == DAY)["power"].sum() / 4000
    assert used_mwh + day["curtailed_mwh"] == pytest.approx(metered_mwh, rel=1e-3)


def test_settling_needs_no_weather(desk, capsys):
    desk.nominate()
    desk.put("pv", desk.data)
    (desk.folder / "weather" / "b.csv").write_text("time,wind\n2021-06-09 00:00,3\n")
    assert desk.settle()["day"].to_list() == [DAY]
    assert "the weather files were left out" in capsys.readouterr().err
