import numpy as np
import pandas as pd
import pytest

from forebay.case.sizing import Sizing
from forebay.ingest.times.sizing_hours import common_hours
from forebay.short_term.sizing.hours import prices
from forebay.short_term.sizing.weather import unit_outputs

DAY = pd.date_range("2025-06-21", periods=24, freq="h", tz="UTC")
SUN = (700 * np.sin(np.pi * (np.arange(24) - 5.5) / 12)).clip(min=0)


def turbine_mw(speeds, site=None, **keys):
    # At this pressure and 15 degC, air at the hub has the catalogue's density.
    site = {"wind_speed": "wind", "air_pressure": "air", "wind_height_m": 100} | (site or {})
    turbine = {"hub_height_m": 100, "most": 1, "losses": 0} | keys
    hours = pd.DataFrame({"wind": speeds, "air": 1023.3})
    return unit_outputs(Sizing(site=site, turbines={"t": turbine}), hours)[0][0]


def panel_mw(latitude=0, **keys):
    site = {"irradiance": "sun", "latitude": latitude, "longitude": 0}
    panel = {"peak_kw": 1000, "most": 1} | keys
    return unit_outputs(Sizing(site=site, panels={"p": panel}), pd.DataFrame({"sun": SUN}, DAY))[0][0]


def test_a_turbine_follows_enercons_catalogue():
    assert turbine_mw([0.5, 6, 10, 20, 30], model="E-82/2300") == pytest.approx(
        [0, 0.321, 1.58, 2.35, 0], rel=0.01
    )


def test_wind_grows_with_the_logarithm_of_height():
    site = {"wind_height_m": 10, "roughness_m": 0.1}
    found = turbine_mw([4.0], site, power_curve_kw={0: 0, 20: 2000}, losses=0.1)
    assert found == pytest.approx([0.9 * 0.1 * 4 * 1.5], rel=0.005)


def test_thin_air_gives_less_in_proportion():
    curve = {speed: speed**3 for speed in np.arange(0, 8, 0.1).tolist()}
    low, high = (
        turbine_mw([5.0], {"air_pressure": None, "altitude_m": m}, power_curve_kw=curve) for m in (0, 2000)
    )
    assert high / low == pytest.approx(795 / 1013.25, rel=0.01)


def test_a_level_panel_follows_pvwatts_and_faiman():
    cell = 15 + SUN / (25 + 6.84)
    expected = 0.86 * SUN / 1000 * (1 - 0.0037 * (cell - 25))
    assert panel_mw(tilt=0) == pytest.approx(expected, rel=0.005, abs=1e-3)


def test_panels_face_the_equator_and_trackers_the_sun():
    assert panel_mw(-25).sum() > 1.1 * panel_mw(-25, tilt=0).sum() > 1.2 * panel_mw(-25, azimuth=180).sum()
    assert panel_mw(tracking=True).sum() > 1.1 * panel_mw().sum()


def test_a_tariff_goes_round_the_clock_and_the_week():
    hours = pd.DataFrame(index=pd.date_range("2025-03-07", periods=48, freq="h"))  # a Friday and a Saturday
    found = prices(Sizing(tariff={7: 2, 22: 1}, weekend_tariff={0: 5}), hours)
    assert found.tolist() == [1] * 7 + [2] * 15 + [1] * 2 + [5] * 24


def test_finer_steps_are_averaged_and_a_days_price_is_held():
    load = pd.Series(
        np.arange(10.0), pd.date_range("2025-03-07 21:45", periods=10, freq="15min", tz="Asia/Tokyo")
    )
    price = pd.Series([3.0, 4.0], pd.date_range("2025-03-07", periods=2))
    hours = common_hours(Sizing(areas={"a": {"load": "load"}}, price="price"), {"load": load, "price": price})
    assert hours.index.hour.tolist() == [22, 23]
    assert hours.to_dict("list") == {"price": [3, 3], "load": [2.5, 6.5]}
