"""The hourly output of one turbine or one solar array, in MW. The libraries load only where needed."""

import numpy as np
import pandas as pd

from forebay.case.sizing import Site, Sizing, SolarArray, Turbine
from forebay.sddp.arrays import Floats

_SCREEN_M = 2  # the height at which stations measure temperature and pressure


def unit_outputs(keys: Sizing, hours: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the MW output (plant, hour) and rating (plant,) of one unit of each of `keys.plants`."""
    found = [_turbine(turbine, keys.site, hours) for turbine in keys.turbines.values()]
    found += [(_panel(panel, keys.site, hours), panel.peak_kw / 1e3) for panel in keys.panels.values()]
    found += [(hours[it.output].to_numpy(), hours[it.output].max()) for it in keys.measured.values()]
    return np.array([output for output, _ in found]), np.array([rating for _, rating in found])


def _measured(hours: pd.DataFrame, profile: str | None, otherwise: float) -> Floats:
    return np.full(len(hours), otherwise) if profile is None else hours[profile].to_numpy()


def _turbine(turbine: Turbine, site: Site, hours: pd.DataFrame) -> tuple[Floats, float]:
    from windpowerlib import WindTurbine, density, power_output, temperature, wind_speed

    hub = turbine.hub_height_m
    if turbine.model is None:
        speeds, kw = np.array(sorted(turbine.power_curve_kw.items())).T
        mw, rating = kw / 1e3, kw.max() / 1e3
    else:
        # The height given here only has to clear the rotor.
        known = WindTurbine(hub_height=1e3, turbine_type=turbine.model)
        speeds, watts = known.power_curve[["wind_speed", "value"]].to_numpy(float).T
        mw, rating = watts / 1e6, known.nominal_power / 1e6
    wind = _measured(hours, site.wind_speed, 0)
    wind = wind_speed.logarithmic_profile(wind, site.wind_height_m, hub, site.roughness_m)
    kelvin = temperature.linear_gradient(_measured(hours, site.temperature, 15) + 273.15, _SCREEN_M, hub)
    standard_hpa = 1013.25 * (1 - 2.25577e-5 * site.altitude_m) ** 5.25588
    air = density.barometric(100 * _measured(hours, site.air_pressure, standard_hpa), _SCREEN_M, hub, kelvin)
    output = power_output.power_curve(wind, speeds, mw, air, density_correction=True)
    return (1 - turbine.losses) * output, rating


def _panel(panel: SolarArray, site: Site, hours: pd.DataFrame) -> Floats:
    from pvlib import irradiance, pvsystem, solarposition, temperature, tracking

    assert site.latitude is not None
    middles = pd.DatetimeIndex(hours.index) + pd.Timedelta(minutes=30)
    sun = solarposition.get_solarposition(middles, site.latitude, site.longitude, site.altitude_m)
    zenith, bearing = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    level, days = _measured(hours, site.irradiance, 0), middles.day_of_year.to_numpy()
    parts = irradiance.erbs(level, sun["zenith"].to_numpy(), days)
    if panel.tracking:
        turned = tracking.singleaxis(zenith, bearing, max_angle=60)
        facing = [np.nan_to_num(turned[name]) for name in ("surface_tilt", "surface_azimuth")]
    else:
        tilt = abs(site.latitude) if panel.tilt is None else panel.tilt
        facing = [tilt, 180 * (site.latitude > 0) if panel.azimuth is None else panel.azimuth]
    above_air = irradiance.get_extra_radiation(days)
    on_panel = irradiance.get_total_irradiance(
        *facing, zenith, bearing, parts["dni"], level, parts["dhi"], above_air, model="haydavies"
    )["poa_global"]
    cell = temperature.faiman(
        on_panel, _measured(hours, site.temperature, 15), _measured(hours, site.wind_speed, 1)
    )
    output = pvsystem.pvwatts_dc(on_panel, cell, panel.peak_kw / 1e3, panel.temperature_coefficient)
    return np.asarray((1 - panel.losses) * output).clip(min=0)
