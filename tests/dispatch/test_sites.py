"""The controllers and solvers on real plants, from the files to the marts.

These are the comparisons of `benchmarks.controllers`, on fewer days where that is much quicker.
"""

import polars as pl
import pytest

from benchmarks import controllers
from tests.shared_data import shared

pytestmark = pytest.mark.system


@pytest.mark.parametrize("site", ["liege", "nrel"])
def test_rolling_keeps_97_percent_of_the_oracle_s_profit(site):
    sections = {}
    if site == "liege":
        shared("data/liege")
    else:
        sections["period"] = {"start": "2013-10-01", "end": "2013-11-30"}
    rows = controllers.rolling_beside_oracle(site, **sections)
    assert len(rows) == 4
    assert rows["profit_kept_pct"].is_between(97, 100).all(), rows


def test_annual_results_do_not_depend_on_the_solver():
    rows = controllers.auto_beside_piqp(
        "nrel", period={"start": "2013-08-01", "end": "2013-08-20"}, forecast={"scenarios": 8}
    )
    assert set(rows["planner"]) == {"perfect", "point", "stochastic"}
    assert rows["profit_change_pct"].abs().max() < 0.5
    assert rows["cycles_change_pct"].abs().max() < 3


def test_the_point_planner_earns_the_same_on_highs():
    shared("data/liege")
    rows = controllers.highs_beside_piqp(
        "liege", period={"start": "2020-07-10", "end": "2020-07-15"}
    )
    assert abs(rows["profit_change_pct"].item()) < 1.5


def test_one_minute_files_show_wear_that_the_means_hide():
    shared("data/bangkok")
    rows = controllers.replay_beside_means(
        "bangkok", period={"start": "2023-05-10", "end": "2023-05-19"}
    )
    assert len(rows) == 4
    assert (rows["replay_lifetime_cycles"] > rows["lifetime_cycles"]).all(), rows
    assert (rows.filter(pl.col("controller") == "oracle")["profit_change_pct"] < 0).all(), rows
