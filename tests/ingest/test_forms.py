"""One case, saved in every form that is accepted."""

import re
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from forebay.case.settings import Risk
from forebay.errors import InputError
from forebay.ingest.config.read import load_settings
from forebay.ingest.read import check_case
from forebay.runs.jobs import plan_jobs
from forebay.sddp.extensive import solve_extensive
from planning import prepare

MIXED = Path(__file__).parents[1] / "cases" / "mixed"


@pytest.fixture(scope="module")
def original():
    return check_case(MIXED)[1]


def taken(folder, *names):
    """The tables, whose files are removed."""
    paths = [folder / f"{name}.csv" for name in names] or list(folder.glob("*.csv"))
    frames = {path.stem: pd.read_csv(path) for path in paths}
    for path in paths:
        path.unlink()
    return frames


def file_each(folder):
    for number, (name, frame) in enumerate(sorted(taken(folder).items())):
        if number % 3 == 0:
            with pd.ExcelWriter(folder / f"{name}.xlsx") as book:
                frame.head(1).to_excel(book, sheet_name="Notes")
                frame.to_excel(book, index=False)
        elif number % 3 == 1:
            frame.to_parquet(folder / f"{name}.parquet")
        else:
            frame.to_csv(folder / f"{name}.txt", sep="\t", index=False)


def one_workbook(folder):
    with pd.ExcelWriter(folder / "system.xlsx") as book:
        for name, frame in (taken(folder) | {"notes": pd.DataFrame({"a": [1]})}).items():
            if "period" in frame:
                frame["period"] = pd.to_datetime(frame["period"])
            frame.to_excel(book, sheet_name=name.replace("_", " ").title(), index=False, startrow=2)


def netcdf(folder):
    frames = taken(folder, "demand", "thermal")
    frames["thermal"].set_index("name").astype({"bus": object}).to_xarray().to_netcdf(folder / "thermal.nc")
    load = frames["demand"].set_index(["period", "block", "bus"])["mw"].to_xarray() / 1000
    load.assign_attrs(units="GW").rename("load").to_netcdf(folder / "demand.nc")


def wide(folder):
    for name, frame in taken(folder, "demand", "gas_demand", "inflows").items():
        *keys, asset, value = frame.columns
        table = frame.pivot(index=keys, columns=asset, values=value)
        if name == "demand":
            table["NORTH [GW]"] = table.pop("north") / 1000
        table.to_csv(folder / f"{name}.csv")


def split(folder):
    (folder / "inflows").mkdir()
    for name, frame in taken(folder, "demand", "inflows").items():
        for year, part in frame.groupby(frame["period"].str[:4]):
            path = folder / (f"demand_{year}.csv" if name == "demand" else f"inflows/{year}.csv")
            part.to_csv(path, index=False, **({"sep": ";", "decimal": ","} if year == "2028" else {}))


def other_units(folder):
    frames = taken(folder, "demand", "gas_demand", "thermal", "gas_supply", "lines")
    demand, gas, thermal, supply, lines = frames.values()
    shares = demand["block"].map({1: 0.1, 2: 0.55, 3: 0.35})
    demand["gwh"] = demand.pop("mw") * shares * pd.to_datetime(demand["period"]).dt.days_in_month * 24 / 1000
    gas["mmbtu_per_day"] = gas.pop("dam3_per_day") * 40_000 / 1055.05585262
    thermal["max_gw"], thermal["Min [kW]"] = thermal.pop("max_mw") / 1000, thermal.pop("min_mw") * 1000
    thermal["cost (USD/kWh)"] = thermal.pop("cost_per_mwh") / 1000
    supply["max_million_m3_per_day"] = supply.pop("max_dam3_per_day") / 1000
    supply["cost_per_dam3 [USD]"] = supply.pop("cost_per_dam3")
    lines["max"], lines["loss"] = lines.pop("max_mw") / 1000, lines["loss"] * 100
    frames["lines"] = pd.concat([pd.DataFrame([{"max": "GW", "loss": "[%]"}], columns=lines.columns), lines])
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)


