import numpy as np
import pytest

from forebay.ingest.build import read_case
from forebay.ingest.config.read import load_settings
from forebay.ingest.read import check_case

HYDRO = "name,bus,max_turbine_m3s,mw_per_m3s,"
LINES = (
    "name,from_bus,to_bus,max_mw,max_reverse_mw,reactance_pu\nac,town,port,100,,0.1\ndc,town,port,50,20,\n"
)
CHANGES = "table,name,column,from,to,month,value\n"


def test_mixed_has_the_values_of_its_files(mixed):
    settings, case = check_case(mixed)
    np.testing.assert_allclose(case.time["hours"][1], [72, 396, 252])  # November has 720 hours
    np.testing.assert_allclose(case.time["weight"][3], 1.1**-0.25)
    assert case.time["period"].values.tolist() == ["2028-10", "2028-11", "2028-12", "2029-01"]
    assert case.hydro["downstream"].values.tolist() == ["weir", "lower", ""]
    assert case.hydro["max_hm3"][0].values.tolist() == [1070.5, 0, 259.7]
    assert case.thermal["cost_per_mwh"].sel(thermal="coal").values.tolist() == [41.6, 52.5, 52.5, 52.5]
    assert case.pipelines["max_dam3_per_day"][:, 0].values.tolist() == [1640.9, 1640.9, 1124.5, 1640.9]
    assert case.gas_nodes["demand_dam3_per_day"][0].values.tolist() == [[0, 306.9, 685.1]] * 3
    assert case.gas_supply["cost_per_dam3"].attrs["units"] == "USD/dam3"
    assert read_case(mixed, settings).thermal.identical(case.thermal)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"thermal": "name,bus,max_mw\na,Town,1\nb,Town,1\n"}, "(2 rows use it). Did you mean `town`?"),
        (
            {"thermal": "name,bus,max_mw\na,town,1\na,town,2\n"},
            "row 3, column name: `a` is a duplicate: row 2",
        ),
        (
            {"thermal": "name,bus,min_mw,max_mw\na,town,5,1\n"},
            "`min_mw` of `a` (5) is above its `max_mw` (1)",
        ),
        ({"thermal": "name,bus,min_mw,max_mw\na,town,5,-1\n"}, "`-1` is out of range"),
        ({"thermal": "name,bus,max_mw\na,town,NaN\n"}, "`NaN` is not a number"),
        ({"thermal": "name,bus,max_mw\na,town,inf\n"}, "1e9 for no limit"),
        ({"thermal": "name,bus,max_mw\na,town,1e999\n"}, "is too large"),
        ({"thermal": "name,bus,max_mw\na,town,\n"}, "column max_mw: the cell is empty"),
        ({"thermal": "name,bus,max_mw,cost_per_mwh\na,town,1,1e15\n"}, "is too large"),
        (
            {"thermal": "name,bus,max_mw,gas_node\na,town,1,hub\n", "gas_nodes": "name\nhub"},
            "has a `gas_node`",
        ),
        ({"thermal": "name,bus,max_mw,gas_dam3_per_mwh\na,town,1,0.2\n"}, "column gas_node"),
        ({"thermal": "name,bus,max_mw,backup_cost_per_mwh\na,town,1,9\n"}, "backup fuel but no `gas_node`"),
        ({"hydro": HYDRO + "min_hm3,max_hm3\nlake,town,90,1,5,9\n"}, "(0 by default) is below its `min_hm3`"),
        ({"hydro": HYDRO + "min_hm3,max_hm3\nlake,town,90,1,9,5\n"}, "`min_hm3` of `lake` (9) is above"),
        ({"hydro": HYDRO + "final_hm3,max_hm3\nlake,town,90,1,9,5\n"}, "`final_hm3` of `lake` (9) is above"),
        ({"hydro": HYDRO + "evaporation_mm_per_day\nlake,town,90,1,-2\n"}, "evaporation but no surface area"),
        ({"hydro": HYDRO + "downstream\nlake,town,90,1,lake\n"}, "makes a loop"),
        (
            {"hydro": HYDRO + "downstream\nlake,town,90,1,a\na,town,1,1,b\nb,town,1,1,a\n"},
            "row 4, column downstream: the cascade is a loop: `a` -> `b` -> `a`",
        ),
        ({"lines": "name,from_bus,to_bus,max_mw\na,town,town,1\n"}, "makes a loop"),
        ({"lines": "name,from_bus,to_bus,max_mw,loss\na,town,port,1,3\n"}, "below 1, as in 0.05 for 5%"),
        ({"lines": "name,from_bus,to_bus,max_mw,reactance_pu\na,town,port,1,0\n"}, "above 0"),
        ({"gas_nodes": "name,min_bar,max_bar\nhub,70,30\n"}, "is above its `max_bar`"),
        ({"buses": "name,deficit_cost_per_mwh\n,2000\n"}, "row 2, column name: the cell is empty"),
        ({"buses": "name\ntown\n"}, "demand that no deficit tier covers"),
        (
            {"buses": "name\ntown\n", "deficit_tiers": "bus,share,cost_per_mwh\ntown,0.5,1\n"},
            "no deficit tier",
        ),
        ({"deficit_tiers": "bus,share,cost_per_mwh\ntown,0.5,1\ntown,0.6,2\n"}, "sum to 1.1"),
        ({"demand": None}, "nothing to plan"),
    ],
)
def test_one_fault_gives_one_message(fault, files, expected):
    assert expected in fault(**files)


