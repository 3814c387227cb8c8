"""`[forecast]`: the point forecast and the scenarios."""

from typing import Literal, Self

from pydantic import Field, model_validator

from capfirm.settings.base import Number, Section, Whole
from capfirm.settings.inputs import Layout


class Forecast(Section):
    model: Literal["pvusa", "adaptive"] = "pvusa"
    """The point forecast of PV. Wind's is always a learned power curve."""
    scenario_model: Literal["copula", "conditional"] = "copula"
    """How PV's scenarios are drawn. Wind's always depend on the forecast's level."""
    scenarios: Whole = Field(20, ge=1, le=1000)
    """Scenarios a day. Each is one joint draw of all generators."""
    training: Literal["all", "walk-forward"] = "all"
    """Fit on every day, as the paper does, or only on what was known at each deadline."""
    seed: Whole = Field(0, ge=0)
    """Seed of the scenarios."""
    warmup_days: Whole = Field(14, ge=5, le=366)
    """Usable days that walk-forward training needs before its first forecast."""
    pvusa_fit: Literal["regression", "clear-sky"] = "regression"
    """Fit PVUSA to the weather's irradiance, or to clear spells of the PV as the paper does."""
    pvusa_coefficients: tuple[Number, Number, Number] | None = None
    """PVUSA's `[a, b, c]` in place of a fit: kW at `site.capacity_kw`, from W/m² and °C."""
    reduce_from: Whole | None = Field(None, ge=2, le=2000)
    """Draw this many scenarios, then keep `scenarios` weighted scenarios that represent them."""
    point_path: str | None = None
    """A file of your own point forecasts of PV, used without correction in place of `model`."""
    scenarios_path: str | None = None
    """A file of your own scenarios of PV, in place of `scenario_model`. Not with `[wind]`."""
    layout: Layout = Layout()
    """How to read those two files, where they leave it open: `{ date_order = "day-first" }`."""

    @model_validator(mode="after")
    def _physical_coefficients(self) -> Self:
        if self.pvusa_coefficients is None:
            return self
        a, b, c = self.pvusa_coefficients
        if not (a > 0 and b < 0 and c < 0):
            raise ValueError(
                "pvusa_coefficients need a > 0, b < 0 and c < 0. "
                "The paper's 466.4 kW plant has [0.573, -7.68e-5, -1.86e-3]."
            )
        if self.model != "pvusa" or self.pvusa_fit != "regression":
            raise ValueError(
                'pvusa_coefficients replace the fit of model = "pvusa". '
                "Remove them, or remove model and pvusa_fit."
            )
        return self

    @model_validator(mode="after")
    def _reduction_reduces(self) -> Self:
        if self.reduce_from is not None and self.reduce_from <= self.scenarios:
            raise ValueError(
                f"reduce_from ({self.reduce_from}) is not above scenarios ({self.scenarios}). "
                "Raise it or remove it."
            )
        return self
