"""Small cases for sizing, written to a folder and read as a user's are."""

import pandas as pd
import yaml

from forebay.ingest.findings import Findings
from forebay.ingest.read import check_case
from forebay.ingest.series.profiles import read_profiles
from forebay.short_term.sizing.study import size_storage

# Worked by hand from Trifonov's equations. The surplus is +6, +4, -4, -8, +2 and -6 MW, and the load above
# its forecast burns 120 m3 in the fourth hour and 60 m3 in the sixth.
SIX_HOURS = {
    "load": [10.0] * 6,
    "forecast": [10, 10, 10, 9.52, 10, 9.76],
    "farm": [16, 14, 6, 2, 12, 4],
    "price": [20, 30, 40, 80, 30, 60],
}
KEYS = {
    "areas": {"town": {"load": "load", "forecast": "forecast"}},
    "measured": {"farm": {"output": "farm", "least": 1, "most": 1}},
    "price": "price",
    "price_threshold": 50,
    "share": 0.5,
}
COSTS = {
    "battery_per_mwh_year": 20000,
    "battery_per_mw_year": 15000,
    "power_to_gas_per_mw_year": 110000,
    "tank_per_dam3_year": 4000,
}
FEEDER = {
    "buses": "name\ngrid\ntown\n",
    "lines": "name,from_bus,to_bus,max_mw,reactance_pu,resistance_pu\nfeeder,grid,town,9,0.4,0.2\n",
}


def write_town(folder, series=SIX_HOURS, tables=None, zone=None, **keys):
    frame = pd.DataFrame(series)
    frame.index = pd.date_range("2025-03-03", periods=len(frame), freq="h", name="time")
    frame.to_csv(folder / "hours.csv")
    common = {"file": "hours.csv", "timezone": zone, "keep_spikes": True, "keep_zeros": True}
    kinds = {
        "price": {"quantity": "price", "unit": "USD/MWh"},
        "sun": {"quantity": "irradiance", "unit": "W/m2"},
        "wind": {"quantity": "wind_speed", "unit": "m/s"},
    }
    settings = {
        "format": 1,
        "name": "town",
        "currency": "USD",
        "horizon": {"start": "2025-03", "stages": 1},
        "studies": {},
        "profiles": {
            name: {key: value for key, value in common.items() if value}
            | {"column": name}
            | kinds.get(name, {"unit": "MW"})
            for name in frame
        },
        "sizing": {key: value for key, value in (KEYS | keys).items() if value is not None},
    }
    (folder / "case.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    for name, text in (tables or {}).items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def sized(folder):
    settings, case = check_case(folder)
    return size_storage(case, settings.sizing, read_profiles(folder, settings, Findings()).values)
