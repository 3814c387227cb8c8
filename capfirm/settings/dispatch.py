"""`[battery]`, `[dispatch]` and `[grid]`: what is simulated, and how."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from capfirm.settings.base import Flag, NonNegative, Number, Positive, Section, Share, distinct

Planner = Literal["perfect", "point", "stochastic"]
Controller = Literal["oracle", "rolling"]
Ratio = Annotated[Number, Field(ge=0, le=20)]
Price = Annotated[Number, Field(gt=0, le=10_000)]


class Battery(Section):
    charge_efficiency: Number = Field(0.95, ge=0.3, le=1)
    """Share of the charging energy that reaches the cells."""
    discharge_efficiency: Number = Field(0.95, ge=0.3, le=1)
    """Share of the energy drawn from the cells that comes out."""
    duration_h: Positive = 1.0
    """Nameplate capacity over power."""
    cycle_life: Positive = 3000.0
    """Full cycles that one battery lasts."""
    depth_exponent: Number = Field(1.0, ge=0.5, le=3)
    """Cash flow: a battery lasts `cycle_life` / depth ^ this many cycles of a given depth."""
    calendar_life_years: Annotated[Number, Field(ge=1)] | None = None
    """Cash flow: age at which a battery is replaced however little it cycled."""
    end_of_life_capacity: Number = Field(1.0, ge=0.5, le=1)
    """Cash flow: share of the capacity that is left when a battery is replaced."""
    soc_min: Share = 0.1
    """Lowest state of charge, as a share of the nameplate capacity."""
    soc_max: Share = 0.9
    """Highest state of charge."""
    soc_initial: Share | Literal["auto"] | None = None
    """State of charge at which each day starts and ends. By default `soc_min`. With `"auto"` the
    bid searches for it together with the sizes, and the grid's cases use `soc_min`."""
    augmentation: Flag = False
    """Cash flow: cells are added each year to keep the nameplate capacity."""

    @property
    def soc_midnight(self) -> float:
        """`soc_initial` as a number."""
        if self.soc_initial is None or self.soc_initial == "auto":
            return self.soc_min
        return self.soc_initial

    @model_validator(mode="after")
    def _charge_limits_are_ordered(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError("soc_min must be below soc_max. Swap them.")
        if not self.soc_min <= self.soc_midnight <= self.soc_max:
            raise ValueError("soc_initial must lie between soc_min and soc_max.")
        return self


class Dispatch(Section):
    planners: Annotated[tuple[Planner, ...], AfterValidator(distinct)] = (
        "perfect",
        "point",
        "stochastic",
    )
    """The paper's D*, D and S."""
    controllers: Annotated[tuple[Controller, ...], AfterValidator(distinct)] = ("oracle",)
    """`"oracle"` knows the day's PV; `"rolling"` knows only what has been measured."""
    solver: str = "auto"
    """`"auto"`, `"piqp"`, `"highs"`, or the name of an MIQP solver that Pyomo can run."""
    wear_cost_eur_per_mwh: NonNegative | Literal["auto"] = 0.0
    """Steering cost of energy drawn from the cells. `"auto"` finds the best for each case."""
    cvar_weight: Share = 0.0
    """Weight that the stochastic planner gives to its worst scenarios."""
    cvar_level: Number = Field(0.9, gt=0, lt=1)
    """The worst scenarios are those beyond this probability: 0.9 means the worst tenth."""
    replay: Flag = False
    """Also control and settle every case at the meter's own step, into `marts.replay`."""


class Grid(Section):
    battery_ratios: Annotated[tuple[Ratio, ...], AfterValidator(distinct)] = (
        0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0,
    )  # fmt: skip
    """Battery sizes, in kWh per kW of `site.capacity_kw`. 0 is a plant with no battery."""
    prices_eur_per_mwh: Annotated[tuple[Price, ...], AfterValidator(distinct)] = (
        50.0, 100.0, 150.0, 200.0, 250.0, 300.0, 350.0, 400.0,
    )  # fmt: skip
    """Off-peak selling prices."""
    price_is_placeholder: Flag | None = None
    """Whether the price is only where the search starts, so that `nominate` and `settle` do not
    take it for the contract's. By default true only with `bid.search` and `economics.placeholders`.
    """
