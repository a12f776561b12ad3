"""The keys of one study. Imports no numerical library."""

from typing import Annotated, Any, Literal

from pydantic import Field

from forebay.case.section import Section
from forebay.case.what_if import ALTERING, Change, Point, Scale


class Risk(Section):
    cvar_weight: float = Field(
        default=0.0, ge=0, le=1, description="Weight of the worst outcomes against the mean"
    )
    cvar_tail: float = Field(
        default=0.15, gt=0, le=1, description="Share of outcomes that count as the worst"
    )

    @property
    def averse(self) -> bool:
        return self.cvar_weight > 0 and self.cvar_tail < 1


class Foresight(Section):
    scenarios: Annotated[int, Field(ge=0, le=1_000_000)] | Literal["all"] = Field(
        default=0, description="Scenarios to plan with [perfect foresight](foresight.md), or `all`"
    )
    thermal_price_deviation: float = Field(
        default=0.0, ge=0, le=2, description="Standard deviation of thermal costs, as a share of the forecast"
    )
    gas_price_deviation: float = Field(default=0.0, ge=0, le=2, description="The same for the cost of gas")
    price_correlation: float = Field(default=0.5, ge=-1, le=1, description="Between those two prices")
    price_persistence: float = Field(
        default=0.9, ge=0, le=1, description="Correlation of a price with that of the stage before"
    )

    @property
    def samples_prices(self) -> bool:
        return self.thermal_price_deviation > 0 or self.gas_price_deviation > 0


class Study(Section):
    gas: Literal["integrated", "check"] = Field(
        default="integrated", description="Plan with the gas system, or without it and check afterwards"
    )
    gas_flow: Literal["transport", "pressure"] = Field(
        default="transport", description="Whether pipelines are capacities alone, or obey pressures too"
    )
    pipe_segments: int | None = Field(
        default=None,
        ge=1,
        le=50,
        description="Straight segments for each direction of a pipe; by default what the tolerance needs",
    )
    pressure_tolerance: float = Field(
        default=1e-5,
        ge=1e-6,
        le=0.1,
        description="The most error in a pipe's drop in squared pressure, as a share of its largest drop",
    )
    risk: Risk = Risk()
    deterministic: Literal["whole", "stages"] | None = Field(
        default=None, description="Make one plan, for the expected inflows and demands, and solve it so"
    )
    ends_on: str | None = Field(
        default=None, description="End with the last stage, on the cuts of this [endless](endless.md) study"
    )
    foresight: Foresight = Foresight()
    without_storage: list[str] = Field(
        default=[],
        description="Reservoirs that end every stage at their initial level, and gas stores, line pack, "
        "batteries, pumped hydro, pumps and flexible loads that stand idle",
    )
    layer: str | None = Field(
        default=None, description="[What if](what-if.md): a folder of tables to lay over the case's own"
    )
    set: dict[str, Any] = Field(default={}, description="Keys of this file that differ, written with dots")
    changes: list[Change] = Field(default=[], description="Numbers that differ, as in the `changes` table")
    scale: list[Scale] = Field(default=[], description="Factors on a column, on demand or on inflows")
    sweep: list[float] = Field(
        default=[], description="Makes a study for each of these values, put wherever `sweep` is written"
    )
    point: Point | None = Field(default=None, description="Puts the study on a curve; `sweep` fills it in")
    policy: str | None = Field(default=None, description="Train nothing, and operate by this study's policy")
    against: str | None = Field(
        default=None, description="The study to compare with; by default its like that alters nothing"
    )

    @property
    def alters(self) -> bool:
        """Whether it has a case of its own."""
        return any(getattr(self, key) for key in ALTERING)

    @property
    def alters_inflows(self) -> bool:
        """Whether its outcomes may differ from the case's, so that it has its own."""
        entries = [f"{it.table} {it.column}".casefold() for it in (*self.changes, *self.scale)]
        return bool(self.layer or self.set) or any("inflows" in it or "deviation" in it for it in entries)

    @property
    def is_what_if(self) -> bool:
        return self.alters or self.policy is not None or self.point is not None

    def comparable(self, other: "Study") -> bool:
        """Return whether their costs cover the same things."""
        return (self.gas, bool(self.deterministic)) == (other.gas, bool(other.deterministic))

    def substance(self, *ignored: str) -> dict[str, Any]:
        """Return the keys that decide how the system is operated, but for those `ignored`."""
        return self.model_dump(exclude={"foresight", "against", "sweep", "point", *ignored})
