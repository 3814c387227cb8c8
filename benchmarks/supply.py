"""How far the SQL's worn years and low yields are from solving each of them.

python -m benchmarks.supply
"""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from capfirm.preparation.forecasts import forecast_study
from capfirm.preparation.preparing import prepare_aloud
from capfirm.settings.load import example_path, load_study
from capfirm.settings.study import Study
from capfirm.simulation.days import days_of
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.ageing import Wear, worn_case
from capfirm.sizing.bids import recommended_case
from capfirm.sizing.grid import size
from capfirm.sizing.pipeline import THIS_PROCESS
from capfirm.sizing.trials import try_cases
from capfirm.sizing.valuation import margins_of
from capfirm.warehouse import models
from capfirm.warehouse.runs import recorded_run

# The kW of PV and of wind, and the kWh of battery, for each kW of the contract.
PLANTS = {
    "seci-solar-storage-2025": (2.4, 0.0, 2.3),
    "seci-assured-peak-2026": (1.0, 0.3, 5.0),
    "seci-round-the-clock-2026": (3.0, 1.5, 8.0),
}
MARKET = {"prices_eur_per_mwh": [40] * 8 + [15] * 10 + [80] * 6, "capture": 0.5}
YIELDS = (0.9, 0.95, 1.05)


def study_of(preset: str) -> Study:
    """The example's site and data, with the default costs."""
    pv, wind, battery = PLANTS[preset]
    path = example_path("hybrid")
    sections = {"name", "site", "pv", "wind", "forecast"}
    keys = load_study(path).model_dump(include=sections, exclude_unset=True)
    keys |= {"tender": {"preset": preset}, "market": MARKET, "grid": {"battery_ratios": [battery]}}
    study = Study.model_validate(keys).read_from(path)
    return study.changed(
        {
            "site.pv_oversizing": pv,
            "site.wind_oversizing": wind,
            "grid.prices_eur_per_mwh": [100],
            "battery.duration_h": 4,
            "battery.soc_initial": 0.3,
            "battery.end_of_life_capacity": 0.7,
            "dispatch.planners": ["point"],
            "dispatch.controllers": ["oracle"],
            "dispatch.wear_cost_eur_per_mwh": 0,
            "economics.availability": 0.98,
            "economics.pv_degradation": 0.005,
            "economics.wind_degradation": 0.002,
            "economics.yield_uncertainty": 0.05,
            "bid.search": False,
            "bid.size_by": "npv",
        }
    )


def solved(simulator: Simulator, wears: list[Wear]) -> list[dict[str, Any]]:
    """The first year of the bid's plant in each state of wear."""
    run = simulator.run
    cases = [worn_case(run.study, recommended_case(run), wear) for wear in wears]
    ids = simulator.simulate(cases)
    margins_of(run.database, run.study.name, [ids[case] for case in cases])
    years = run.database.records("FROM intermediate.case_economics")
    by_id = {year["case_id"]: year for year in years}
    return [by_id[ids[case]] for case in cases]


def ageing_errors(simulator: Simulator) -> list[float]:
    """The relative error in the price for an NPV of zero, with "solved" and "scaled" ageing."""
    database, costs = simulator.run.database, simulator.run.study.economics
    flows = database.frame(
        "FROM intermediate.annual_cash_flows SEMI JOIN marts.bid USING (case_id) "
        "WHERE valuation = 'simulated' ORDER BY year"
    )
    later, price = flows[1:], flows["price_eur_per_mwh"][0]
    wears = [
        Wear(left, (1 - costs.pv_degradation) ** age, (1 - costs.wind_degradation) ** age)
        for age, left in enumerate(later["capacity_share"])
    ]
    years = solved(simulator, wears)
    profit = (later["revenue_eur"] - later["withdrawal_eur"] - later["penalty_eur"]).to_numpy()
    discount = later["discount"].to_numpy()
    npv = flows["discount"].dot(flows["cash_flow_eur"])
    right_npv = npv + discount @ (np.array([year["profit_eur"] for year in years]) - profit)
    right = price - right_npv / (discount @ [year["paid_mwh"] for year in years])
    simulator.add_variant("scaled", simulator.run.study.changed({"economics.ageing": "scaled"}))
    bid = recommended_case(simulator.run)
    trials = try_cases(simulator, [bid, replace(bid, variant="scaled")])
    return [trial.break_even / right - 1 for trial in trials]


def yield_error(simulator: Simulator, share: float) -> float:
    """The error in the first year's profit with this `share` of the generation."""
    database, name = simulator.run.database, simulator.run.study.name
    [right] = solved(simulator, [Wear(1.0, share, share)])
    database.replace("results.what_ifs", name, [{"valuation": "yield", "yield_factor": share}])
    models.refresh(database, name, "results.what_ifs")
    profit = database.value(
        "SELECT profit_eur FROM intermediate.annual_economics WHERE valuation = 'yield'"
    )
    return float(profit / right["profit_eur"] - 1)


def main() -> None:
    rows = [["Tender", "Price, solved", "Scaled", *(f"Profit at {each:.0%}" for each in YIELDS)]]
    with tempfile.TemporaryDirectory() as folder:
        for preset in PLANTS:
            with recorded_run(study_of(preset), "run", Path(folder, "hybrid.duckdb")) as run:
                prepare_aloud(run)
                simulator = size(run, days_of(*forecast_study(run)), THIS_PROCESS)
                errors = [*ageing_errors(simulator), *(yield_error(simulator, y) for y in YIELDS)]
                rows.append([preset, *(f"{error:+.2%}" for error in errors)])
    for row in rows:
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
