"""The key `alerts` of `case.yaml` and of `config/config.yaml`."""

from typing import Literal

from pydantic import Field

from forebay.case.section import Section


class Alerts(Section):
    deficit_risk: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="Raises an [alert](cycle.md#alerts) where a stage's probability of a deficit is higher",
    )
    gas_shortfall_risk: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The same for unserved gas, and for a gas check's probability of a shortfall",
    )
    power_price_per_mwh: float | None = Field(
        default=None, description="The same for a stage's expected price at a bus with demand"
    )
    gas_price_per_dam3: float | None = Field(
        default=None, description="The same for a stage's expected price at a node that uses gas"
    )
    stages: int | None = Field(
        default=None, ge=1, description="How many stages ahead to watch; by default all that are reported"
    )
    studies: Literal["lead", "all"] = Field(
        default="lead",
        description="Watch the recommended study and the first gas-blind study's gas check, or every study",
    )

    def over(self, defaults: "Alerts") -> "Alerts":
        """Return a copy with `defaults` for the keys that are not given here."""
        return defaults.model_copy(update=self.model_dump(exclude_unset=True))
