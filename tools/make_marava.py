"""Writes the tables of Marava, the default example: a fictional country with synthetic data.

Run it with no arguments to renew `resources/examples/marava`, whose `case.yaml` is kept by hand.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SEED = 2027
HOURS = pd.date_range("2026-01-01", "2026-12-31 23:00", freq="h")
HISTORY = pd.period_range("1967-01", "2026-12", freq="M")

ASSETS = {
    "buses": """name,deficit_cost_per_mwh
Highlands,1500
Capital,1500
Coast,1500
South,1500
Plains,
""",
    "deficit_tiers": """bus,share,cost_per_mwh
Capital,0.05,650
Coast,0.1,550
""",
    "lines": """name,from_bus,to_bus,max_mw,reactance_pu,loss,cost_per_mwh
Highlands-Capital,Highlands,Capital,1700,0.012,,
Highlands-Coast,Highlands,Coast,800,0.03,,
Coast-Capital,Coast,Capital,900,0.015,,
Southern link,South,Capital,650,,0.025,0.5
Plains link,Plains,Capital,330,,,
""",
    "hydro": """name,bus,downstream,min_hm3,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s,min_outflow_m3s,\
evaporation_mm_per_day,area_at_min_km2,area_at_max_km2
Lake Orun,Highlands,Orun Falls,900,5200,2500,620,0.95,,2.5,70,190
Orun Falls,Highlands,Tessel,,,,600,0.6,,,,
Tessel,Highlands,Orun Mouth,300,1500,800,820,0.7,,2.5,25,65
Kiva,Highlands,Tessel,100,700,350,170,1.2,,,,
Orun Mouth,Coast,,,,,900,0.3,90,,,
Lake Senna,South,Senna Gorge,400,2600,1500,430,1.1,,1.5,35,100
Senna Gorge,South,Senna Weir,50,450,250,480,0.85,,,,
Senna Weir,South,,,,,520,0.35,40,,,
""",
    "thermal": """name,bus,min_mw,max_mw,cost_per_mwh,gas_node,gas_dam3_per_mwh,backup_cost_per_mwh,\
ramp_mw_per_h
Dorne coal 1,Coast,80,220,38,,,,30
Dorne coal 2,Coast,,180,46,,,,30
Mill biomass,South,30,90,25,,,,15
Capital CCGT 1,Capital,,420,3,Capital gate,0.18,,200
Capital CCGT 2,Capital,,360,3.5,Capital gate,0.19,,180
Harbour CCGT,Coast,,380,3,Harbour,0.185,,190
Junction CCGT,Coast,,240,4,Junction,0.2,,120
Southern turbine,South,,200,6,Southern gate,0.27,,
Capital turbine,Capital,,160,6,Capital gate,0.28,265,
Harbour fuel oil,Coast,,200,175,,,,60
Capital diesel,Capital,,120,290,,,,
Highland diesel,Highlands,,60,330,,,,
""",
    "renewables": """name,bus
Cape wind,Coast
Plains solar,Plains
""",
    "batteries": """name,bus,max_mw,max_mwh,efficiency,cycles_per_day,cost_per_mwh
Plains battery,Plains,100,400,0.88,1,2
""",
    "power_to_gas": """name,bus,gas_node,max_mw,gas_dam3_per_mwh,cost_per_mwh
Plains methanation,Plains,Capital gate,40,0.055,1
""",
    "gas_nodes": """name,shortage_cost_per_dam3,reference_price_per_dam3,min_bar,max_bar
Offshore,,180,50,95
Junction,12000,200,45,70
Harbour,12000,210,35,80
Salt dome,,200,30,100
Capital gate,15000,220,44,70
Southern gate,12000,230,30,70
""",
    "gas_supply": """name,node,min_dam3_per_day,max_dam3_per_day,cost_per_dam3
Offshore field,Offshore,2500,7200,170
Southern field,Southern gate,,700,210
LNG terminal,Harbour,,1800,430
""",
    "pipelines": """name,from_node,to_node,max_dam3_per_day,max_reverse_dam3_per_day,loss,\
length_km,diameter_mm,max_compression
Sea line,Offshore,Junction,8000,,0.005,200,600,
Harbour line,Junction,Harbour,2500,1500,,60,400,
Capital trunk,Junction,Capital gate,4700,,0.01,300,500,
Dome spur,Salt dome,Capital gate,900,600,,25,300,
Southern line,Capital gate,Southern gate,900,,0.01,180,300,1.3
""",
    "gas_storage": """name,node,min_dam3,max_dam3,initial_dam3,max_injection_dam3_per_day,\
max_withdrawal_dam3_per_day,cycle
Salt cavern,Salt dome,20000,110000,45000,500,800,stage
LNG tank,Harbour,3000,24000,9000,700,900,block
""",
    "changes": """table,name,column,from,to,value,note
