"""Sizes the battery of 1.0.0's example `bid` with PyPSA too, on the same days and costs.

uv run --with pypsa python -m benchmarks.pypsa_sizing

PyPSA's linear programme knows the whole year's PV and has no engagement. It keeps the tender's
prices and production limits and the battery's, and buys replacements by the slice. HiGHS solves it
once, at capfirm's bid. Both times are CPU seconds from the days' arrays to the answer.
"""

import logging
import time
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from benchmarks.sites import UNFINANCED, YEAR_2013
from benchmarks.sizing_runs import print_header, print_row, searched
from capfirm.dispatch.problem import Rules
from capfirm.settings.study import Study
from capfirm.simulation.days import Day
from capfirm.sizing.searching import tune_wear
from capfirm.sizing.trial import Point, Size


def with_foresight(study: Study, days: list[Day], price: float) -> tuple[float, float]:
    """The best ratio at `price`, and the price at which its dispatch breaks even."""
    costs, battery, years = study.economics, study.battery, study.economics.lifetime_years
    rules = Rules.of(study.tender, price, np.concatenate([day.minute for day in days]))
    crf = costs.discount_rate / (1 - (1 + costs.discount_rate) ** -years)
    per_mwh, to_year = 1000 * costs.battery_capex_eur_per_kwh, 365 / len(days)

    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(len(rules.price)))
    network.snapshot_weightings *= rules.hours
    network.snapshot_weightings["objective"] *= to_year

    def series(values: Any) -> pd.Series:
        return pd.Series(values, network.snapshots)

    network.add("Bus", "plant")
    pv = series(np.concatenate([day.generation["pv"].output for day in days]))
    network.add("Generator", "pv", bus="plant", p_nom=1, p_max_pu=pv)
    network.add(
        "Generator",
        "grid",
        bus="plant",
        p_nom=1,
        p_min_pu=series(-rules.production_max),
        p_max_pu=series(-rules.production_min),
        marginal_cost=series(rules.price),
    )
    network.add(
        "StorageUnit",
        "battery",
        bus="plant",
        p_nom_extendable=True,
        p_nom_max=max(study.grid.battery_ratios) / battery.duration_h,
        max_hours=battery.duration_h * (battery.soc_max - battery.soc_min),
        efficiency_store=battery.charge_efficiency,
        efficiency_dispatch=battery.discharge_efficiency,
        cyclic_state_of_charge=True,
        capital_cost=(crf + costs.battery_opex_share) * per_mwh * battery.duration_h,
    )

    def replace_worn_cells(network: pypsa.Network, _: Any) -> None:
        model = network.model
        replaced = model.add_variables(lower=0, name="replaced")
        used = years * to_year * rules.hours / battery.discharge_efficiency / battery.cycle_life
        owned = battery.duration_h * model["StorageUnit-p_nom"].sum() + replaced
        model.add_constraints(used * model["StorageUnit-p_dispatch"].sum() - owned <= 0)
        model.objective += crf * per_mwh * replaced

    network.optimize(extra_functionality=replace_worn_cells, log_to_console=False)
    sold = -network.generators_t.p["grid"].sum() * rules.hours * to_year
    margin = -network.objective - 1000 * costs.pv_capex_eur_per_kw * (crf + costs.pv_opex_share)
    return network.storage_units.p_nom_opt["battery"] * battery.duration_h, price - margin / sold


def main() -> None:
    logging.disable(logging.WARNING)
    with searched("nrel", UNFINANCED | YEAR_2013) as found:
        simulator, price = found.bench.simulator, found.bid["break_even_eur_per_mwh"]
        began = time.process_time()
        ratio, claimed = with_foresight(simulator.run.study, simulator.days, price)
        seconds = time.process_time() - began
        theirs = Point(Size(round(ratio, 2), found.bid["duration_h"], 1), None, price)
        [(tuned, _)] = tune_wear(found.bench, [(found.method, theirs)])
        [backtest] = found.trials([tuned])
    print_header("Tool", "CPU s", "Ratio", "Its price, €/MWh", "That plant in the backtest")
    print_row("capfirm", f"{found.seconds:.0f}", found.bid["battery_ratio"], price, price)
    figures = f"{seconds:.0f}", f"{ratio:.2f}", f"{claimed:.1f}", f"{backtest.break_even:.1f}"
    print_row(f"PyPSA {pypsa.__version__}", *figures)


if __name__ == "__main__":
    main()
