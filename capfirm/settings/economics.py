"""`[economics]`: costs and financing. They reach a dispatch only through a search."""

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
    annualisation: Literal["days", "seasons"] = "days"
    """Scale the simulated days by 365 / days, or weight them to stand for all twelve months."""
    replacements: Literal["when-due", "upfront"] = "when-due"
    """Cash flow: batteries are paid for in the year they are needed, or all at the start."""
    battery_price_decline: Number = Field(0.0, ge=0, le=0.5)
    """Cash flow: yearly fall in the price of a battery."""
    residual_value_share: Share = 0.0
    """Cash flow: share of the last battery's unused life that is credited at the end."""
    pv_degradation: Number = Field(0.0, ge=0, le=0.1)
    """Cash flow: yearly loss of PV output."""
    price_indexation: Number = Field(0.0, ge=-0.2, le=0.2)
    """Cash flow: yearly rise of the selling price and its bonus."""
    opex_indexation: Number = Field(0.0, ge=-0.2, le=0.2)
    """Cash flow: yearly rise of O&M."""
