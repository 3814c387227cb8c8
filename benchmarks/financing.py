"""How near three worn plants come to solving every year, and what the financing SQL costs.

The study is what `capfirm init --tender seci-solar-storage-2025` writes for Kutch, with the
single-forecast planner and the oracle: modelled PV is its own forecast.

python -m benchmarks.financing
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.sites import financed, merged, write_site
from benchmarks.sizing_runs import print_header, print_row
from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.preparing import prepare_aloud
from capfirm.settings.load import load_study
from capfirm.settings.study import Study
from capfirm.simulation.days import days_of
from capfirm.simulation.jobs import solve_batch
from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Request, Simulator, Workers
from capfirm.sizing.ageing import Wear, worn_case
from capfirm.sizing.grid import size
from capfirm.sizing.valuation import margins_of
from capfirm.warehouse import models
from capfirm.warehouse.runs import Run, recorded_run


def kutch(folder: Path) -> Study:
    sections = merged(
        financed("kutch"),
        # The grid's plants are near the bid, and begin to miss the peak at different ages.
        site={"pv_oversizing": 2.4},
        grid={"battery_ratios": [2.3, 2.6, 3]},
        dispatch={"planners": ["point"], "controllers": ["oracle"], "wear_cost_eur_per_mwh": 0},
    )
    del sections["forecast"]
    return load_study(write_site("kutch", folder, **sections))


def break_even(run: Run, case_id: int) -> float:
    [row] = margins_of(run.database, run.study.name, [case_id])
    return float(row["break_even_eur_per_mwh"])


def scaled(simulator: Simulator, case_id: int) -> float:
    with simulator.scratch():
        simulator.run.database.execute("DELETE FROM results.worn_cases")
        return break_even(simulator.run, case_id)


def with_every_year_solved(simulator: Simulator, case_id: int, case: Case) -> float:
    """The break-even when each year's earnings are those of that year's own plant."""
    study, database = simulator.run.study, simulator.run.database
    years = database.rows(
        "SELECT year, capacity_share FROM marts.cash_flow WHERE case_id = ? AND year > 0", case_id
    )
    kept = 1 - study.economics.pv_degradation
    plants = [Request(worn_case(study, case, Wear(left, kept ** (y - 1)))) for y, left in years]
    simulator.solve(plants)
    with simulator.scratch():
        plant_ids = simulator.register(plants)
        margins_of(database, study.name, plant_ids)
        database.execute(
            """
            CREATE TABLE solved_accounts AS
            SELECT accounts.* REPLACE (
                coalesce(plant.profit_eur - plant.price_eur_per_mwh * plant.paid_mwh, 0)
                    + flows.residual_eur - flows.opex_eur AS unpriced_eur,
                coalesce(plant.paid_mwh, 0) AS paid_mwh
            )
            FROM intermediate.annual_accounts AS accounts
            JOIN marts.cash_flow AS flows USING (case_id, year)
            LEFT JOIN (SELECT unnest($2) AS year, unnest($3) AS plant_id) USING (year)
            LEFT JOIN intermediate.case_economics AS plant ON plant.case_id = plant_id
            WHERE accounts.case_id = $1 AND valuation = 'simulated'
            """,
            *(case_id, [year for year, _ in years], plant_ids),
        )
        database.execute(
            "CREATE OR REPLACE VIEW intermediate.annual_accounts AS FROM solved_accounts"
        )
        return break_even(simulator.run, case_id)


def ageing(simulator: Simulator) -> None:
    run = simulator.run
    print_header(
        *("Plant", "kWh per kW", "Hours", "PV"),
        *("Every year solved, €/MWh", "Three worn plants", "Scaled"),
    )
    for row in run.database.records(
        """
        SELECT is_best, cases.*
        FROM results.cases
        LEFT JOIN results.sizes USING (study, case_id)
        WHERE is_best OR is_grid
        ORDER BY is_grid, battery_ratio
        """
    ):
        name, case_id = "The bid" if row.pop("is_best") else "On the grid", row.pop("case_id")
        case = Case.of_row(row)
        right = with_every_year_solved(simulator, case_id, case)
        errors = break_even(run, case_id) - right, scaled(simulator, case_id) - right
        sizes = case.plant.battery_ratio, case.plant.duration_h, case.plant.pv_oversizing
        print_row(
            name, *(f"{s:.3g}" for s in sizes), f"{right:.2f}", *(f"{e:+.2f}" for e in errors)
        )


def speed(run: Run) -> None:
    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    sizes = run.database.value("SELECT count(*) FROM marts.risk")
    refresh = partial(models.refresh, run.database, run.study.name, "results.cases")
    print_header("SQL", "Seconds, best of three")
    for name, work in {
        "The equity's bid for one case": partial(break_even, run, 1),
        f"Every economics mart, with 500 financed draws of {sizes} sizes": refresh,
    }.items():
        print_row(name, f"{min(seconds(work) for _ in range(3)):.2f}")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        recorded_run(kutch(Path(folder)), "run", Path(folder, "kutch.duckdb")) as run,
    ):
        prepare_aloud(run)
        days = days_of(*forecast_study(run))
        simulator = size(run, days, Workers(1, partial(map, solve_batch)))
        speed(run)
        ageing(simulator)


if __name__ == "__main__":
    main()
