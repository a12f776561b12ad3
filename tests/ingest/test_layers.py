"""A case that extends others, against the same case written out in one folder."""

import pytest

from forebay.errors import InputError
from forebay.ingest.build import read_case
from forebay.ingest.config.read import load_settings
from forebay.ingest.read import check_case
from forebay.runs.jobs import plan_jobs
from forebay.runs.run import Run

DECK = {
    "case": "format: 1;name: deck;horizon: {start: 2027-01, stages: 2};blocks: {shares: [0.25, 0.75]}",
    "buses": "name,deficit_cost_per_mwh;town,2000",
    "thermal": "name,bus,min_mw,max_mw,cost_per_mwh;coal,town,5,60,40;oil,town,,50,200",
    "demand": "period,block,bus,mw;2027-01,1,town,100;2027-01,2,town,70;2027-02,,town,80",
}
GAS = {
    "gas_nodes": "name,shortage_cost_per_dam3,demand_dam3_per_day;coast,9000,300",
    "gas_supply": "name,node,max_dam3_per_day,cost_per_dam3;field,coast,500,100",
}


@pytest.fixture
def layer(tmp_path):
    """Writes a folder; `;` ends a line, and `keys` are added to its case.yaml."""

    def write_layer(name, keys="", case="format: 1", **tables):
        folder = tmp_path / name
        folder.mkdir(parents=True, exist_ok=True)
        files = {"case.yaml": f"{case};{keys}"} | {f"{stem}.csv": text for stem, text in tables.items()}
        for file, text in files.items():
            (folder / file).write_text(text.replace(";", "\n") + "\n")
        return folder

    return write_layer


def faults(folder, *overrides):
    with pytest.raises(InputError) as raised:
        check_case(folder, overrides)
    return [str(problem) for problem in raised.value.problems]


def assert_same(folder, flat):
    settings, case = check_case(folder)
    expected = check_case(flat)[1]
    for found in (case, read_case(folder, settings)):
        for name, dataset in vars(expected).items():
            assert name == "warnings" or getattr(found, name).identical(dataset), name


def test_either_may_extend_the_other(layer):
    flat = layer("flat", **DECK, **GAS)
    layer("gas", **GAS), layer("deck", **DECK)
    assert_same(layer("imported", "extends: ../gas", **DECK), flat)
    assert_same(layer("mine", "extends: ../deck", **GAS), flat)
    assert_same(layer("both", "extends: [../deck, ../gas]"), flat)


def test_tables_merge(layer):
    change = "table,name,column,from,value;thermal,oil,cost_per_mwh,"
    tiers = "bus,share,cost_per_mwh;"
    layer("deck", **DECK, changes=change + "2027-01,210", deficit_tiers=tiers + "town,0.5,700;town,0.2,900")
    mine = layer(
        "mine",
        "extends: ../deck",
        thermal="name,bus,max [GW],min_mw;coal,,0.08,;new,town,0.01,",
        demand="period,block,bus,mw;2027-01,,town,90;2027-02,2,town,60",
        changes=change + "2027-02,220",
        deficit_tiers=tiers + "town,0.1,500",
    )
    merged = {
        "thermal": "name,bus,min_mw,max_mw,cost_per_mwh;coal,town,5,80,40;oil,town,,50,210;new,town,,10,",
        "demand": "period,block,bus,mw;2027-01,,town,90;2027-02,1,town,80;2027-02,2,town,60",
        "changes": change + "2027-02,220",
        "deficit_tiers": tiers + "town,0.1,500",
    }
    assert_same(mine, layer("flat", **DECK | merged))


def test_inflows_merge_by_period_outcome_and_plant(layer):
    hydro, head = "name,bus,max_turbine_m3s,mw_per_m3s;dam,town,50,1", "period,outcome,probability,hydro,m3s;"
    rows = head + "2027-01,,,dam,10;2027-02,dry,0.3,dam,{};2027-02,wet,0.7,dam,40"
    layer("deck", **DECK, hydro=hydro, inflows=rows.format(5))
    mine = layer("mine", "extends: ../deck", inflows=head + "2027-02,dry,,dam,2")
    assert_same(mine, layer("flat", **DECK, hydro=hydro, inflows=rows.format(2)))


def test_keys_merge_through_a_diamond(layer):
    layer("lib/deck", "currency: BRL;caveats: [A.];notes: {Out: [Tides.]};sddp: {seed: 4, gap: 0.2}", **DECK)
    layer("lib/left", "extends: ../deck;sddp: {seed: 5};caveats: B.")
    layer("right", "extends: ../lib/deck;notes: {Out: [Tides., Wind.], In: Rain.}")
    mine = layer("mine", "extends: [../lib/left, ../right];horizon: {stages: 1};blocks: {hours: [1, 2]}")
    settings = check_case(mine, ["sddp.gap=0.3"])[0]
    assert settings.extends == ["../lib/deck", "../lib/left", "../right"]
    assert (settings.horizon.start, settings.horizon.stages, settings.blocks.shares) == ("2027-01", 1, None)
    assert (settings.currency, settings.sddp.seed, settings.sddp.gap) == ("BRL", 5, 0.3)
    assert settings.caveats == ["A.", "B."]
    assert settings.notes == {"Out": ["Tides.", "Wind."], "In": ["Rain."]}
    assert load_settings(mine, ["extends=../right"]).sddp.seed == 4


