"""What the controllers earn and cost on the sample sites, as settled by the SQL marts.

    python -m benchmarks.controllers rolling   # the rolling controller beside the oracle
    python -m benchmarks.controllers solvers   # annual results on "auto" beside "piqp"
    python -m benchmarks.controllers highs     # the point planner on "highs" beside "piqp"
    python -m benchmarks.controllers replay    # one-minute control beside 15-minute means
    python -m benchmarks.controllers grid      # wall time of the 168 cases with rolling control
    python -m benchmarks.controllers revisions # the CERC charges with revisions and without

The first four take ratio 0.5 at 100 €/MWh, on one core, and the last ratio 0.1. Every study has
a new warehouse.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

import capfirm
from benchmarks.sites import SITES, available, write_site
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.loading import load
from capfirm.preparation.staging import stage
from capfirm.settings.load import load_study
from capfirm.simulation.days import days_of
from capfirm.sizing.grid import size
from capfirm.sizing.pipeline import THIS_PROCESS
from capfirm.warehouse.runs import recorded_run

Section = dict[str, Any]

FORECASTS: dict[str, Section] = {
    "paper": {},
    "walk-forward": {
        "training": "walk-forward",
        "model": "adaptive",
        "scenario_model": "conditional",
    },
}
ONE_CASE: dict[str, Section] = {
    "grid": {"battery_ratios": [0.5], "prices_eur_per_mwh": [100]},
    "bid": {"search": False},
}
BOTH_CONTROLLERS = {"planners": ["point", "stochastic"], "controllers": ["oracle", "rolling"]}

ROLLING = """
WITH effort AS (
    SELECT
        planner,
        controller,
        avg(control_solves) AS solves_a_day,
        1000 * avg(control_seconds) AS solver_ms_a_day,
        count(*) FILTER (control_solver IN ('piqp', 'highs')) AS fallback_days
    FROM marts.solves
    GROUP BY ALL
)
SELECT
    planner,
    rolling.days,
    100 * rolling.profit_eur / oracle.profit_eur AS profit_kept_pct,
    100 * rolling.lifetime_cycles / oracle.lifetime_cycles AS cycles_pct,
    rolling.breaches AS breaches_a_year,
    effort.* EXCLUDE (planner, controller)
FROM marts.sizing AS rolling
JOIN effort USING (planner, controller)
JOIN marts.sizing AS oracle USING (planner)
WHERE rolling.controller = 'rolling' AND oracle.controller = 'oracle'
ORDER BY planner
"""
CHARGES = "SELECT planner, controller, days, revenue_eur, penalty_eur, profit_eur FROM marts.sizing"
EVERY_90_MINUTES = {
    "revision_times": [f"{minute // 60:02}:{minute % 60:02}" for minute in range(330, 1140, 90)],
    "revision_lead_minutes": 45,
}
ANNUAL = "SELECT planner, controller, days, profit_eur, lifetime_cycles FROM marts.sizing"
REPLAY = """
SELECT
    planner,
    controller,
    100 * (replay_profit_eur / profit_eur - 1) AS profit_change_pct,
    100 * penalty_eur / profit_eur AS penalty_pct,
    100 * replay_penalty_eur / profit_eur AS replay_penalty_pct,
    lifetime_cycles,
    replay_lifetime_cycles,
    replay_net_eur_per_mwh - net_eur_per_mwh AS net_change_eur_per_mwh
