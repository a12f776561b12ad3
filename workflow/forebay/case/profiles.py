"""The keys of `case.yaml` for a chronological series that `balancing` and `sizing` refer to by name."""

from typing import Literal

from pydantic import Field

from forebay.case.section import Positive
from forebay.case.source import Source

# The unit in which `profiles.nc` holds each quantity.
UNITS = {
    "power": "MW",
    "price": "currency/MWh",
    "wind_speed": "m/s",
    "irradiance": "W/m2",
    "temperature": "degC",
    "air_pressure": "hPa",
}


class Profile(Source):
    quantity: Literal["power", "price", "wind_speed", "irradiance", "temperature", "air_pressure"] = Field(
        default="power", description="What it measures"
    )
    column: str | None = Field(default=None, description="Its name in the file, where that holds several")
    long_gaps: Literal["refuse", "copy"] = Field(
        default="refuse",
        description="Whether to [copy other days](time-series.md#gaps) into gaps beyond `max_gap`",
    )
    scale: Positive = Field(default=1.0, le=1e12, description="Multiplies every value")
    mean: Positive | None = Field(default=None, le=1e12, description="Scales the values to this mean")
