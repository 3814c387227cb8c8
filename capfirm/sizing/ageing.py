"""The worn plants that are solved for a case. The SQL interpolates its later years between them.

Scaling the first year would miss a peak that a faded battery no longer covers, and would count a
loss of generation that was being curtailed anyway. See `intermediate.worn_states`.
"""

from dataclasses import replace
from typing import NamedTuple

from capfirm.preparation.preflight import (
    hundredths_up,
    made_feasible,
    smallest_feasible,
    with_feasible_charge,
)
from capfirm.settings.study import Study
from capfirm.simulation.setups import Case

# The middle state, as a share of a battery's life. Discounting makes the early years count most.
_BATTERY_AGE = 0.4
# The generators' loss is a straight line through one solve, at this share of the project's life.
# Its errors in earlier and later years then about cancel, once they are discounted.
_GENERATOR_AGE = 0.55


class Wear(NamedTuple):
    """What is left of the battery's capacity and of each generator's output."""

    capacity_share: float
    pv_share: float
    wind_share: float = 1.0


def kept_capacity(study: Study) -> float:
    """The least share of its nameplate capacity that the battery has in any year."""
    return 1.0 if study.battery.augmentation else study.battery.end_of_life_capacity


def is_obliged(study: Study) -> bool:
    """Whether the tender has hours with a charge for shortfalls or a limit on what is bought."""
    tender = study.tender
    return bool(tender.supply) or any(entry.shortfall_multiple for entry in tender.supply_entries)


def wear_states(study: Study) -> list[Wear]:
    """The same for every case of the study; none where its later years are scaled."""
    economics = study.economics
    if economics.ageing == "scaled" or (economics.ageing == "auto" and not is_obliged(study)):
        return []
    worn = kept_capacity(study)
    used = 1 - _BATTERY_AGE * (1 - worn)
    years = _GENERATOR_AGE * (economics.lifetime_years - 1)
    pv = (1 - economics.pv_degradation) ** years if study.pv else 1.0
    wind = (1 - economics.wind_degradation) ** years if study.wind else 1.0
    return [
        *([Wear(used, 1.0), Wear(worn, 1.0)] if worn < 1 else []),
        *([Wear(used, pv, wind)] if min(pv, wind) < 1 else []),
    ]


def worn_case(study: Study, case: Case, wear: Wear) -> Case:
    """The plant of `case` with less energy in its cells, the same power, and less generation.

    A battery that would then miss a hard minimum on a dark day is topped up to meet it.
    """
    plant = case.plant
    worn_h = plant.duration_h * wear.capacity_share
    ratio = plant.battery_ratio * wear.capacity_share
    if ratio < (least := hundredths_up(smallest_feasible(study, worn_h))):
        ratio = min(least, plant.battery_ratio)
        worn_h = plant.duration_h if ratio < least else worn_h
    worn = replace(
        plant,
        battery_ratio=ratio,
        duration_h=worn_h,
        pv_oversizing=plant.pv_oversizing * wear.pv_share,
        wind_oversizing=plant.wind_oversizing * wear.wind_share,
    )
    return replace(case, plant=with_feasible_charge(study, worn))


def at_middle_age(study: Study, case: Case) -> Case:
    """One plant that stands for all years of `case`, large enough to be solved on a dark day."""
    plant = case.plant
    if study.is_by_cash_flow:
        capacity = 1 - _BATTERY_AGE * (1 - kept_capacity(study))
        years = _BATTERY_AGE * (study.economics.lifetime_years - 1)
        plant = replace(
            plant,
            battery_ratio=capacity * plant.battery_ratio,
            duration_h=capacity * plant.duration_h,
            pv_oversizing=plant.pv_oversizing * (1 - study.economics.pv_degradation) ** years,
            wind_oversizing=plant.wind_oversizing * (1 - study.economics.wind_degradation) ** years,
        )
    return replace(case, plant=made_feasible(study, plant))
