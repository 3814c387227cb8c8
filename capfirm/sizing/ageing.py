"""The worn plants that are solved for a case. The SQL interpolates its later years between them.

Scaling the first year would miss a peak that a faded battery no longer covers, and would count a
loss of generation that was being curtailed anyway. See `intermediate.worn_states`.
"""

from dataclasses import replace
from typing import NamedTuple

from capfirm.preparation.preflight import (
    hundredths_up,
    smallest_feasible,
    with_feasible_charge,
)
from capfirm.settings.plant import Plant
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


NEW = Wear(1.0, 1.0)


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
    worn, aged = kept_capacity(study), _aged(study, _GENERATOR_AGE)
    return [
        *([Wear(aged.capacity_share, 1.0), Wear(worn, 1.0)] if worn < 1 else []),
        *([aged] if min(aged.pv_share, aged.wind_share) < 1 else []),
    ]


def worn_plant(plant: Plant, wear: Wear) -> Plant:
    """`plant` with less energy in its cells, the same power, and less generation."""
    return replace(
        plant,
        battery_ratio=plant.battery_ratio * wear.capacity_share,
        duration_h=plant.duration_h * wear.capacity_share,
        pv_oversizing=plant.pv_oversizing * wear.pv_share,
        wind_oversizing=plant.wind_oversizing * wear.wind_share,
    )


def worn_case(study: Study, case: Case, wear: Wear) -> Case:
    """A worn battery that would miss a hard minimum on a dark day is topped up to meet it."""
    new, worn = case.plant, worn_plant(case.plant, wear)
    if worn.battery_ratio < (least := hundredths_up(smallest_feasible(study, worn.duration_h))):
        duration_h = new.duration_h if new.battery_ratio < least else worn.duration_h
        worn = replace(worn, battery_ratio=min(least, new.battery_ratio), duration_h=duration_h)
    return replace(case, plant=with_feasible_charge(study, worn))


def middle_age(study: Study) -> Wear:
    """One state that stands for all years of the project. The paper's net knows no ageing."""
    return _aged(study, _BATTERY_AGE) if study.is_by_cash_flow else NEW


def _aged(study: Study, generator_age: float) -> Wear:
    """The battery in its middle state, and the generators at this share of the project's life."""
    economics = study.economics
    years = generator_age * (economics.lifetime_years - 1)
    return Wear(
        1 - _BATTERY_AGE * (1 - kept_capacity(study)),
        (1 - economics.pv_degradation) ** years if study.pv else 1.0,
        (1 - economics.wind_degradation) ** years if study.wind else 1.0,
    )
