"""`[economics]`: costs and financing. No key here changes a dispatch."""

from typing import Literal

from pydantic import Field

from capfirm.settings.base import NonNegative, Number, Section, Share, Whole


class Economics(Section):
    pv_capex_eur_per_kw: NonNegative = 700.0
    """Investment in PV."""
    battery_capex_eur_per_kwh: NonNegative = 300.0
    """Investment in one battery, by nameplate capacity."""
    pv_opex_share: Share = 0.01
    """Yearly O&M of the PV, as a share of its investment."""
    battery_opex_share: Share = 0.01
    """Yearly O&M of the battery, as a share of the first battery's investment."""
    discount_rate: Number = Field(0.05, ge=0, lt=1)
    """Weighted average cost of capital: 0.05 is 5 %."""
    lifetime_years: Whole = Field(20, ge=1, le=100)
    """Length of the project."""
    cycles_relative_to: Literal["battery", "pv"] = "battery"
    """A cycle is the battery's nameplate energy, or one hour of the PV rating."""
