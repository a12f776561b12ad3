"""The keys of `hourly` in `case.yaml`."""

from pydantic import Field

from forebay.case.section import Section

# For each table of loads: that of its assets, and the variable there which holds it by block.
LOADS = {
    "demand": ("buses", "demand_mw"),
    "renewable_output": ("renewables", "available_mw"),
    "gas_demand": ("gas_nodes", "demand_dam3_per_day"),
}


class Hourly(Section):
    study: str | None = Field(
        default=None, description="Whose policy values what is left; by default the report's lead study"
    )
    regime: str | None = Field(default=None, description="The first stage's regime; by default the likeliest")
    demand: dict[str, str] = Field(
        default={}, description="Buses, each with the profile that shapes its demand"
    )
    renewable_output: dict[str, str] = Field(default={}, description="The same for renewable plants")
    gas_demand: dict[str, str] = Field(default={}, description="The same for gas nodes")

    @property
    def shaped(self) -> list[tuple[str, str, str]]:
        """The table of loads, the asset and the profile."""
        return [(table, asset, name) for table in LOADS for asset, name in getattr(self, table).items()]