def test_what_tiers_leave_over_is_one_more_tier(read):
    changes = CHANGES + "buses,town,deficit_cost_per_mwh,2027-02,,,3000\n"
    tiers = read(deficit_tiers="bus,share,cost_per_mwh\ntown,25%,500\n", changes=changes).deficit_tiers
    assert tiers["share"][0].values.tolist() == [[0.25, 0], [0.75, 0]]
    assert tiers["cost_per_mwh"].sel(bus="town").values.tolist() == [[500, 2000], [500, 3000]]


def test_a_huge_capacity_means_no_limit(read):
    case = read(lines="name,from_bus,to_bus,max_mw\na,town,port,1e30\n")
    assert case.lines["max_mw"][0, 0] == case.lines["max_reverse_mw"][0, 0] == 1e9
    assert "no limit" in case.warnings[0]


def test_a_copied_default_follows_changes_and_the_later_row_wins(read):
    rows = [
        "ac,max_mw,2020-01,,,80",
        "ac,max_mw,2027-02,,,60",
        "dc,max_mw,2027-01,,,5",
        "dc,max_mw,2030-01,,,1",
    ]
    lines = read(lines=LINES, changes=CHANGES + "".join(f"lines,{row}\n" for row in rows)).lines
    lines = lines.sel(block=2)
    assert lines["max_mw"].values.tolist() == [[80, 5], [60, 5]]
    assert lines["max_reverse_mw"].values.tolist() == [[80, 20], [60, 20]]


def test_a_seasonal_change_recurs_through_the_buffer(read):
    demand = "period,bus,mw\n" + "".join(f"2027-{month},town,50\n" for month in range(1, 13))
    changes = CHANGES + "thermal,coal,max_mw,2027-01,,2,0\n"
    case = read("horizon.buffer_stages=22", demand=demand, inflows=None, changes=changes)
    assert np.flatnonzero(case.thermal["max_mw"].values == 0).tolist() == [1, 13]