thermal,Dorne coal 1,max_mw,2027-03,2027-04,110,overhaul
gas_supply,Offshore field,max_dam3_per_day,2028-01,,6900,decline
gas_supply,LNG terminal,cost_per_dam3,2027-06,2027-08,520,winter price
gas_supply,LNG terminal,cost_per_dam3,2028-06,2028-08,520,winter price
""",
}

# Mean lateral inflow in m3/s, by river: its wettest month and the strength of its seasons.
RIVERS = {
    (2, 0.65): {"Lake Orun": 350, "Orun Falls": 30, "Tessel": 70, "Kiva": 85, "Orun Mouth": 50},
    (10, 0.4): {"Lake Senna": 235, "Senna Gorge": 45, "Senna Weir": 30},
}
POWER_MW = {"Highlands": 280, "Capital": 1380, "Coast": 620, "South": 380}
WIND_MW, SOLAR_MW = 300, 600
GAS_DAM3_PER_DAY = {"Junction": 700, "Harbour": 900, "Capital gate": 2100, "Southern gate": 550}


def season(months: pd.PeriodIndex | pd.DatetimeIndex, peak: int) -> np.ndarray:
    return np.cos(2 * np.pi * (months.month.to_numpy() - peak) / 12)


def persistent(random: np.random.Generator, count: int, memory: float) -> np.ndarray:
    """Return a standard normal series whose neighbours have the correlation `memory`."""
    series = random.standard_normal(count)
    for i in range(1, count):
        series[i] = memory * series[i - 1] + (1 - memory**2) ** 0.5 * series[i]
    return series


def inflow_history(random: np.random.Generator) -> pd.DataFrame:
    """Log-normal flows. One climate drives both rivers, so that droughts are long and shared."""
    climate = persistent(random, len(HISTORY), 0.8)
    flows = {}
    for (peak, swing), plants in RIVERS.items():
        river = 0.75 * climate + 0.66 * persistent(random, len(HISTORY), 0.5)
        for plant, mean in plants.items():
            anomaly = 0.95 * river + 0.31 * random.standard_normal(len(HISTORY))
            flows[plant] = mean * (1 + swing * season(HISTORY, peak)) * np.exp(0.42 * anomaly - 0.42**2 / 2)
    table = pd.DataFrame(flows, index=HISTORY.rename("period")).rename_axis(columns="hydro")
    return table.stack().round(1).rename("m3s").reset_index()


def daily_cycle(hours: pd.DatetimeIndex, peak: float) -> np.ndarray:
    return np.cos(2 * np.pi * (hours.hour.to_numpy() - peak) / 24)


def metered_load(random: np.random.Generator) -> pd.DataFrame:
    """Last year's hours, with the faults of a real export: two hours lost and one false zero."""
    evening = np.exp(-0.5 * ((HOURS.hour.to_numpy() - 19) / 1.8) ** 2)
    shape = (1 + 0.05 * season(HOURS, 7)) * (0.97 + 0.13 * daily_cycle(HOURS, 15) + 0.16 * evening)
    shape *= np.where(HOURS.day_of_week < 5, 1.03, 0.925) * (1 + 0.03 * persistent(random, len(HOURS), 0.98))
    load = {
        f"{bus} [MW]": mw * shape * (1 + 0.015 * persistent(random, len(HOURS), 0.8))
        for bus, mw in POWER_MW.items()
    }
    table = pd.DataFrame(load, index=HOURS.rename("time")).round().astype("Int64")
    table.loc["2026-03-14 02:00":"2026-03-14 03:00", "Coast [MW]"] = pd.NA
    table.loc["2026-09-02 11:00", "Capital [MW]"] = 0
    return table


def wind_output(random: np.random.Generator) -> pd.DataFrame:
    speed = (
        7.5
        + 1.0 * season(HOURS, 9)
        + 0.8 * daily_cycle(HOURS, 2)
        + 2.8 * persistent(random, len(HOURS), 0.96)
    )
    output = WIND_MW * np.clip((speed - 3) / 9, 0, 1) ** 2
    return pd.DataFrame({"Cape wind [MW]": output.round().astype(int)}, index=HOURS.rename("time"))


def solar_output(random: np.random.Generator) -> pd.DataFrame:
    """Return the sun's height at 30 degrees south, dimmed by clouds that last for a day or two."""
    tilt = np.radians(-23.4) * np.cos(2 * np.pi * (HOURS.day_of_year.to_numpy() + 10) / 365)
    latitude = np.radians(-30)
    height = np.sin(latitude) * np.sin(tilt) + np.cos(latitude) * np.cos(tilt) * daily_cycle(HOURS, 12)
    clear = np.clip(0.8 + 0.22 * persistent(random, len(HOURS), 0.97), 0.15, 0.95)
    output = SOLAR_MW * height.clip(min=0) * clear
    return pd.DataFrame({"Plains solar [MW]": output.round().astype(int)}, index=HOURS.rename("time"))


def gas_offtake(random: np.random.Generator) -> pd.DataFrame:
    days = pd.date_range(HOURS[0], HOURS[-1], freq="D", name="day")
    shape = (1 + 0.25 * season(days, 7)) * np.where(days.day_of_week < 5, 1.03, 0.925)
    shape *= 1 + 0.05 * persistent(random, len(days), 0.8)
    offtake = {f"{node} [million m3/day]": rate / 1000 * shape for node, rate in GAS_DAM3_PER_DAY.items()}
    return pd.DataFrame(offtake, index=days).round(3)


def write(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    history = inflow_history(random)
    # The first month's inflow is a forecast: a little drier than a normal January.
    january = history[history["period"].dt.month == 1].groupby("hydro", sort=False)["m3s"].mean()
    first = (0.85 * january).round(1).reset_index().assign(period=HISTORY[-1] + 1)[list(history)]
    tables = {"inflow_history": history, "inflows": first}
    hourly = {"raw/load-2026": metered_load(random), "raw/wind-2026": wind_output(random)}
    hourly["raw/solar-2026"] = solar_output(np.random.default_rng([SEED, 1]))
    texts = ASSETS | {name: table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()}
    texts |= {
        name: table.to_csv(date_format="%Y-%m-%d %H:%M", lineterminator="\n")
        for name, table in hourly.items()
    }
    texts["raw/gas-2026"] = gas_offtake(random).to_csv(lineterminator="\n")
    (folder / "raw").mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "resources/examples/marava")
