import numpy as np
import pytest

from forebay.case.schema import TABLES
from forebay.ingest.parse.units import UnitError, convert, unit_in


@pytest.mark.parametrize(
    ("unit", "target", "factor"),
    [
        ("GW", "MW", 1e3),
        ("mw", "MW", 1),
        ("MW/min", "MW/h", 60),
        ("kW per minute", "MW/h", 0.06),
        ("MW médio", "MW", 1),
        ("MWavg", "MW", 1),
        ("m³/s", "m3/s", 1),
        ("m3 s-1", "m3/s", 1),
        ("cumecs", "m3/s", 1),
        ("cfs", "m3/s", 0.3048**3),
        ("million m3/day", "dam3/day", 1e3),
        ("milhões de m³/dia", "dam3/day", 1e3),
        ("MMm3/d", "dam3/day", 1e3),
        ("m3/h", "dam3/day", 0.024),
        ("mcm", "dam3", 1e3),
        ("1000 m3", "dam3", 1),
        ("10³ m³", "dam3", 1),
        ("mil m3", "hm3", 1e-3),
        ("MMscf", "dam3", 28.316846592),
        ("kW/(m3/s)", "MW/(m3/s)", 1e-3),
        ("USD/kWh", "currency/MWh", 1e3),
        ("(hm3/day)2/bar2", "(dam3/day)2/bar2", 1e6),
    ],
)
def test_spellings(unit, target, factor):
    np.testing.assert_allclose(convert([2.0, np.nan], unit, target), [2 * factor, np.nan])


def test_every_unit_of_the_schema_is_a_target():
    for unit in {column.unit for table in TABLES.values() for column in table.columns} - {""}:
        assert convert(1, f"1000 {unit}", unit) == pytest.approx(1000), unit


def test_amounts_become_rates():
    np.testing.assert_allclose(convert([1, 1], "GWh", "MW", [10, 40]), [100, 25])
    np.testing.assert_allclose(convert([31, 28], "mil m3/mês", "dam3/day", [744, 672]), [1, 1])
    assert convert(0.0036, "hm3", "m3/s", 1) == pytest.approx(1)


def test_gas_as_energy():
    assert convert(20_000, "kWh", "dam3/day", 48, "36 MJ/m3") == pytest.approx(1)
    assert convert(1, "MMBtu/day", "dam3/day", None, "9400 kcal/m3") == pytest.approx(251.996 / 9400, 1e-5)
    assert convert(10, "therm", "dam3", None, "1000 Btu/scf") == pytest.approx(0.028316846592)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("Mm3/day", "dam3/day"), "ambiguous"),
        (("MWh", "MW"), "without an interval"),
        (("m3/month", "dam3/day", 24), "month's length"),
        (("kWh", "dam3/day", 24), "needs a heating value"),
        (("kWh", "dam3/day", 24, "9.400 kcal/m3"), "natural gas has about 39"),
        (("kWh", "dam3/day", 24, "9400 kcal"), "not an energy for each volume"),
        (("km2", "MW"), "cannot be converted"),
        (("MW**9**9**9", "MW"), "not a known unit"),
        (("", "MW"), "not a known unit"),
    ],
)
def test_refusals(arguments, expected):
    with pytest.raises(UnitError) as raised:
        convert([1.0], *arguments)
    assert expected in raised.value.message and raised.value.remedy


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Load [MW] - CH", ("Load - CH", "MW")),
        ("carga (MWmed)", ("carga", "MWmed")),
        ("val_mw", ("val", "mw")),
        ("city_million_m3_per_day", ("city", "million_m3_per_day")),
        ("gauge_1000_m3s", ("gauge_1000", "m3s")),
        ("mw", ("mw", "mw")),
        ("zone_w", ("zone_w", None)),
        ("Time (UTC)", ("Time (UTC)", None)),
    ],
)
def test_unit_in(header, expected):
    assert unit_in(header) == expected


def test_min_is_a_minute_only_below_the_line():
    assert unit_in("ramp_mw_per_min") == ("ramp", "mw_per_min")
    assert unit_in("area_at_min_km2") == ("area_at_min", "km2")
    assert unit_in("level_hm3_min") == ("level_hm3_min", None)
