import numpy as np
import pandas as pd
import pytest

from forebay.case.settings import Settings
from forebay.ingest.findings import Findings
from forebay.ingest.series import read
from forebay.ingest.series.profiles import Profiles, read_profiles

HOURS = np.arange(24 * 21)
SUN = (800 * np.sin(np.pi * (HOURS % 24 - 6) / 12)).clip(min=0).round(1)


def write(folder, step="h", **columns):
    frame = pd.DataFrame(columns)
    frame.index = pd.date_range("2023-03-01", periods=len(frame), freq=step, name="time")
    frame.to_csv(folder / "raw.csv")


def profiles_of(folder, case=None, **entries):
    findings = Findings()
    entries = {name: {"file": "raw.csv"} | keys for name, keys in entries.items()}
    found = read_profiles(folder, Settings.of_job({"profiles": entries} | (case or {})), findings)
    return found, " ".join(f"{problem.message}. {problem.remedy}" for problem in findings.problems)


def one(folder, values, heading="x", **keys):
    write(folder, **{heading: values})
    found, faults = profiles_of(folder, x=keys)
    assert not faults
    return found.values["x"].to_numpy(), list(found.repairs["action"].values) if found.repairs else []


@pytest.mark.parametrize(
    ("heading", "quantity", "written", "expected"),
    [
        ("wind (km/h)", "wind_speed", 36, 10),
        ("wind [knots]", "wind_speed", 10, 5.14444),
        ("wind_mph", "wind_speed", 10, 4.4704),
        ("sun (Kj/m²)", "irradiance", 1800, 500),
        ("sun (J/cm2)", "irradiance", 180, 500),
        ("sun [W m-2]", "irradiance", 500, 500),
        ("air (°F)", "temperature", 68, 20),
        ("air (ºC)", "temperature", -5, -5),
        ("air [kelvin]", "temperature", 293.15, 20),
        ("air (mB)", "air_pressure", 1013, 1013),
        ("air (Pa)", "air_pressure", 101300, 1013),
        ("price (USD/kWh)", "price", 0.125, 125),
        ("load (kWh)", "power", 2500, 2.5),
    ],
)
def test_units_are_converted(tmp_path, heading, quantity, written, expected):
    values, _ = one(tmp_path, [written] * 30, heading, quantity=quantity)
    assert values == pytest.approx([expected] * 30, rel=1e-5)


def test_a_zero_is_false_only_in_a_steady_load(tmp_path):
    values = np.where(HOURS == 100, 0, 10.0)
    assert one(tmp_path, values, unit="MW")[0][100] == 10
    assert one(tmp_path, values, unit="m/s", quantity="wind_speed")[0][100] == 0
    assert one(tmp_path, SUN, unit="MW")[0] == pytest.approx(SUN)


def test_a_price_keeps_its_peaks_and_weather_loses_the_impossible(tmp_path):
    values = np.where(HOURS == 100, 900, 10.0)
    assert one(tmp_path, values, unit="$/MWh", quantity="price")[0][100] == 900
    repaired, actions = one(tmp_path, values, unit="m/s", quantity="wind_speed")
    assert repaired[100] == 10
    assert "900 is outside 0 to 75 m/s" in actions[0]


def test_empty_nights_are_dark(tmp_path):
    sun = np.where(HOURS % 12 == 6, 5, np.where(SUN > 0, SUN, np.nan))
    values, actions = one(tmp_path, sun, unit="W/m2", quantity="irradiance")
    assert values == pytest.approx(np.nan_to_num(sun)[6:-5])
    assert actions == ["Empty values from dusk to dawn were taken as zero."]


@pytest.mark.parametrize(("quantity", "unit", "days"), [("power", "MW", 7), ("irradiance", "W/m2", 2)])
def test_long_gaps_are_copied_only_on_request(tmp_path, quantity, unit, days):
    whole = 300 + SUN + HOURS / 10
    write(tmp_path, x=np.where((HOURS >= 240) & (HOURS < 270), np.nan, whole))
    keys = {"quantity": quantity, "unit": unit}
    assert "2023-03-11 00:00 to 2023-03-12 05:00" in profiles_of(tmp_path, x=keys)[1]
    found, _ = profiles_of(tmp_path, x=keys | {"long_gaps": "copy"})
    assert found.values["x"].to_numpy()[240:270] == pytest.approx(whole[240 - 24 * days :][:30])
    assert found.repairs["count"].values.tolist() == [30]


def test_a_gap_of_weeks_takes_the_same_dates_of_another_year(tmp_path):
    days = np.arange(730)
    write(tmp_path, "D", x=np.where((days >= 400) & (days < 430), np.nan, days / 100))
    found, _ = profiles_of(tmp_path, x={"quantity": "wind_speed", "unit": "m/s", "long_gaps": "copy"})
    assert found.values["x"].to_numpy()[400:430] == pytest.approx(days[35:65] / 100)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "gives none"),
        ({"unit": "m/s"}, "For `quantity: power`, `MW` fits"),
        ({"unit": "degC", "quantity": "temperature"}, "outside -90 to 60 degC"),
        ({"unit": "EUR/MWh", "quantity": "price"}, "exchange rate"),
        ({"unit": "MW", "mean": 3, "scale": 2}, "Keep one of the two"),
    ],
)
def test_faults_name_their_cause(tmp_path, keys, words):
    write(tmp_path, x=[290.0] * 30)
    assert words in profiles_of(tmp_path, x=keys)[1]


@pytest.mark.parametrize("case", [{}, {"timezone": "Asia/Kolkata"}])
def test_one_opening_of_a_file_and_one_zone(tmp_path, monkeypatch, case):
    opened, load = [], read.load_table
    monkeypatch.setattr(read, "load_table", lambda *args: opened.append(args) or load(*args))
    write(tmp_path, a_mw=HOURS + 100.0, b_mw=SUN)
    entries = {"a": {"column": "a", "timezone": "-03:00", "mean": 5}, "b": {"column": "b", "timezone": "UTC"}}
    profiles_of(tmp_path, case, **entries)[0].save(tmp_path / "profiles.nc")
    a, b = Profiles.load(tmp_path / "profiles.nc").values.values()
    assert len(opened) == 1
    assert a.mean() == pytest.approx(5)
    assert a.index[0] - b.index[0] == pd.Timedelta(hours=3)
    assert b.index[0].strftime("%H:%M") == ("05:30" if case else "21:00")
