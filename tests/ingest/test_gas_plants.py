"""Plants that `gas_plants` ties to gas nodes."""

from fnmatch import fnmatchcase
from itertools import product

import pytest

from forebay.ingest.parse.names import matches
from planning import plan, write_case

HEAD = "plant,fuel,bus,gas_node,gas_dam3_per_mwh,gas_cost_per_dam3\n"
FILES = {
    "thermal": "name,bus,fuel,max_mw,cost_per_mwh,gas_node,gas_dam3_per_mwh\n"
    "River 1,town,Gas,50,100,,\nRiver [2],town,Gas,50,10,,\nRiver 3,town,Gas,50,90,,\n"
    "own,town,Gas,50,4,coast,0.3\nrated,port,LNG gas,50,200,,0.4\ncoal,town,Coal,60,40,,\n",
    "gas_nodes": "name,reference_price_per_dam3\ncoast,200\nhill,\n",
    "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3\nfield,coast,900,150\n",
}


def test_patterns_match_as_in_a_shell():
    patterns = ["".join(letters) for n in range(5) for letters in product("ab*", repeat=n)]
    texts = ["".join(letters) for n in range(5) for letters in product("ab", repeat=n)]
    assert all(matches(p.upper(), text) == fnmatchcase(text, p) for p in patterns for text in texts)


def test_the_last_row_ties_a_plant_and_its_gas_leaves_its_cost(read):
    ties = HEAD + ",*gas,,coast,0.25,\nriver [2],,,coast,0.2,\n*3,gas,town,,,\n,,port,hill,0.5,300\ngone,,,,,"
    changes = (
        "table,name,column,from,value\nthermal,River 1,cost_per_mwh,2027-02,130\n"
        "gas_nodes,coast,reference_price_per_dam3,2027-02,240\n"
    )
    case = read(**FILES, gas_plants=ties, changes=changes)
    assert case.thermal["gas_node"].values.tolist() == ["coast", "coast", "", "coast", "hill", ""]
    first, second = case.thermal["cost_per_mwh"].values
    assert first == pytest.approx([100 - 0.25 * 200, 10 - 0.2 * 200, 90, 4, 200 - 0.4 * 300, 40])
    assert second == pytest.approx([130 - 0.25 * 240, 10 - 0.2 * 240, 90, 4, 200 - 0.4 * 300, 40])
    assert case.warnings == ("In gas_plants.csv, no thermal plant matches row 6 (plant gone).",)
    assert [text[:24] for text in case.repairs["action"].values] == [
        "River 1: tied to gas nod",
        "River [2]: tied to gas n",
        "River [2]: the stated co",
        "rated: tied to gas node ",
    ]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (",,,coast,0.2,", "column plant: the cell is empty, and so are"),
        ("river*,,,coast,,", "column gas_dam3_per_mwh: the cell is empty"),
        ("river*,,,cost,0.2,", "column gas_node: `cost` is not in gas_nodes.csv"),
        ("river*,,,hill,0.2,", "column gas_cost_per_dam3: the cell is empty, and so is `reference_price"),
    ],
)
def test_faulty_rows(fault, row, expected):
    ties = f"{HEAD}{row}\nrated,,,coast,0.2,\n"
    assert fault(**FILES, gas_plants=ties).startswith(f"gas_plants.csv, row 2, {expected}")


# In each of two stages, for 100 hours: 30 MW at 0, 40 at 10 and 30 at 100. Integrated, the same 100 MW buy
# 0.2 dam3/MWh at the field's 150 in place of the 200 that their costs include.
@pytest.mark.parametrize(("gas", "hourly"), [("check", 3400), ("integrated", 3400 - 100 * 0.2 * 50)])
def test_fuel_is_charged_once(tmp_path, gas, hourly):
    folder = write_case(
        tmp_path,
        stages=2,
        settings={"studies": {"base": {"gas": gas}}},
        buses="name,deficit_cost_per_mwh;town,2000",
        thermal="name,bus,min_mw,max_mw,cost_per_mwh;free,town,30,30,0;cheap,town,,40,10;dear,town,,80,100",
        demand="period,bus,mw;2027-01,town,100;2027-02,town,100",
        gas_nodes=FILES["gas_nodes"].strip(),
        gas_supply=FILES["gas_supply"].strip(),
        gas_plants="plant,gas_node,gas_dam3_per_mwh;*,coast,0.2",
    )
    assert plan(folder).cost == pytest.approx(2 * 100 * hourly)
