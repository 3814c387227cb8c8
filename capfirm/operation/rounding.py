"""Rounds an engagement so that the figures as written obey its bounds and ramps, (5e)-(5h)."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor

from capfirm.core.arrays import Floats
from capfirm.core.errors import InputError
from capfirm.dispatch.problem import Rules


def rounded_kw(
    engagement: Floats, rules: Rules, capacity_kw: float, decimals: int, kept: Sequence[float] = ()
) -> list[float]:
    """`engagement`, per unit, in kW with `decimals` decimals. It starts with the figures `kept`.

    The work is in whole units of the last decimal. A ramp stays strictly below its limit, so that
    it also passes a check that subtracts in floating point.
    """
    scale = 10**decimals

    def limit(share: float) -> tuple[Fraction, Fraction]:
        """A limit in units of the last decimal: exactly, and as floating point computes it."""
        exact = Fraction(str(share)) * Fraction(str(capacity_kw))
        return exact * scale, Fraction(str(share * capacity_kw)) * scale

    lowest = [ceil(max(limit(share))) for share in rules.engagement_min.tolist()]
    highest = [floor(min(limit(share))) for share in rules.engagement_max.tolist()]
    ramp = [ceil(min(limit(share))) - 1 for share in rules.ramp.tolist()]

    # Narrow each period's range to the values from which the rest of the day can be reached.
    for period in reversed(range(len(engagement) - 1)):
        lowest[period] = max(lowest[period], lowest[period + 1] - ramp[period + 1])
        highest[period] = min(highest[period], highest[period + 1] + ramp[period + 1])
    if any(low > high for low, high in zip(lowest, highest, strict=True)):
        raise InputError(
            f"No engagement with {decimals} decimals of a kW fits the tender's bounds on a plant "
            f"of {capacity_kw:g} kW. Raise operation.decimals."
        )

    units = [round(kw * scale) for kw in kept]
    for period in range(len(kept), len(engagement)):
        low, high = lowest[period], highest[period]
        if units:
            low, high = max(low, units[-1] - ramp[period]), min(high, units[-1] + ramp[period])
        units.append(min(max(round(engagement[period] * capacity_kw * scale), low), high))
    return [*kept, *(unit / scale for unit in units[len(kept) :])]
