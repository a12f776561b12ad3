"""Whole cases: their faults, their summary and report, and the real weather of docs/how-to/short-term.md."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from forebay.errors import InputError
from forebay.files import load_dataset
from forebay.ingest.read import check_case
from forebay.runs.layout import EXAMPLES, ROOT
from report.documents import Page, document_of, finding, section
from running import run_jobs
from sizing.towns import COSTS, FEEDER, SIX_HOURS, write_town

MANUAL = (ROOT / "docs/how-to/short-term.md").read_text(encoding="utf-8")
HOURS = np.arange(24 * 15)
SUNNY = {name: np.resize(values, len(HOURS)) for name, values in SIX_HOURS.items()}
SUNNY["sun"] = (700 * np.sin(np.pi * (HOURS % 24 - 5.5) / 12)).clip(min=0).round()
PANELS = {"series": SUNNY, "panels": {"roof": {"peak_kw": 100, "most": 2}}}
SITE = {"irradiance": "sun", "latitude": -23, "longitude": -42}


def run(case, report=True):
    run_jobs(case, case / "out", but=() if report else ("report",))
    return json.loads((case / "out" / "summary.json").read_text())["sizing"]


def test_the_summary_and_the_report_of_the_six_hours(tmp_path):
    summary = run(write_town(tmp_path, least_cost=COSTS), report=False)
    assert [summary[name]["size_mwh"] for name in ("surplus", "price", "power_to_gas")] == pytest.approx(
        [8, 6, 9]
    )
    settings, case = check_case(tmp_path)
    document = document_of(tmp_path / "out", case, settings)
    text = finding(document, "Storage size.")
    assert "8 MWh under the surplus rule, 6 MWh under the price rule and 9 MWh with power-to-gas" in text
    _, _, first, second, *_ = section(document, "Sizing storage")
    assert np.array([row[1:] for row in first.rows[:3]]) == pytest.approx(
        np.array([[1160, 0, 0, 0, 0, 0], [580, 8, 3, 0, 3, 4], [660, 6, 1, 0, 3, 4]])
    )
    assert second.rows[1][2:] == pytest.approx([9, 4, 0, 3, 6, 180])


def test_the_report_says_what_casts_doubt_on_the_sizes(tmp_path):
    tables = FEEDER | {
        "gas_nodes": "name,min_bar,max_bar\nsource,,10\nend,9,10\n",
        "pipelines": "name,from_node,to_node,max_dam3_per_day,weymouth_k\nthin,source,end,9,0.3\n",
    }
    keys = {
        "areas": {"town": {"load": "load", "forecast": "forecast", "bus": "town", "gas_node": "end"}},
        "measured": {"<b>farm": {"output": "farm", "most": 1}},
    }
    run(write_town(tmp_path, tables=tables, grid_bus="grid", gas_source="source", price_threshold=99, **keys))
    text = Page((tmp_path / "out" / "report.html").read_text(encoding="utf-8")).text
    assert "the price rule never discharges" in text
    assert "the most units allowed of “<b>farm”" in text
    assert "overloaded in up to 6 hours" in text
    assert "The gas grid cannot deliver in 1 hour." in text
    assert "Smallest store by output" in text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"price": None}, "is missing, and so is `tariff`"),
        ({"price": None, "tariff": {24: 1}}, "Use the hours 0 to 23"),
        ({"price": "prise"}, "is not a profile"),
        ({"price": "load"}, "measures `power`"),
        ({"areas": {"town": {"load": "load"}}}, "Cover 14 days"),
        ({"start": "2026-01-01"}, "has 0 hours"),
        ({"measured": {"a": {"output": "farm", "most": 10**6}}}, "Raise a plant's `step`"),
        ({"turbines": {"a": {"model": "E82/2300", "hub_height_m": 80, "most": 1}}}, "E-82/2300"),
        (PANELS | {"site": SITE}, "does not know the time zone"),
        (PANELS | {"site": SITE, "zone": "UTC"}, "2.8 hours before the sun's noon"),
        ({"tables": FEEDER, "store_bus": "town"}, "has no effect without `grid_bus`"),
        ({"tables": FEEDER | {"lines": FEEDER["lines"][:-4]}, "grid_bus": "grid"}, "`resistance_pu`"),
        ({"panels": {"a": {"peak_kw": 1, "most": 1, "tracking": True, "tilt": 9}}}, "with `tracking`"),
        ({"turbines": {"a": {"power_curve_kw": {3: 0, 12: 9}, "hub_height_m": 80, "most": 1}}}, "12 m/s"),
        ({"gas_source": "well"}, "is not in `gas_nodes`"),
    ],
)
def test_faults_name_their_cause(tmp_path, keys, words):
    with pytest.raises(InputError) as caught:
        check_case(write_town(tmp_path, **keys))
    assert words in str(caught.value)


def test_a_tariff_needs_the_cases_zone_where_clocks_differ(tmp_path):
    write_town(tmp_path, zone="UTC", price=None, tariff={0: 80, 18: 200})
    with pytest.raises(InputError, match="on which clock"):
        check_case(tmp_path, ["profiles.farm.timezone=Europe/Zurich"])
    check_case(tmp_path, ["profiles.farm.timezone=Europe/Zurich", "timezone=Europe/Zurich"])


def test_a_latitude_in_the_wrong_hemisphere_is_refused():
    with pytest.raises(InputError, match="-33 fits them"):
        check_case(EXAMPLES / "power-to-gas", ["sizing.site.latitude=33"])


def test_the_example_is_valid():
    assert not check_case(EXAMPLES / "power-to-gas")[1].warnings


@pytest.mark.long
def test_real_weather_and_load_give_what_the_manual_says(shared, tmp_path):
    (tmp_path / "raw").mkdir()
    weather = shared / "data" / "weather" / "arraial_do_cabo.csv"
    for path in [weather, *(shared / "data" / "ons").glob("CURVA_CARGA_202[34].csv")]:
        shutil.copy(path, tmp_path / "raw")
    (tmp_path / "case.yaml").write_text(
        re.search(r"```yaml\n(format: 1\nname: arraial.*?)```", MANUAL, re.S)[1]
    )
    summary = run(tmp_path, report=False)
    data = load_dataset(tmp_path / "out" / "sizing.nc")
    for method in ("surplus", "price", "power_to_gas"):
        units = ", ".join(map(str, summary[method]["units"].values()))
        costs = (summary[method][key] / 1e6 for key in ("import_cost", "import_cost_without_store"))
        assert (
            "| {:,.0f} | {} | {:.1f} | {:.1f} |".format(summary[method]["size_mwh"], units, *costs) in MANUAL
        )

    # The station's own rows, whose times end their hours: calm air turns no turbine, and the dark no panel.
    rows = pd.read_csv(weather, sep=";", decimal=",", skiprows=10, dtype={"Hora Medicao": str})
    rows.index = pd.to_datetime(rows["Data Medicao"] + rows["Hora Medicao"], format="%Y-%m-%d%H%M")
    rows = rows.loc[data["time"].values + np.timedelta64(1, "h")]
    wind, sun = (rows.filter(like=name).squeeze().to_numpy() for name in ("VELOCIDADE", "RADIACAO"))
    turbine, panel = data["unit_mw"].sel(plant=["V112", "fixed"]).values
    assert np.isnan(wind).sum() > 2800
    assert not turbine[wind < 1.5].any()
    assert turbine[wind > 10].min() > 0.85 * 3.45
    assert not panel[sun == 0].any()
    assert turbine[np.isnan(wind)].mean() == pytest.approx(turbine.mean(), rel=0.3)
    assert data["load_mw"].mean() == pytest.approx(12, rel=0.001)
    assert data["forecast_error_mw"][0, :2].max() < 0.7 * data["forecast_error_mw"].sel(forecast="yesterday")
