"""Converts values between units, also from amounts to rates and from gas as energy to gas as volume."""

import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from forebay.ingest.parse.spellings import Unit, UnitError, parse_unit, split_unit

__all__ = ["UnitError", "convert", "energy_per_m3", "unit_in"]

# Only what `spellings` can name: pint's own list takes a second to load, and reads `mcm` as a length.
# A month has no fixed length, so it is a dimension of its own.
_DEFINITIONS = """
k- = 1e3; M- = 1e6; G- = 1e9; T- = 1e12; P- = 1e15
s = [time]; minute = 60 s; h = 3600 s; day = 24 h; week = 7 day; year = 365.25 day; month = [month]
J = [energy]; W = J / s; cal = 4.1868 J; Btu = 1055.05585262 J; MMBtu = 1e6 Btu; therm = 1e5 Btu
m3 = [volume]; litre = 1e-3 m3; dam3 = 1e3 m3; hm3 = 1e6 m3; km3 = 1e9 m3; ft3 = 0.028316846592 m3
mm = [length]; m = 1e3 mm; km = 1e6 mm; inch = 25.4 mm; mile = 1609344 mm; kg = [mass]; tonne = 1e3 kg
knot = 1852 m / h; degC = [celsius]; degF = [fahrenheit]; kelvin = [kelvin]
m2 = [area]; cm2 = 1e-4 m2; hectare = 1e4 m2; km2 = 1e6 m2
Pa = [pressure]; hPa = 100 Pa; bar = 1e5 Pa; psi = 6894.757293168 Pa; pu = [per_unit]; currency = [currency]
"""
_PLAUSIBLE_MJ_PER_M3 = (3, 150)
# What each scale shows where water freezes, and its degree in those of Celsius.
_THERMOMETERS = {"degC": (0.0, 1.0), "degF": (32.0, 5 / 9), "kelvin": (273.15, 1.0)}


def unit_in(header: str) -> tuple[str, str | None]:
    """Return `Load [MW]` as `Load` and `MW`.

    A heading that is only a unit, such as `mw`, is also the name.
    """
    name, unit = split_unit(header)
    return name or header.strip(), unit


def convert(
    values: ArrayLike,
    unit: str,
    target: str,
    hours: ArrayLike | None = None,
    heating_value: str | None = None,
) -> np.ndarray:
    """Return `values` in the unit `target`. `hours` is each value's interval, and broadcasts against them."""
    numbers = np.asarray(values, dtype=float)
    if target == "degC":
        return _celsius(numbers, unit)
    if unit == target or (source := parse_unit(unit)) == (wanted := parse_unit(target)):
        return numbers
    units = _registry()
    ratio = _quantity(source) / _quantity(wanted)
    spans = None if hours is None else np.asarray(hours, dtype=float)
    months = int(ratio.dimensionality.get("[month]", 0))
    ratio = ratio * (units.h / units.month) ** months
    # Energy stands for gas only where a volume is wanted, or where a heating value is given.
    for heat in (0, -1, 1) if heating_value or "m3" in target else (0,):
        for time in (0, -1, 1):
            trial = ratio * (units.J / units.m3) ** heat * units.h**time
            if not trial.dimensionless:
                continue
            factor: Any = float(trial.to("").magnitude)
            if heat and not heating_value:
                remedy = "If it is gas, set `heating_value`, as in `9400 kcal/m3`"
                raise UnitError(f"`{unit}` needs a heating value to become {target}", remedy)
            if heat and heating_value:
                factor *= energy_per_m3(heating_value) ** heat
            if months and (spans is None or ((spans < 671) | (spans > 745)).any()):
                message = f"`{unit}` depends on the month's length, and the values are not one for each month"
                raise UnitError(message, f"Give them in {target}")
            if time and spans is None:
                message = f"`{unit}` cannot become {target} without an interval of time"
                raise UnitError(message, f"Give the values in {target}, or in a multiple of it")
            return np.asarray(numbers * (factor if spans is None else factor * spans ** (time + months)))
    raise UnitError(f"`{unit}` cannot be converted to {target}", f"Use a unit of the same kind as {target}")


def _celsius(numbers: np.ndarray, unit: str) -> np.ndarray:
    """Return temperatures in degrees Celsius. Only here is a lone letter taken as a unit."""
    found = parse_unit(f"deg{unit}" if unit.upper() in ("C", "F", "K") else unit)
    for name, (freezing, degree) in _THERMOMETERS.items():
        if found == Unit(1.0, ((name, 1),)):
            return (numbers - freezing) * degree
    raise UnitError(f"`{unit}` is not a temperature", "Use `degC`, `degF` or `K`")


def energy_per_m3(heating_value: str) -> float:
    """Return the joules in a cubic metre of gas, from text such as `9400 kcal/m3`."""
    remedy = "Write it like `9400 kcal/m3`, `39.4 MJ/m3` or `1037 Btu/scf`, with no thousands mark"
    subject = f"the heating value `{heating_value[:60]}`"
    found = re.fullmatch(r"\s*(\d{1,12}(?:[.,]\d{1,17})?)\s*([^\d\s.,].*)", heating_value)
    if not found:
        raise UnitError(f"{subject} is not a number and a unit", remedy)
    units = _registry()
    value = float(found[1].replace(",", ".")) * _quantity(parse_unit(found[2])) / (units.J / units.m3)
    if not value.dimensionless:
        raise UnitError(f"{subject} is not an energy for each volume", remedy)
    joules = float(value.to("").magnitude)
    if not _PLAUSIBLE_MJ_PER_M3[0] <= joules / 1e6 <= _PLAUSIBLE_MJ_PER_M3[1]:
        raise UnitError(f"{subject} is {joules / 1e6:.3g} MJ/m3, and natural gas has about 39", remedy)
    return joules


def _quantity(unit: Unit) -> Any:
    quantity = _registry().Quantity(unit.scale)
    for name, power in unit.powers:
        quantity = quantity * _registry().Unit(name) ** power
    return quantity


@cache
def _registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry(None)
    for definition in re.split(r"[;\n]", _DEFINITIONS.strip()):
        units.define(definition.strip())
    return units