FROM marts.replay
ORDER BY ALL
"""


def results(site: str, sql: str, **sections: Section) -> pl.DataFrame:
    """The answer to `sql` once the study of `site`, with `sections`, has been sized."""
    if site == "nrel":
        sections = {"period": {"start": "2013-01-01"}} | sections
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = load_study(write_site(site, folder, None, **ONE_CASE | sections))
        with recorded_run(study, "run", folder / "warehouse.duckdb") as run:
            load(run)
            stage(run)
            size(
                run,
                days_of(*forecast_study(run)),
                THIS_PROCESS,
            )
            return run.database.frame(sql)


def rolling_beside_oracle(site: str, **sections: Section) -> pl.DataFrame:
    return pl.concat(
        results(site, ROLLING, forecast=keys, dispatch=BOTH_CONTROLLERS, **sections).select(
            pl.lit(forecast).alias("forecast"), pl.all()
        )
        for forecast, keys in FORECASTS.items()
    )


def beside_piqp(site: str, solver: str, dispatch: Section, **sections: Section) -> pl.DataFrame:
    """By how much annual profit and cycles on `solver` differ from those on PIQP."""
    ours, piqp = (
        results(site, ANNUAL, dispatch=dispatch | {"solver": name}, **sections)
        for name in (solver, "piqp")
    )
    case = ["planner", "controller", "days"]
    changes = {
        "profit_change_pct": _change_pct("profit_eur"),
        "cycles_change_pct": _change_pct("lifetime_cycles"),
    }
    return ours.join(piqp, on=case).select(*case, **changes).sort(case)


def auto_beside_piqp(site: str, **sections: Section) -> pl.DataFrame:
    return beside_piqp(site, "auto", {}, **sections)


def highs_beside_piqp(site: str, **sections: Section) -> pl.DataFrame:
    return beside_piqp(site, "highs", {"planners": ["point"]}, **sections)


def replay_beside_means(site: str, **sections: Section) -> pl.DataFrame:
    return results(site, REPLAY, dispatch=BOTH_CONTROLLERS | {"replay": True}, **sections)


def revised_beside_day_ahead(site: str) -> pl.DataFrame:
    """What nine revisions a day change under the CERC charges, with a small battery."""
    day_ahead, revised = (
        results(
            site,
            CHARGES,
            tender={"preset": "cerc-dsm-2024"} | revisions,
            grid=ONE_CASE["grid"] | {"battery_ratios": [0.1]},
            forecast=FORECASTS["walk-forward"],
            dispatch=BOTH_CONTROLLERS,
        )
        for revisions in ({}, EVERY_90_MINUTES)
    )
    case = ["planner", "controller", "days"]
    return (
        revised.join(day_ahead, on=case)
        .select(
            *case,
            day_ahead_charges_pct=100 * pl.col("penalty_eur_right") / pl.col("revenue_eur_right"),
            charges_change_pct=_change_pct("penalty_eur"),
            profit_change_pct=_change_pct("profit_eur"),
        )
        .sort(case)
    )


def _change_pct(column: str) -> pl.Expr:
    return 100 * (pl.col(column) / pl.col(f"{column}_right") - 1)


def whole_grid(site: str) -> pl.DataFrame:
    """The paper's grid under rolling control: the whole flow, on all cores."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = write_site(site, folder, dispatch={"controllers": ["rolling"]}, bid=ONE_CASE["bid"])
        began = time.perf_counter()
        sizing = capfirm.run(study, warehouse=folder / "warehouse.duckdb")
        wall_s = time.perf_counter() - began
    return sizing.select(
        cases=pl.len(),
        days=pl.max("days"),
        most_breaches_a_year=pl.max("breaches"),
        wall_s=pl.lit(wall_s),
    )


# Each comparison, with the sites that it runs on by default.
COMPARISONS: dict[str, tuple[Callable[[str], pl.DataFrame], list[str]]] = {
    "rolling": (rolling_beside_oracle, ["liege", "nrel", "reunion"]),
    "solvers": (auto_beside_piqp, ["liege"]),
    "highs": (highs_beside_piqp, ["liege"]),
    "replay": (replay_beside_means, ["bangkok"]),
    "grid": (whole_grid, ["liege"]),
    "revisions": (revised_beside_day_ahead, ["liege", "reunion"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("comparison", choices=COMPARISONS)
    parser.add_argument("--sites", nargs="+", choices=SITES)
    arguments = parser.parse_args()
    compare, sites = COMPARISONS[arguments.comparison]
    for site in arguments.sites or sites:
        if not available(site):
            print(f"{site}: skipped, its files are not here")
            continue
        with pl.Config(tbl_cols=-1, tbl_rows=-1, tbl_width_chars=200, float_precision=2):
            print(site, compare(site), sep="\n", flush=True)


if __name__ == "__main__":
    main()
