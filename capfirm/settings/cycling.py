"""What it costs to cycle the battery."""

from capfirm.settings.study import Study

KWH_PER_MWH = 1000


def cycle_cost_eur_per_mwh(study: Study) -> float:
    """The price of the cells, spread over all the energy drawn in their cycle life.

    It is not discounted. The cost of the battery's power is left out, as cycling does not wear it.
    """
    return KWH_PER_MWH * study.economics.battery_capex_eur_per_kwh / study.battery.cycle_life
