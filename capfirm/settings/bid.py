"""`[bid]`: what makes a battery best, and where it is looked for."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from capfirm.settings.base import Flag, Number, Positive, Section, distinct
from capfirm.settings.dispatch import Ratio

Oversizing = Annotated[Number, Field(ge=0, le=10)]
Duration = Annotated[Number, Field(ge=0.01, le=100)]

# What may be chosen beside the ratio: a size of `Plant`, with the keys of its list and its range.
CHOICES = {
    "duration_h": ("durations_h", "min_duration_h", "max_duration_h"),
    "pv_oversizing": ("pv_oversizings", "min_pv_oversizing", "max_pv_oversizing"),
    "wind_oversizing": ("wind_oversizings", "min_wind_oversizing", "max_wind_oversizing"),
}


class Bid(Section):
    search: Flag | None = None
    """Search for the best plant and its price; otherwise both come from the grid. On by default if
    `dispatch.solver` is "auto", or if a duration, an oversizing or the charge is to be chosen."""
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
    min_duration_h: Duration | None = None
    """Search the battery's power, over the durations from this. By default `battery.duration_h`."""
    max_duration_h: Duration | None = None
    """Search the battery's power, over the durations up to this. The default is the same."""
    min_pv_oversizing: Oversizing | None = None
    """Search the PV's size, from this. By default `site.pv_oversizing`."""
    max_pv_oversizing: Oversizing | None = None
    """Search the PV's size, up to this. The default is the same."""
    wind_oversizings: Annotated[tuple[Oversizing, ...], AfterValidator(distinct)] | None = Field(
        None, max_length=10
    )
    """Wind oversizings to search beside `site.wind_oversizing`."""
    min_wind_oversizing: Oversizing | None = None
    """Search the wind's size, from this. By default `site.wind_oversizing`."""
    max_wind_oversizing: Oversizing | None = None
    """Search the wind's size, up to this. The default is the same."""

    @property
    def has_choices(self) -> bool:
        """Whether the battery's power or a generator's size is to be chosen too."""
        return any(getattr(self, key) is not None for keys in CHOICES.values() for key in keys)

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
        for listed, *ends in CHOICES.values():
            given = [key for key in (listed, *ends) if getattr(self, key) is not None]
            if given and self.search is False:
                raise ValueError(
                    f"{given[0]} would need the search. Set search = true, or remove it."
                )
            if listed in given and len(given) > 1:
                raise ValueError(f"{listed} is a list and {given[1]} a range. Keep one of them.")
        for size in ("ratio", "duration_h", "pv_oversizing", "wind_oversizing"):
            least, most = getattr(self, f"min_{size}"), getattr(self, f"max_{size}")
            if least is not None and most is not None and least > most:
                raise ValueError(f"min_{size} is above max_{size}. Swap them.")
        return self
