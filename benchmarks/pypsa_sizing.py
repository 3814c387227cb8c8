"""Sizes the example `hybrid` with PyPSA too, on the same days and costs, and backtests its plant.

uv run --with pypsa python -m benchmarks.pypsa_sizing

PyPSA's linear programme knows the whole year's generation, has no engagement, and carries charge
freely from day to day. It has the contract's shortfalls, purchases and surplus, hourly means, and
the costs as the search's annuity. HiGHS solves it once, at capfirm's bid. Both times are CPU
seconds from the days' arrays to the answer.
"""

import logging
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa

from benchmarks.sites import EXAMPLES
from benchmarks.sizing_runs import print_header, print_row, searched
from capfirm.core.arrays import Floats
from capfirm.settings.plant import Plant
from capfirm.settings.study import Study
from capfirm.simulation.days import Day
from capfirm.simulation.setups import BASE
from capfirm.sizing.annuity import Annuity
from capfirm.sizing.estimates import Estimator
from capfirm.sizing.search import Search
from capfirm.sizing.space import Space
from capfirm.sizing.trials import try_cases

HOURS_A_YEAR = 8760
NOTHING = Plant(0, 1, 0, 0, 0)


def yearly_cost(study: Study, **sizes: float) -> float:
    """In € for each MW of the rating, with the replacements that the calendar asks for."""
    annuity, plant = Annuity(study), replace(NOTHING, **sizes)
    cells = annuity.of_cells(plant) * annuity.replacements(lives=1)
    return 1000 * (annuity.without_replacements(plant) + cells)


def contract_network(study: Study, days: list[Day], price: float) -> pypsa.Network:
    """A rating of 1 MW. A buyer, a market and a battery stand behind the grid connection."""
    battery, tender, fixed = study.battery, study.tender, yearly_cost(study)
    terms = [tender.period_terms(day.date.month, day.minute) for day in days]

    def hourly(by_day: list[Floats]) -> Floats:
        return np.concatenate(by_day).reshape(-1, 60 // tender.period_minutes).mean(axis=1)

    due, offtake = hourly([t.due for t in terms]), hourly([t.offtake for t in terms])
    market = hourly([day.market_price for day in days])
    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(len(due)))
    network.snapshot_weightings["objective"] *= HOURS_A_YEAR / len(due)

    def add(kind: str, name: str, **keys: object) -> None:
        for key, value in keys.items():
            if isinstance(value, np.ndarray):
                keys[key] = pd.Series(value, network.snapshots)
        network.add(kind, name, **keys)

    for bus in ("plant", "cells", "grid", "buyer"):
        add("Bus", bus)
    for name in study.generators:
        output = hourly([day.generation[name].output for day in days])
        cost = yearly_cost(study, **{f"{name}_oversizing": 1}) - fixed
        keys = {"p_max_pu": output, "capital_cost": cost}
        add("Generator", name, bus="plant", p_nom_extendable=True, **keys)
    per_mwh = yearly_cost(study, battery_ratio=1, duration_h=np.inf) - fixed
    per_mw = yearly_cost(study, battery_ratio=1, duration_h=1) - fixed - per_mwh
    usable = {"e_min_pu": battery.soc_min, "e_max_pu": battery.soc_max, "e_cyclic": True}
    add("Store", "cells", bus="cells", e_nom_extendable=True, capital_cost=per_mwh, **usable)
    keys = {"efficiency": battery.charge_efficiency, "capital_cost": per_mw}
    add("Link", "charge", bus0="plant", bus1="cells", p_nom_extendable=True, **keys)
    keys = {"efficiency": battery.discharge_efficiency}
    add("Link", "discharge", bus0="cells", bus1="plant", p_nom_extendable=True, **keys)
    add("Link", "connection", bus0="plant", bus1="grid", p_nom=tender.production_max)
    add(
        "Link", "supply", bus0="grid", bus1="buyer", p_nom=1, p_max_pu=offtake, marginal_cost=-price
    )

    sink = {"p_nom": 1, "p_min_pu": -1, "p_max_pu": 0}
    add("Generator", "surplus", bus="grid", marginal_cost=study.market.capture * market, **sink)
    add("Load", "due", bus="buyer", p_set=due)
    add("Generator", "beyond due", bus="buyer", **sink)
    fine = price * hourly([t.shortfall_multiple for t in terms])
    add("Generator", "shortfall", bus="buyer", p_nom=1, p_max_pu=due, marginal_cost=fine)
    keys = {"marginal_cost": market - price, "e_sum_max": tender.purchase_max * due.sum()}
    add("Generator", "purchase", bus="buyer", p_nom=1, p_max_pu=due, **keys)
    return network


def with_foresight(study: Study, days: list[Day], price: float) -> tuple[Plant, float]:
    """The best plant at `price`, and the price at which its dispatch breaks even."""
    network, battery = contract_network(study, days, price), study.battery

    def one_converter(network: pypsa.Network, _: object) -> None:
        rating = network.model["Link-p_nom"]
        out = battery.discharge_efficiency * rating.loc["discharge"]
        network.model.add_constraints(rating.loc["charge"] - out == 0)

    options = {"solver": "ipm", "run_crossover": "off", "threads": 1}
    network.optimize(extra_functionality=one_converter, log_to_console=False, **options)
    weights, power = network.snapshot_weightings["objective"], network.generators_t.p
    fined = power["shortfall"] * network.generators_t.marginal_cost["shortfall"] / price
    paid_mwh = weights @ (network.links_t.p0["supply"] + power["purchase"] - fined)
    built, energy = network.generators.p_nom_opt, network.stores.e_nom_opt["cells"]
    sizes = energy, energy / network.links.p_nom_opt["charge"], built["pv"], built["wind"]
    plant = Plant(*(round(float(size), 2) for size in sizes), battery.soc_midnight)
    return plant, price + (network.objective + yearly_cost(study)) / paid_mwh


def main() -> None:
    logging.disable(logging.WARNING)
    with searched(EXAMPLES / "hybrid.toml") as found:
        simulator, study = found.simulator, found.simulator.run.study
        began = time.process_time()
        plant, claimed = with_foresight(study, simulator.days, found.price)
        seconds = time.process_time() - began
        # Their plant gets the charge at midnight and the wear cost that suit it.
        space = Space.of_operation(study, replace(found.case, plant=plant))
        tuned = Search(Estimator(simulator, BASE, is_bid=False), space).next_case
        [backtest] = try_cases(simulator, [tuned])
    print_header("Tool", "CPU s", "Ratio, hours, PV, wind", "Its price, €/MWh", "Backtest")
    for tool, cpu, each, *prices in (
        ("capfirm", found.seconds, found.case.plant, found.price, found.price),
        (f"PyPSA {pypsa.__version__}", seconds, plant, claimed, backtest.break_even),
    ):
        sizes = each.battery_ratio, each.duration_h, each.pv_oversizing, each.wind_oversizing
        text = ", ".join(f"{size:g}" for size in sizes)
        print_row(tool, f"{cpu:.0f}", text, *(f"{price:.1f}" for price in prices))


if __name__ == "__main__":
    main()
