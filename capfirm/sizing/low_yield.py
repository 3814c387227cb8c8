"""The bid's plant with less generation, from which the SQL reads each draw of the yield.

Scaling the year would miss the further shortfalls of a low yield. See `intermediate.worn_states`.
"""

from collections.abc import Sequence
from statistics import NormalDist

from capfirm.simulation.setups import Case
from capfirm.simulation.simulator import Simulator
from capfirm.sizing.ageing import Wear, is_obliged, worn_case

# The draws lie on a straight line through one solve. Solving the yield's P90 makes P90 exact.
_P90_DEVIATIONS = NormalDist().inv_cdf(0.9)


def solve_low_yields(simulator: Simulator, bids: Sequence[Case]) -> None:
    """Fill `results.low_yield_cases` for the plants of `results.sizes`, where something is due.

    `bids` has the best case of each planner and controller. Only these are solved again. The other
    plants of that planner and controller are assumed to lose as much.
    """
    study, database = simulator.run.study, simulator.run.database
    share = 1 - _P90_DEVIATIONS * study.economics.yield_uncertainty
    if share == 1 or not is_obliged(study):
        return
    low = {case: worn_case(study, case, Wear(1.0, share, share)) for case in bids}
    ids = simulator.simulate([*low, *low.values()])
    for case, low_case in low.items():
        database.execute(
            """
            INSERT INTO results.low_yield_cases BY NAME
            SELECT study, case_id, ? AS new_case_id, ? AS low_yield_case_id, ? AS yield_share
            FROM results.sizes
            JOIN results.cases USING (study, case_id)
            WHERE study = ? AND planner = ? AND controller = ?
            """,
            *(ids[case], ids[low_case], share, study.name, case.planner, case.controller),
        )