def test_a_limit_may_tighten_below_the_initial_level(read):
    hydro = read(changes=CHANGES + "hydro,lake,max_hm3,2027-01,2027-01,,120\n").hydro
    assert (hydro["initial_hm3"][0, 0], hydro["max_hm3"][0, 0]) == (150, 120)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("plants,coal,max_mw,2027-01,,,1", "column table: `plants` is not one of the choices"),
        ("thermal,cole,max_mw,2027-01,,,1", "column name: `cole` is not in thermal.csv"),
        ("thermal,coal,max_mv,2027-01,,,1", "Did you mean `max_mw`?"),
        ("thermal,coal,bus,2027-01,,,1", "cannot change"),
        ("hydro,lake,initial_hm3,2027-01,,,1", "cannot change"),
        ("lines,dc,reactance_pu,2027-01,,,1", "a change cannot make it apply"),
        ("lines,ac,reactance_pu,2027-01,,,", "column value: the cell is empty"),
        ("lines,ac,loss,2027-01,,,1", "column value: `1` is out of range"),
        ("thermal,coal,cost_per_mwh,2027-01,,,1e13", "is too large"),
        ("thermal,coal,max_mw,2027-02,2027-01,,1", "is before `from`"),
        ("thermal,coal,max_mw,2027-01,2027-02,7,1", "does not occur"),
        ("thermal,coal,max_mw,2027-01,,13,1", "column month: `13` is out of range"),
        ("thermal,coal,min_mw,2027-02,,,70", "(70) is above its `max_mw` (60) in 2027-02"),
        ("hydro,lake,max_hm3,2027-02,,,50", "`final_hm3` of `lake` (100) is above its `max_hm3` (50)"),
        ("thermal,coal,backup_cost_per_mwh,2027-01,,,70", "no `gas_node`"),
    ],
)
def test_a_faulty_change_is_reported_at_its_row(fault, row, expected):
    message = fault(lines=LINES, changes=f"{CHANGES}thermal,coal,cost_per_mwh,2027-01,,,1\n{row}\n")
    assert message.startswith("changes.csv, row 3")
    assert expected in message


def test_faults_of_settings_and_tables_come_together(problems):
    found = problems(
        "sddp.sede=1",
        "studies={a: {without_storage: [lakes]}, b: {gas: maybe}}",
        thermal="name,bus,max_mw,colour\na,twon,1,red\n",
        demand="period,bus,mw\n2027-01,town,5\n",
    )
    assert [problem.column for problem in found] == [
        *("sddp.sede", "studies.b.gas", "studies.a.without_storage"),
        *("colour", "bus", "period"),
    ]


@pytest.mark.parametrize(
    "case",
    [
        "format: [",
        "format: 1\nname: a\nhorizon: {start: soon, stages: 9}",
        "format: 1\nname: a\nhorizon: {start: 2027-01, stages: 2}\nblock: {hours: [1, 2]}",
    ],
)
def test_tables_are_checked_even_without_stages(problems, case):
    found = problems(case=case, thermal="name,bus,min_mw,max_mw\na,town,2,1\n")
    assert [problem.file for problem in found] == ["case.yaml", "thermal.csv"]


def test_repeated_faults_are_summarised(problems):
    found = problems(thermal="name,bus,max_mw\n" + "".join(f"p{n},town,x\n" for n in range(500)))
    assert [problem.row for problem in found] == [2, 3, 4, 5, 6, None]
    assert "495 more" in found[-1].message


def test_gas_costs_are_needed_only_where_they_are_used(fault, read, write):
    gas = {
        "gas_nodes": "name\nhub\nfield\n",
        "thermal": "name,bus,max_mw,gas_node,gas_dam3_per_mwh\nccgt,town,50,hub,0.2\n",
    }
    assert read(**gas).gas_nodes["shortage_cost_per_dam3"].isnull().all()
    blind = "studies.blind.gas=check"
    assert "row 2, column reference_price_per_dam3" in fault(blind, **gas)
    # Studies are no concern of `read_case`, whose result must not depend on them.
    assert read_case(write(**gas), load_settings(write(**gas), [blind])).thermal.sizes["thermal"] == 1
    demand = "period,node,dam3_per_day\n2027-01,field,5\n2027-02,field,5\n"
    assert "row 3, column shortage_cost_per_dam3" in fault(gas_demand=demand, **gas)
