"""`[economics]` and `[finance]`: costs and financing."""

from typing import Literal

from pydantic import Field

from capfirm.settings.base import Flag, NonNegative, Number, Section, Share, Whole


class Economics(Section):
    pv_capex_eur_per_kw: NonNegative = 700.0
    """Investment in PV."""
    battery_capex_eur_per_kwh: NonNegative = 300.0
    """Investment in one battery's cells, by nameplate capacity."""
    pv_opex_share: Share = 0.01
    """Yearly O&M of the PV, as a share of its investment."""
    battery_opex_share: Share = 0.01
    """Yearly O&M of the battery, as a share of its first cells and its power conversion."""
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
    battery_capex_eur_per_kw: NonNegative = 0.0
    """Investment in the battery's power conversion, which outlasts the cells."""
    grid_capex_eur_per_kw: NonNegative = 0.0
    """Investment in the grid connection, per kW of `site.capacity_kw` whatever the oversizing."""
    fixed_capex_eur: NonNegative = 0.0
    """Investment that does not depend on the size: land, development."""
    fixed_opex_eur: NonNegative = 0.0
    """Yearly costs that do not depend on the size. They follow `opex_indexation`."""
    availability: Number = Field(1.0, gt=0, le=1)
    """Share of the days on which the plant runs."""
    ageing: Literal["auto", "scaled", "solved"] = "auto"
    """Cash flow: later years are scaled from the first, or worn plants are solved. `"auto"` solves
    them where the tender charges for a missed peak."""
    placeholders: Flag = False
    """The costs and the financing are still those of `capfirm init`, and every answer says so."""
    wind_capex_eur_per_kw: NonNegative = 1400.0
    """Investment in wind turbines. The default is a round figure for land in Europe in 2025,
    assumed and not confirmed: give your own."""
    wind_opex_share: Share = 0.02
    """Yearly O&M of the wind turbines, as a share of their investment."""
    wind_degradation: Number = Field(0.0, ge=0, le=0.1)
    """Cash flow: yearly loss of wind output."""
    yield_uncertainty: Number = Field(0.0, ge=0, le=0.3)
    """Risk: one standard deviation of the long-term yield, as a share of it. With it, P90 covers
    errors in the resource data and the model as well as the weather."""


class Finance(Section):
    equity_irr: Number = Field(0.10, ge=0, lt=1)
    """The return that the bid must give the equity: nominal, after tax."""
    debt_share: Number = Field(0.75, ge=0, lt=1)
    """The most that is lent, as a share of the investment."""
    interest_rate: Number = Field(0.055, ge=0, lt=1)
    """Yearly interest on the debt."""
    debt_years: Whole = Field(15, ge=1, le=100)
    """Years over which the debt is repaid."""
    repayment: Literal["annuity", "sculpted"] = "annuity"
    """Equal yearly payments, or payments that follow the cash available."""
    min_dscr: Number = Field(1.25, ge=1, le=10)
    """Least ratio of cash available to debt service: 1.25 is a margin of 25 %."""
    tax_rate: Number = Field(0.25, ge=0, lt=1)
    """Tax on the earnings less interest and depreciation."""
    depreciation_years: Whole = Field(20, ge=1, le=100)
    """Years of straight-line depreciation."""
    tax_losses: Literal["carry-forward", "refund"] = "carry-forward"
    """A loss is set against later profits, or its tax is refunded at once."""
    debt_sizing: Literal["share", "cover"] = "share"
    """An annuity lends all of `debt_share`, or no more than the worst year's cash can serve at
    `min_dscr`. Sculpted debt is always limited by its cover."""
    construction_months: Number = Field(0.0, ge=0, le=120)
    """Months of building. Interest on the investment for half of them is added to what is financed
    and depreciated."""
    depreciation_rate: Number | None = Field(None, gt=0, le=1)
    """Declining balance: the share of what is left that is written off each year. It takes the
    place of `depreciation_years`."""