@pytest.mark.parametrize("file", ["raw/use.csv", "raw/*.csv"])
def test_a_series_is_found_from_the_layer_that_names_it(layer, file):
    gas = layer("gas [1]", f"series: {{use: {{file: '{file}', table: gas_demand, unit: dam3/day}}}}", **GAS)
    (gas / "raw").mkdir()
    (gas / "raw" / "use.csv").write_text("date,coast\n2027-01-01,120\n2027-02-01,130\n2027-03-01,140\n")
    case = check_case(layer("mine", "extends: ../gas [1];series: {use: {scale: 2}}", **DECK))[1]
    assert case.gas_nodes["demand_dam3_per_day"].values[:, 0, 0] == pytest.approx([240, 260])


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        ({}, {"keys": "extends: ../gone"}, "case.yaml, row 2, key extends: `../gone` is not a folder"),
        ({}, {"keys": "extends: .."}, "case.yaml, row 2, key extends: `..` has no case.yaml"),
        ({}, {"keys": "extends: {a: b}"}, "case.yaml, row 2, key extends: is not a path"),
        ({"keys": "extends: ../mine"}, {}, "../deck/case.yaml, row 5, key extends: `../mine` makes a cycle"),
        ({}, {"keys": "extends: ../deck;currency: BRL"}, "case.yaml, row 3, key currency: is `BRL`, but"),
        ({"keys": "sddp: {sede: 1}"}, {}, "../deck/case.yaml, row 5, key sddp.sede: is not a known key"),
        ({"keys": "sddp: {seed: x}"}, {}, "../deck/case.yaml, row 5, key sddp.seed: `x` is not a whole"),
        ({"keys": "a: b: c"}, {}, "../deck/case.yaml, row 5: is not valid YAML"),
        ({"case": "format: 2"}, {}, "../deck/case.yaml, row 1, key format: is 2"),
        ({"buses": "name,deficit_cost_per_mwh;town,x"}, {}, "../deck/buses.csv, row 2, column deficit_cost"),
        ({"buses": "what;ever"}, {}, "../deck/buses.csv, row 1: has no header"),
        ({}, {"thermal": "name,bus;oil,town;coal,twon"}, "thermal.csv, row 3, column bus: `twon` is not in"),
        ({}, {"thermal": "name,max_mw;oil,9;coal,1"}, "../deck/thermal.csv, row 2, column min_mw: `min_mw`"),
        ({}, {"thermal": "name,bus;cole,town"}, "thermal.csv, row 2, column max_mw: the cell is empty in"),
        ({}, {"thermal": "name,max_mw;oil,9;oil,8"}, "thermal.csv, row 3, column name: `oil` is a duplicate"),
        ({}, {"demand": "period,bus,mw;2027-01,town,1;2027-01,town,2"}, "demand.csv, row 3, column bus"),
    ],
)
def test_a_fault_is_named_once_and_in_its_own_layer(layer, lower, upper, expected):
    layer("deck", **DECK | lower)
    (fault,) = faults(layer("mine", **{"keys": "extends: ../deck"} | upper))
    assert fault.startswith(expected)


def test_a_cell_that_a_weaker_layers_change_hides_is_warned_of(layer):
    layer("deck", **DECK, changes="table,name,column,from,value;thermal,oil,max_mw,2027-02,10")
    case = check_case(layer("mine", "extends: ../deck", thermal="name,max_mw;oil,70;coal,65"))[1]
    assert case.thermal["max_mw"].values.tolist() == [[65, 70], [65, 10]]
    (warning,) = case.warnings
    assert warning.startswith("thermal.csv sets max_mw of oil, but ../deck/changes.csv still holds")


def test_steady_demand_follows_changes_and_yields_to_rows(layer):
    nodes = GAS["gas_nodes"] + ";hill,9000,50;hub,,"
    changes = (
        "table,name,column,from,to,month,block,value;"
        "gas_nodes,coast,demand_dam3_per_day,2001-01,,2,,400;"
        "gas_nodes,coast,demand_dam3_per_day,2010-01,2012-12,,,1;"
        "gas_nodes,coast,demand_dam3_per_day,2040-01,,,,2;"
        "lines,link,max_mw,2040-01,,,5,3"
    )
    grid = {"buses": "name;port", "lines": "name,from_bus,to_bus,max_mw;link,town,port,9"}
    layer("gas", **GAS | {"gas_nodes": nodes}, **grid, changes=changes)
    rows = "period,node,dam3_per_day;2027-01,hill,7;2027-02,hill,0"
    case = check_case(layer("mine", "extends: ../gas", **DECK, gas_demand=rows))[1]
    assert case.gas_nodes["demand_dam3_per_day"].values.tolist() == [[[300, 7, 0]] * 2, [[400, 0, 0]] * 2]
    assert case.warnings == ()
    assert check_case(layer("alone", case=DECK["case"], **GAS))[1].gas_nodes["demand_dam3_per_day"].all()


def test_reruns_follow_a_layers_content_and_no_result_goes_into_it(layer):
    def changed(before):
        return {name for name, mark in fingerprints().items() if mark != before[name]}

    def fingerprints():
        return {job.name: job.fingerprint for job in plan_jobs(mine, load_settings(mine))}

    gas, mine = layer("gas", **GAS), layer("mine", "extends: ../gas", **DECK)
    before = fingerprints()
    layer("gas", "notes: {Out: [Tides.]}", **GAS)
    assert changed(before) == {"report"}
    layer("gas", gas_supply=GAS["gas_supply"] + "1")
    assert changed(before) == set(before)
    with pytest.raises(InputError, match="inside the layer"):
        Run(mine, load_settings(mine), gas / "results").require_apart("--out")
