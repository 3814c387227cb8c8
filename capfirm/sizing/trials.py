"""Runs the searches' trials: solves their points, and has the SQL say what each earns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from capfirm.core.arrays import Floats
from capfirm.settings.dispatch import Controller, Planner
from capfirm.settings.study import Study
from capfirm.simulation.setups import BASE, Case
from capfirm.simulation.simulator import Request, Simulator
from capfirm.sizing.ageing import Wear, wear_states, worn_case
from capfirm.sizing.cycles import count_cycles
from capfirm.sizing.trial import Goal, Point, Steps, Trial
from capfirm.sizing.valuation import margins_of
from capfirm.sizing.wear import WearScale

_MOST_STEPS = 300

Key = tuple[Request, bool]  # and whether its worn years are solved


@dataclass(frozen=True)
class Method:
    """How a plant is run and valued: with a point, it makes a case."""

    planner: Planner
    controller: Controller
    variant: str = BASE
    is_worn: bool = True  # its later years are solved, where the study asks for that


class Bench:
    """Trials leave nothing in the warehouse but their solves. Only `report` adds cases."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator, self._run = simulator, simulator.run
        self._trials: dict[Key, dict[str, Any]] = {}

    def study(self, method: Method) -> Study:
        return self.simulator.variants[method.variant]

    def case(self, method: Method, point: Point) -> Case:
        ratio, duration_h, oversizing = point.size
        wear_cost = WearScale.of(self.study(method)).cost(point.level, point.price)
        own = self.study(method).plant(ratio)
        plant = replace(own, duration_h=duration_h, pv_oversizing=oversizing)
        how = method.planner, method.controller
        return Case(*how, plant, point.price, wear_cost, method.variant)

    def run(self, wanted: Sequence[tuple[Method, Point]]) -> list[Trial]:
        keys = [self._key(method, point) for method, point in wanted]
        if new := [key for key in dict.fromkeys(keys) if key not in self._trials]:
            self._solve(new)
            with self.simulator.scratch():
                ids = self._register(new)
                self._trials |= zip(new, self._margins(ids), strict=True)
        return [
            Trial(point, key[0].case.wear_cost_eur_per_mwh, **self._trials[key])
            for (_, point), key in zip(wanted, keys, strict=True)
        ]

    def report(self, wanted: Sequence[tuple[Method, Point]]) -> list[int]:
        """Keep these as cases of the study, and give the `case_id` of each."""
        keys = [self._key(method, point) for method, point in wanted]
        self._solve(keys)
        return self._register(keys)

    def steps(self, wanted: Sequence[tuple[Method, Goal, Trial]]) -> list[Steps]:
        """The steps in each trial's cost: it is valued as if its cells wore at other rates."""
        ladders = [_ladder(self.study(method), trial) for method, _, trial in wanted]
        with self.simulator.scratch():
            ids = self._register([self._key(method, trial.point) for method, _, trial in wanted])
            first = self._run.database.value("SELECT max(case_id) + 1 FROM results.cases")
            of = np.repeat(ids, [len(ladder) for ladder in ladders])
            lasting = [t.lives / lives for (*_, t), lives in zip(wanted, ladders, strict=True)]
            copies = list(range(first, first + len(of)))
            self._copy(pa.table({"case_id": of, "copy": copies, "lasting": np.hstack(lasting)}))
            rows = iter(self._margins(copies))
        found = []
        for (_, goal, trial), lives in zip(wanted, ladders, strict=True):
            values = np.array([goal.value(replace(trial, **next(rows))) for _ in lives])
            costs = (values - values[0]) * goal.energy(trial) / trial.size.ratio
            found.append(Steps(trial.size, lives, np.nan_to_num(costs, nan=0, posinf=1e6)))
        return found

    def _key(self, method: Method, point: Point) -> Key:
        simulator = self.simulator
        is_sample = point.is_sample and len(simulator.sample) < len(simulator.days)
        is_worn = method.is_worn and bool(wear_states(self.study(method)))
        return Request(self.case(method, point), is_sample), is_worn

    def _worn(self, keys: Sequence[Key]) -> list[tuple[Request, Request, Wear]]:
        return [
            (request, request._replace(case=worn_case(study, request.case, wear)), wear)
            for request, is_worn in dict.fromkeys(keys)
            if is_worn
            for study in [self.simulator.variants[request.case.variant]]
            for wear in wear_states(study)
        ]

    def _solve(self, keys: Sequence[Key]) -> None:
        worn = [request for _, request, _ in self._worn(keys)]
        self.simulator.solve([*(request for request, _ in keys), *worn])

    def _register(self, keys: Sequence[Key]) -> list[int]:
        """With their worn cases, and with their cycles where the margin rests on them."""
        register = self.simulator.register
        ids = register([request for request, _ in keys])
        studies = [self.simulator.variants[request.case.variant] for request, _ in keys]
        if any(s.battery.depth_exponent != 1 and _is_by_cash_flow(s) for s in studies):
            count_cycles(self._run.database, self._run.study.name)
        if worn := self._worn(keys):
            new, old, wears = zip(*worn, strict=True)
            links = pa.Table.from_pylist([wear._asdict() for wear in wears])
            self._run.database.execute_with(
                links.append_column("case_id", [register(new)]).append_column(
                    "worn_case_id", [register(old)]
                ),
                "INSERT INTO results.worn_cases BY NAME "
                "FROM (SELECT *, ? AS study FROM incoming) "
                "ANTI JOIN results.worn_cases USING (study, case_id)",
                self._run.study.name,
            )
        return ids

    def _copy(self, copies: pa.Table) -> None:
        """Add each `copy` of a case, with a cycle life that is `lasting` times its own."""
        variant = "'copy ' || copy AS variant"
        changes = {
            "assumptions": f"{variant}, cycle_life * lasting AS cycle_life",
            "cases": f"{variant}, copy AS case_id, false AS is_grid",
        } | dict.fromkeys(("case_solves", "cycles", "worn_cases"), "copy AS case_id")
        for table, changed in changes.items():
            joined = "results.cases USING (study, variant) JOIN " * (table == "assumptions")
            self._run.database.execute_with(
                copies,
                f"INSERT INTO results.{table} SELECT {table}.* REPLACE ({changed}) "
                f"FROM results.{table} JOIN {joined} incoming USING (case_id) WHERE study = ?",
                self._run.study.name,
            )

    def _margins(self, ids: Sequence[int]) -> list[dict[str, Any]]:
        study = self._run.study
        return [
            {
                "margin": row["margin_eur_per_mwh"],
                "break_even": np.inf if (price := row["break_even_eur_per_mwh"]) is None else price,
                "basis": row["basis_mwh"] / study.site.capacity_kw,
                "lives": row["cycle_lives"],
            }
            | {name: row[name] for name in ("paid_share", "drawn_share", "batteries")}
            for row in margins_of(self._run.database, study.name, ids)
        ]


def _is_by_cash_flow(study: Study) -> bool:
    return study.finance is not None or study.bid.size_by == "npv"


def _ladder(study: Study, trial: Trial) -> Floats:
    """Lives on both sides of each at which a replacement is added or falls in an earlier year."""
    years, most = study.economics.lifetime_years, max(2 * trial.lives, 3)
    edges = np.arange(1, min(most, _MOST_STEPS) + 1)
    if _is_by_cash_flow(study):
        timed = np.unique(np.outer(edges, years / np.arange(1, years + 1)).round(9))
        edges = np.union1d(edges[edges <= most], timed[timed <= most][:_MOST_STEPS])
    return np.sort([0.01, *edges * (1 - 1e-6), *edges * (1 + 1e-6), 1.01 * edges[-1]])
