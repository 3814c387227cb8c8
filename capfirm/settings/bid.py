"""`[bid]`: what makes a battery best, and where it is looked for."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from capfirm.settings.base import Flag, Number, Positive, Section, distinct
from capfirm.settings.dispatch import Ratio

Oversizing = Annotated[Number, Field(ge=0.5, le=3)]


class Bid(Section):
    search: Flag | None = None
    """Solve off the grid for the best ratio and its price; otherwise both come from the grid.
    By default on, except with a slower `dispatch.solver` than "auto"."""
    size_by: Literal["net", "npv"] = "net"
    """What must pay: the paper's net per MWh, or the cash flow with its ageing."""
    target_irr: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """Bid the lowest price that gives this IRR. It implies `size_by = "npv"`."""
    min_ratio: Ratio | None = None
    """Smallest battery to consider. By default the smallest that the tender allows."""
    max_ratio: Ratio | None = None
    """Largest battery to consider. By default the grid's largest."""
    durations_h: Annotated[tuple[Positive, ...], AfterValidator(distinct)] | None = Field(
        None, max_length=10
    )
    """Battery durations to search beside `battery.duration_h`."""
    pv_oversizings: Annotated[tuple[Oversizing, ...], AfterValidator(distinct)] | None = Field(
        None, max_length=10
    )
    """PV oversizings to search beside `site.pv_oversizing`."""

    @model_validator(mode="before")
    @classmethod
    def _target_implies_cash_flow(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("target_irr") is not None:
            return {"size_by": "npv"} | given
        return given

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.target_irr is not None and self.size_by != "npv":
            raise ValueError('target_irr is met by the cash flow. Remove size_by = "net".')
        if self.search is False and (self.durations_h or self.pv_oversizings):
            raise ValueError(
                "durations_h and pv_oversizings need the search. Set search = true, or remove them."
            )
        if self.min_ratio and self.max_ratio and self.min_ratio > self.max_ratio:
            raise ValueError("min_ratio is above max_ratio. Swap them.")
        return self
