"""The keys of `sizing` in `case.yaml`."""

from datetime import date
from typing import Annotated

from pydantic import Field

from forebay.case.section import Positive, Section

Amount = Annotated[float, Field(ge=0, le=1e12)]
Efficiency = Annotated[float, Field(ge=0.01, le=1)]
Price = Annotated[float, Field(ge=-1e12, le=1e12)]


class Area(Section):
    load: str = Field(description="The profile of its load")
    forecast: str | None = Field(default=None, description="A profile, in place of the fitted forecasts")
    bus: str | None = Field(default=None, description="Its bus; by default `grid_bus`")
    power_factor: float = Field(default=0.95, ge=0.1, le=1, description="Of its load, lagging")
    gas_node: str | None = Field(default=None, description="Where its gas generator draws")
    generator_efficiency: Efficiency = Field(default=0.4, description="On the lower heating value")
    generator_mw: Amount | None = Field(
        default=None, description="The generator's limit; by default the most by which load beats forecast"
    )


class Site(Section):
    wind_speed: str | None = Field(default=None, description="A profile; needed for turbines")
    irradiance: str | None = Field(default=None, description="A profile, on level ground; needed for panels")
    temperature: str | None = Field(default=None, description="A profile of the air's; by default 15 degC")
    air_pressure: str | None = Field(default=None, description="A profile; by default from `altitude_m`")
    latitude: float | None = Field(default=None, ge=-90, le=90, description="Degrees north, for panels")
    longitude: float | None = Field(default=None, ge=-180, le=180, description="Degrees east, for panels")
    altitude_m: float = Field(default=0.0, ge=-500, le=6000, description="Above the sea")
    wind_height_m: float = Field(default=10.0, ge=2, le=500, description="Where the wind was measured")
    roughness_m: float = Field(default=0.03, gt=0, le=1.6, description="The ground's roughness length")


class Plant(Section):
    least: int = Field(default=0, ge=0, le=10**9, description="The fewest units to try")
    most: int = Field(ge=0, le=10**9, description="The most units to try")
    step: int = Field(default=1, ge=1, le=10**9, description="Between the numbers tried")
    bus: str | None = Field(default=None, description="Their bus; by default the store's")

    @property
    def counts(self) -> range:
        return range(self.least, self.most + 1, self.step)


class Turbine(Plant):
    model: str | None = Field(default=None, description="A type in windpowerlib, such as `E-82/2300`")
    power_curve_kw: dict[Amount, Amount] = Field(
        default={}, description="In place of `model`: output by wind speed in m/s"
    )
    hub_height_m: float = Field(ge=5, le=500, description="Above the ground")
    losses: float = Field(default=0.1, ge=0, le=1, description="Share lost to wakes, outages and cables")


class SolarArray(Plant):
    peak_kw: Positive = Field(le=1e9, description="One array's rating, in standard test conditions")
    tilt: float | None = Field(default=None, ge=0, le=90, description="Degrees; by default the latitude")
    azimuth: float | None = Field(
        default=None, ge=0, le=360, description="Degrees east of north; by default facing the equator"
    )
    tracking: bool = Field(default=False, description="Turns about a level north-south axis instead")
    temperature_coefficient: float = Field(
        default=-0.0037, ge=-0.02, le=0, description="Change in output, as a share, for each degree"
    )
    losses: float = Field(default=0.14, ge=0, le=1, description="Share lost to dirt, cables and inverter")


class Measured(Plant):
    output: str = Field(description="The profile of one unit's output")


class PowerToGas(Section):
    efficiency: Efficiency = Field(default=0.6, description="From power to gas, on the lower heating value")
    heating_value_mj_per_m3: float = Field(default=36.0, ge=3, le=150, description="The gas's lower one")
    gas_node: str | None = Field(default=None, description="Where its gas enters; by default `gas_source`")


class LeastCost(Section):
    battery_per_mwh_year: Amount = Field(description="Yearly cost of a MWh of battery")
    battery_per_mw_year: Amount = Field(description="Yearly cost of a MW of its converter")
    power_to_gas_per_mw_year: Amount = Field(description="Yearly cost of a MW of electric intake")
    tank_per_dam3_year: Amount = Field(description="Yearly cost of a dam3 of gas tank")
    charge_efficiency: Efficiency = Field(default=0.95, description="The battery's, on the way in")
    discharge_efficiency: Efficiency = Field(default=0.95, description="The battery's, on the way out")


class Sizing(Section):
    areas: dict[str, Area] = Field(default={}, description="The loads, each with a gas generator")
    site: Site = Site()
    turbines: dict[str, Turbine] = Field(default={}, description="Types of wind turbine")
    panels: dict[str, SolarArray] = Field(default={}, description="Types of solar array")
    measured: dict[str, Measured] = Field(default={}, description="Types whose output is known")
    start: date | None = Field(default=None, description="The first day; by default the first with all data")
    end: date | None = Field(default=None, description="The last day; by default the last with all data")
    price: str | None = Field(default=None, description="The profile of the price of imports")
    tariff: dict[int, Price] = Field(
        default={}, description="In place of `price`: the price for a MWh, by the hour at which it begins"
    )
    weekend_tariff: dict[int, Price] = Field(default={}, description="The same for Saturday and Sunday")
    share: Positive = Field(
        default=1.0, le=1, description="Of each surplus and deficit, what the store takes"
    )
    price_threshold: Price | None = Field(
        default=None, description="The price rule discharges only above it; by default the mean price"
    )
    grid_bus: str | None = Field(default=None, description="Where imports arrive; turns on the AC power flow")
    store_bus: str | None = Field(default=None, description="Of the store and power-to-gas; or `grid_bus`")
    gas_source: str | None = Field(
        default=None, description="The gas node that feeds the others; turns on the pressure check"
    )
    power_to_gas: PowerToGas = PowerToGas()
    least_cost: LeastCost | None = Field(default=None, description="Also finds the sizes of least cost")

    @property
    def plants(self) -> dict[str, Plant]:
        return {**self.turbines, **self.panels, **self.measured}

    def profiles(self) -> list[tuple[tuple[str, ...], str, str]]:
        """Return each key that names a profile, that name, and the quantity which the profile must have."""
        named: list[tuple[tuple[str, ...], str | None, str]] = [(("price",), self.price, "price")]
        for name, area in self.areas.items():
            named += [(("areas", name, key), getattr(area, key), "power") for key in ("load", "forecast")]
        named += [(("measured", name, "output"), it.output, "power") for name, it in self.measured.items()]
        weather = "wind_speed", "irradiance", "temperature", "air_pressure"
        named += [(("site", key), getattr(self.site, key), key) for key in weather]
        return [(key, name, quantity) for key, name, quantity in named if name is not None]
