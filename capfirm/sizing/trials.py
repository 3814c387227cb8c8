"""Trials: cases that are run on every day, with their worn plants, and valued by the SQL."""

from collections.abc import Sequence

import pyarrow as pa

from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.ageing import wear_states, worn_case
from capfirm.sizing.cycles import count_cycles
from capfirm.sizing.price import Trial
from capfirm.sizing.valuation import margins_of


def try_cases(simulator: Simulator, cases: Sequence[Case]) -> list[Trial]:
    """Solve the cases side by side, and keep them as cases of the study."""
    database, name = simulator.run.database, simulator.run.study.name
    studies = [simulator.variants[case.variant] for case in cases]
    links = [
        (case, worn_case(study, case, wear), wear)
        for case, study in dict(zip(cases, studies, strict=True)).items()
        for wear in wear_states(study)
    ]
    ids = simulator.simulate([*cases, *(worn for _, worn, _ in links)])
    if links:
        rows = [
            {"case_id": ids[case], "worn_case_id": ids[worn]} | wear._asdict()
            for case, worn, wear in links
        ]
        database.execute_with(
            pa.Table.from_pylist(rows),
            "INSERT INTO results.worn_cases BY NAME FROM (SELECT *, ? AS study FROM incoming) "
            "ANTI JOIN results.worn_cases USING (study, case_id)",
            name,
        )
    if any(study.is_by_cash_flow and study.battery.depth_exponent != 1 for study in studies):
        count_cycles(database, name)
    margins = margins_of(database, name, [ids[case] for case in cases])
    return [Trial.of(case, row) for case, row in zip(cases, margins, strict=True)]
