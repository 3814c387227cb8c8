"""The wear cost that gives one case its best margin.

A higher cost gives up profit for fewer cycles. At the optimum of (5) the last MWh drawn earns just
the wear cost, which tells how profit bends between two trials. The margin also steps up with each
battery saved, so its peaks lie where the cycles just fit a whole number of batteries.

The proposals depend on the case's own trials alone, so a case gets the same cost in every study.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from capfirm.bidding.trial import Trial, batteries

TOLERANCE = 0.04  # €/MWh of margin that is not worth another solve
TYPICAL_TRIALS, MAX_TRIALS = 6, 12
_COSTS_AN_INTERVAL = 400


def next_costs(trials: Sequence[Trial], cycling_cost: float, peak_price: float) -> list[float]:
    """The costs to try next; none when the best of `trials` will do.

    `cycling_cost` is what a MWh drawn would cost if batteries could be bought by the slice.
    """
    if not trials:
        # Above the peak price no cycle pays unless the tender forces it.
        highest = max(peak_price, 1.5 * cycling_cost)
        return sorted({0.0, float(round(cycling_cost)), float(round(highest))})
    if not 1 < len(trials) < MAX_TRIALS:
        return []
    trials = sorted(trials, key=lambda trial: trial.wear_cost)
    lives = PchipInterpolator([t.wear_cost for t in trials], [t.lives for t in trials])
    promise, cost = max(_promise(low, high, lives) for low, high in pairwise(trials))
    return [cost] if promise > best_trial(trials).margin + TOLERANCE else []


def best_trial(trials: Sequence[Trial]) -> Trial:
    """The one with the highest margin; of those equal but for a solver's noise, the lowest cost."""
    return max(trials, key=lambda trial: (round(trial.margin, 6), -trial.wear_cost))


def _promise(low: Trial, high: Trial, lives_at: PchipInterpolator) -> tuple[float, float]:
    """The highest margin to be hoped for between two trials, and the cost to try for it."""
    costs = np.unique(np.linspace(low.wear_cost, high.wear_cost, _COSTS_AN_INTERVAL).round(1))[1:-1]
    if not len(costs):
        return -np.inf, 0.0
    lives = lives_at(costs)
    if abs(low.lives - high.lives) > 1e-9:
        way = (low.lives - lives) / (low.lives - high.lives)
    else:
        way = (costs - low.wear_cost) / (high.wear_cost - low.wear_cost)

    def between(first: float, last: float) -> np.ndarray:
        return first + way * (last - first)

    spread = abs(low.drawn_share - high.drawn_share) * (high.wear_cost - low.wear_cost)
    without_steps = between(*(t.margin + t.step * t.batteries for t in (low, high)))
    margin = (
        without_steps + spread * way * (1 - way) - between(low.step, high.step) * batteries(lives)
    )
    best = int(np.argmax(margin))
    # Aim just inside a peak, as falling short of it costs a whole battery.
    fits = (batteries(lives) == batteries(lives[best])) & (margin >= margin[best] - TOLERANCE / 2)
    aim = costs[fits][-1]
    # Never creep along from one end.
    room = (high.wear_cost - low.wear_cost) / 20
    aim = np.clip(aim, low.wear_cost + room, high.wear_cost - room)
    return float(margin[best]), float(costs[np.argmin(np.abs(costs - aim))])
