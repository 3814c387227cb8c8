"""Counts a battery's cycles by depth, with the rainflow method of ASTM E1049."""

import numpy as np
import rainflow

from capfirm.core.arrays import Floats
from capfirm.warehouse.database import Database

_DECIMALS = 4  # of the state of charge: coarser than a solver's noise, which then makes no cycles

# The bids need their cycles, and so does each case with a depth curve, unless the case only stands
# for the worn plant of another.
_UNCOUNTED = """
SELECT case_id, soc_midnight_kwh / battery_kwh, battery_kwh
FROM results.cases
JOIN (SELECT study, variant, depth_exponent FROM results.assumptions) USING (study, variant)
JOIN results.setups USING (setup_key)
LEFT JOIN results.sizes USING (study, case_id)
ANTI JOIN results.cycles USING (study, case_id)
WHERE study = $1 AND battery_kwh > 0 AND NOT is_replay AND (depth_exponent <> 1 OR is_best) AND (
    is_grid OR is_best IS NOT NULL
    OR case_id NOT IN (SELECT worn_case_id FROM results.worn_cases WHERE study = $1)
)
"""
_CHARGE = """
SELECT soc_kwh FROM results.case_solves JOIN results.dispatch USING (solve_id)
WHERE study = ? AND case_id = ? ORDER BY step_start
"""


def count_cycles(database: Database, study: str) -> None:
    """Add to `results.cycles` the cases that need their cycles and have none yet."""
    rows = []
    for case_id, start, battery_kwh in database.rows(_UNCOUNTED, study):
        soc_kwh = database.frame(_CHARGE, study, case_id)["soc_kwh"].to_numpy()
        rows += [
            {"case_id": case_id, "depth_share": depth, "cycles": cycles}
            for depth, cycles in cycles_by_depth(np.append(start, soc_kwh / battery_kwh))
        ]
    database.append("results.cycles", rows, study=study)


def cycles_by_depth(soc: Floats) -> list[tuple[float, float]]:
    """Each depth and its number of cycles. `soc` and the depths are shares of the capacity."""
    levels = soc.round(_DECIMALS)
    moves = levels[np.diff(levels, prepend=np.inf) != 0].tolist()
    # The library drops a path of two points, unless the last one is repeated.
    counted = rainflow.count_cycles([*moves, moves[-1]], ndigits=_DECIMALS)
    return [(depth, cycles) for depth, cycles in counted if depth > 0]