@pytest.mark.parametrize("save", [file_each, one_workbook, netcdf, wide, split, other_units])
def test_every_form_gives_the_same_case(mixed, original, save):
    save(mixed)
    case = check_case(mixed, ["reading.heating_value=40 MJ/m3"])[1]
    assert case.warnings == original.warnings
    for field in fields(case):
        if isinstance(data := getattr(case, field.name), xr.Dataset):
            xr.testing.assert_allclose(data, getattr(original, field.name), rtol=1e-12)


def test_a_brazilian_spreadsheet_gives_the_same_optimum(mixed):
    for path in mixed.glob("*.csv"):
        text = path.read_text().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
        text = re.sub(r"(\d{4})-(\d\d)", r"01/\2/\1", text)
        text = text.replace("centre", "São João").replace("upper", "Três Marias").replace("city", "Goiânia")
        path.write_bytes(text.encode("cp1252"))
    _, case, models, process = prepare(mixed, "reading.decimal=comma", "reading.date_order=day-first")
    assert "São João" in case.buses["bus"]
    assert solve_extensive(models.problem, process, Risk()) == pytest.approx(87363278.88, rel=1e-8)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"thermal": "name,bus,max_mw [GW]\na,town,1\n"}, "column max_mw [GW]: `GW` contradicts `mw`"),
        ({"thermal": "name,bus,max_mw\n,,GW\na,town,1\n"}, "`GW` contradicts `mw`"),
        ({"thermal": "name,bus,max_mwh\na,town,1\n"}, "row 1, column max_mwh: `mwh` cannot become MW"),
        ({"thermal": "name,bus,max_gw\na,town,x\n"}, "row 2, column max_gw: `x` is not a number"),
        ({"thermal": "name,bus,max_gw,max_mw\na,town,1,1\n"}, "is there twice"),
        ({"thermal": "name,bus,max_mw,cost [EUR/MWh]\na,town,1,1\n"}, "not in the case's currency"),
        ({"demand": "period,town,port\n2027-01,1,0\n2027-02,1,x\n"}, "row 3, column port: `x` is not a"),
        ({"demand": "period,town,prot\n2027-01,1,0\n2027-02,1,0\n"}, "`prot` is not in buses.csv"),
        ({"demand_2027": "period,bus,mw\n"}, "demand_2027.csv: looks like a second copy of `demand.csv`"),
        (
            {
                "demand": None,
                "demand_1": "period,town\n2027-01,1\n2027-02,1\n",
                "demand_2": "period,town\n2027-02,1",
            },
            "demand_2.csv, row 2, column town: `town` is a duplicate: row 3 of demand_1.csv",
        ),
    ],
)
def test_faults_name_the_heading_and_file_as_written(fault, files, expected):
    assert expected in fault(**files)


def test_a_wide_history_of_volumes_keeps_its_gaps(read):
    history = "period,lake [hm3]\n2020-01,2.6784\n2020-02,5.0112\n2021-01,\n2021-02,2.4192\n"
    rates = "period,hydro,m3s\n2020-01,lake,1\n2020-02,lake,2\n2021-01,lake,\n2021-02,lake,1\n"
    cases = [read("inflows.model=historical", inflow_history=text) for text in (history, rates)]
    xr.testing.assert_allclose(cases[0].inflow_history, cases[1].inflow_history)


def test_faults_in_a_workbook_name_sheet_and_row(write):
    folder = write(thermal=None)
    with pd.ExcelWriter(folder / "all.xlsx") as book:
        thermal = pd.DataFrame({"name": ["a"], "bus": ["town"], "max_mw": [-1]})
        thermal.to_excel(book, sheet_name="thermal", index=False, startrow=3)
        pd.read_csv(folder / "buses.csv").to_excel(book, sheet_name="buses", index=False)
    with pytest.raises(InputError) as raised:
        check_case(folder)
    assert "all.xlsx, sheet thermal, row 5, column max_mw: `-1` is out of range" in str(raised.value)
    assert "buses.csv: looks like a second copy of `all.xlsx, sheet buses`" in str(raised.value)


def test_strays_and_series_files_are_in_the_fingerprint(write):
    def fingerprint(**files):
        folder = write(**files)
        settings = load_settings(folder, ["series.load.file=load_*.csv", "series.load.table=demand"])
        return plan_jobs(folder, settings)[0].fingerprint

    assert fingerprint() != fingerprint(prices="a") == fingerprint(prices="b")
    assert fingerprint(load_1="a") != fingerprint(load_1="b")
