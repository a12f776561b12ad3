"""What a pipe's size and the gas's properties imply. Gas is measured at 15 °C and 1.01325 bar."""

from typing import TypeVar

import numpy as np
import xarray as xr

from forebay.case.settings import GasProperties

Values = TypeVar("Values", np.ndarray, xr.DataArray)

STANDARD_BAR, STANDARD_KELVIN, KELVIN_AT_ZERO = 1.01325, 288.15, 273.15
AIR_J_PER_KG_KELVIN = 287.05
_PASCAL_PER_BAR, _DAM3_PER_DAY_IN_M3S = 1e5, 86.4


def weymouth_k(length_km: Values, diameter_mm: Values, roughness_mm: Values, gas: GasProperties) -> Values:
    """Return the constant in (dam3/day)2/bar2.

    It is for level, isothermal, fully turbulent flow, with Nikuradse's friction factor.
    """
    friction = (2 * np.log10(3.71 * diameter_mm / roughness_mm)) ** -2
    constant = AIR_J_PER_KG_KELVIN / gas.relative_density
    density = STANDARD_BAR * _PASCAL_PER_BAR / (constant * STANDARD_KELVIN)
    sound_squared = gas.compressibility * constant * (gas.temperature_c + KELVIN_AT_ZERO)
    resistance = (
        16 * friction * 1e3 * length_km * sound_squared * density**2 / np.pi**2 / (diameter_mm / 1e3) ** 5
    )
    return (_DAM3_PER_DAY_IN_M3S * _PASCAL_PER_BAR) ** 2 / resistance


def line_pack_dam3(
    length_km: np.ndarray,
    diameter_mm: np.ndarray,
    one_bar: np.ndarray,
    other_bar: np.ndarray,
    gas: GasProperties,
) -> np.ndarray:
    """Return the gas in a pipe with these pressures at its ends, between which their square is linear."""
    total = one_bar + other_bar
    mean_bar = 2 / 3 * (total - one_bar * other_bar / np.where(total > 0, total, 1))
    volume_dam3 = np.pi / 4 * (diameter_mm / 1e3) ** 2 * length_km
    warmth = (gas.temperature_c + KELVIN_AT_ZERO) / STANDARD_KELVIN
    return np.asarray(volume_dam3 * mean_bar / STANDARD_BAR / (gas.compressibility * warmth))
