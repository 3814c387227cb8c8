"""`[forecast]`: the point forecast and the scenarios."""

from typing import Literal

from pydantic import Field

from capfirm.settings.base import Section, Whole


class Forecast(Section):
    model: Literal["pvusa", "adaptive"] = "pvusa"
    """The point forecast."""
    scenario_model: Literal["copula", "conditional"] = "copula"
    """How scenarios are drawn around it."""
    scenarios: Whole = Field(20, ge=1, le=1000)
    """Scenarios a day."""
    training: Literal["all", "walk-forward"] = "all"
    """Fit on every day, as the paper does, or only on what was known at each deadline."""
    seed: Whole = Field(0, ge=0)
    """Seed of the scenarios."""
