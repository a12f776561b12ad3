"""The starter gas layer: its copy, its notes, and whether it can feed the plants of real decks."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from forebay.errors import InputError
from forebay.importers.draft import CaseDraft
from forebay.importers.layers import BRAZIL_GAS, attach_gas_layer
from forebay.ingest.read import check_case


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_layer_is_copied_once_and_edits_are_kept(tmp_path):
    layer = tmp_path / "new" / "gas"
    assert attach_gas_layer(layer)
    assert contents(layer) == contents(BRAZIL_GAS)
    (layer / "pipelines.csv").unlink()
    (layer / "case.yaml").write_text("format: 1\n")
    edited = contents(layer)
    assert not attach_gas_layer(layer)
    assert contents(layer) == edited
    assert list(layer.parent.iterdir()) == [layer]


def test_an_empty_folder_gets_the_layer_and_any_other_is_refused(tmp_path):
    assert attach_gas_layer(tmp_path)
    assert contents(tmp_path) == contents(BRAZIL_GAS)
    (tmp_path / "case.yaml").unlink()
    for path in (tmp_path, tmp_path / "pipelines.csv"):
        with pytest.raises(InputError, match="is not a layer"):
            attach_gas_layer(path)


@pytest.mark.parametrize(("cost", "doubted"), [("", True), ("30", False)])
def test_a_gas_node_laid_over_a_cost_with_fuel_is_doubted(tmp_path, cost, doubted):
    attach_gas_layer(tmp_path / "gas")
    (tmp_path / "gas/thermal.csv").write_text(
        f"name,gas_node,gas_dam3_per_mwh,cost_per_mwh\nMINE,south,0.2,{cost}\n"
    )
    plant = {"name": ["MINE"], "bus": "SUL", "max_mw": 100, "cost_per_mwh": np.nan if cost else 700}
    draft = CaseDraft()
    draft.add("thermal", pd.DataFrame(plant))
    _, case = with_layer(tmp_path, draft, ["SUL"], pd.period_range("2030-01", periods=1, freq="M"))
    assert any("gives a gas node to MINE" in warning for warning in case.warnings) == doubted
    assert not any("FORTALEZA" in warning for warning in case.warnings)
    assert any("TERMOPE" in warning for warning in case.warnings)


def test_a_failed_copy_leaves_nothing(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("shutil.copyfile", full)
    with pytest.raises(InputError, match="No space left"):
        attach_gas_layer(tmp_path / "gas")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("table", ["gas_nodes", "gas_supply", "pipelines", "gas_plants"])
def test_every_figure_is_marked(table):
    notes = (
        pd.read_csv(BRAZIL_GAS / f"{table}.csv")
        .filter(like="note")
        .drop(columns="note_area", errors="ignore")
    )
    assert notes.shape[1] == 2
    for column in notes:
        assert notes[column].str.match("sourced|assumed", na=False).all()


def with_layer(folder, draft, buses, months):
    """The draft's thermal plants as a case that extends the starter layer."""
    attach_gas_layer(folder / "gas")
    draft.add("buses", pd.DataFrame({"name": buses, "deficit_cost_per_mwh": 8000}))
    draft.add("demand", pd.DataFrame({"period": months.astype(str), "bus": buses[0], "mw": 1}))
    horizon = {"start": str(months[0]), "stages": len(months)}
    keys = {"format": 1, "name": "plants", "currency": "BRL", "horizon": horizon, "extends": "../gas"}
    draft.write(folder / "case", keys)
    return check_case(folder / "case")


def test_plants_are_tied_and_their_fuel_is_charged_once(tmp_path):
    plants = pd.DataFrame(
        [
            ("UNHEARD OF", "SUL", "Gas", "south"),
            ("AZULAO", "NORTE", "Gas", "azulao"),
            ("TERMOPE", "NORDESTE", "Gas", "pernambuco-ceara"),
            ("STEELWORKS", "SUDESTE", "Gas Proces", ""),
            ("VIANA", "SUDESTE", "Oleo", ""),
        ],
        columns=["name", "bus", "fuel", "note_node"],
    )
    draft = CaseDraft()
    draft.add("thermal", plants.assign(max_mw=100, cost_per_mwh=700))
    months = pd.period_range("2030-01", periods=1, freq="M")
    settings, case = with_layer(tmp_path, draft, list(plants["bus"].unique()), months)
    assert list(case.thermal["gas_node"].values) == list(plants["note_node"])
    combined, simple = 1800 / 9400, 2500 / 9400
    expected = [700 - 2100 * combined, 700 - 800 * simple, 700 - 2100 * combined, 700, 700]
    assert case.thermal["cost_per_mwh"].values[0] == pytest.approx(expected, abs=0.1)
    assert settings.caveats[0].startswith("Assumed gas data were used")


def most_gas_fired_mw(case):
    """By month, with all non-power demand and must-run output served; NaN where they cannot be."""
    plants = case.thermal.isel(thermal=(case.thermal["gas_node"] != "").values)
    supply, pipes, nodes = case.gas_supply, case.pipelines, case.gas_nodes["gas_node"].values

    def at(column):
        return (nodes[:, None] == column.values).astype(float)

    burn = -24 * at(plants["gas_node"]) * plants["gas_dam3_per_mwh"].values[0]
    balance = np.hstack([burn, at(supply["node"]), at(pipes["to_node"]) - at(pipes["from_node"])])
    lower = np.hstack([plants["min_mw"], supply["min_dam3_per_day"], -pipes["max_reverse_dam3_per_day"]])
    upper = np.hstack([plants["max_mw"], supply["max_dam3_per_day"], pipes["max_dam3_per_day"]])
    output = np.arange(balance.shape[1]) < burn.shape[1]
    solutions = [
        linprog(-1.0 * output, A_eq=balance, b_eq=demand[0], bounds=np.column_stack([low, high]))
        for demand, low, high in zip(case.gas_nodes["demand_dam3_per_day"].values, lower, upper, strict=True)
    ]
    fed = np.array([-solution.fun if solution.success else np.nan for solution in solutions])
    return fed, plants["max_mw"].values.sum(axis=1)


@pytest.mark.parametrize("name", ["2023-10/deck", "NW202511.zip", "NW202512.zip"])
def test_real_decks_gas_plants_are_tied_and_can_be_fed(shared, tmp_path, name):
    pytest.importorskip("inewave")
    from forebay.importers.newave.deck import open_deck
    from forebay.importers.newave.thermal import add_thermal

    draft = CaseDraft()
    with open_deck(shared / "data" / "newave" / name) as deck:
        add_thermal(deck, draft)
        _, case = with_layer(tmp_path, draft, list(deck.buses.values()), deck.periods)
    assert not [warning for warning in case.warnings if "gas_plants" in warning]
    burns_gas = np.isin(case.thermal["fuel"], ["Gas", "GNL"])
    assert ((case.thermal["gas_node"] != "") == burns_gas).all()
    fed, available = most_gas_fired_mw(case)
    assert (fed > 0.9 * available).all()
