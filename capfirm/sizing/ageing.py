"""Which worn plants a case needs solved, for its later years to be read between them.

Scaling the first year cannot see a peak that a faded battery begins to miss, nor PV whose loss
was being clipped anyway. `intermediate.worn_changes` knows the states by their shares.
"""

from dataclasses import replace
from typing import NamedTuple

from capfirm.preparation.preflight import hundredths_up, made_feasible, smallest_feasible
from capfirm.settings.study import Study
from capfirm.simulation.setups import Case

# The middle state, as a share of a battery's life. Discounting makes the early years count most.
_BATTERY_AGE = 0.4
# The PV's loss is a straight line through one solve. Taken at this share of the project, its
# errors before and after about cancel once they are discounted.
_PV_AGE = 0.55


class Wear(NamedTuple):
    """What is left of the battery's capacity and of the PV's output."""

    capacity_share: float
    pv_share: float


def kept_capacity(study: Study) -> float:
    """The least share of its nameplate capacity that the battery has in any year."""
    return 1.0 if study.battery.augmentation else study.battery.end_of_life_capacity


def wear_states(study: Study) -> list[Wear]:
    """The same for every case of the study; none where its later years are scaled."""
    tender, economics = study.tender, study.economics
    is_obliged = tender.peak_windows and tender.peak_obligation * tender.peak_shortfall_multiple > 0
    if economics.ageing == "scaled" or (economics.ageing == "auto" and not is_obliged):
        return []
    worn = kept_capacity(study)
    used = 1 - _BATTERY_AGE * (1 - worn)
    degraded = (1 - economics.pv_degradation) ** (_PV_AGE * (economics.lifetime_years - 1))
    return [
        *([Wear(used, 1.0), Wear(worn, 1.0)] if worn < 1 else []),
        *([Wear(used, degraded)] if degraded < 1 else []),
    ]


def worn_case(study: Study, case: Case, wear: Wear) -> Case:
    """The plant of `case` with less energy in its cells, the same power, and less PV.

    A battery that would then miss a hard minimum on a dark day is topped up to meet it.
    """
    plant = case.plant
    worn_h = plant.duration_h * wear.capacity_share
    ratio = plant.battery_ratio * wear.capacity_share
    if ratio < (least := hundredths_up(smallest_feasible(study, worn_h))):
        ratio = min(least, plant.battery_ratio)
        worn_h = plant.duration_h if ratio < least else worn_h
    pv = plant.pv_oversizing * wear.pv_share
    worn = replace(plant, battery_ratio=ratio, duration_h=worn_h, pv_oversizing=pv)
    return replace(case, plant=worn)


def at_middle_age(study: Study, case: Case) -> Case:
    """One plant that stands for all years of `case`, large enough to be solved on a dark day."""
    plant = case.plant
    if study.is_by_cash_flow:
        capacity = 1 - _BATTERY_AGE * (1 - study.battery.end_of_life_capacity)
        years = _BATTERY_AGE * (study.economics.lifetime_years - 1)
        plant = replace(
            plant,
            battery_ratio=capacity * plant.battery_ratio,
            duration_h=capacity * plant.duration_h,
            pv_oversizing=plant.pv_oversizing * (1 - study.economics.pv_degradation) ** years,
        )
    return replace(case, plant=made_feasible(study, plant))
