"""Whole decks through the command, against what NEWAVE itself printed for one of them."""

import re
from zipfile import ZipFile

import numpy as np
import pytest

pytest.importorskip("inewave")

from forebay.cli import main
from forebay.importers.draft import CaseDraft
from forebay.importers.layers import attach_gas_layer
from forebay.importers.newave.convert import LEFT_OUT, import_newave
from forebay.importers.newave.deck import open_deck
from forebay.importers.newave.thermal import add_thermal
from forebay.ingest.read import check_case

BUSES = {1: "SUDESTE", 2: "SUL", 3: "NORDESTE", 4: "NORTE", 11: "NOFICT1"}
TWELVE = r"((?: *-?\d+\.){12})\s*$"


@pytest.fixture(scope="module")
def october(shared):
    return shared / "data/newave/2023-10"


@pytest.fixture(scope="module")
def case(october, tmp_path_factory):
    folder = tmp_path_factory.mktemp("october")
    import_newave(october / "deck", folder)
    return check_case(folder, [])[1]


def printed(october, first, last):
    text = (october / "pmo.dat").read_text(encoding="latin-1")
    return text[text.index(first) : text.index(last, text.index(first))]


def rows(text, label=r"(?:\d{4}|POS)"):
    found = re.findall(rf"^ *{label}{TWELVE}", text, re.MULTILINE)
    return np.array([row.split(".")[:12] for row in found], dtype=float)


def from_october(table):
    """Five study years and the row POS, as the case's months."""
    return np.concatenate([table[:5].ravel()[9:], np.tile(table[5], 5)])


def net_load(case, bus):
    own = case.renewables["available_mw"].where(case.renewables["bus"] == bus, 0)
    return (case.buses["demand_mw"].sel(bus=bus) - own.sum("renewable")).transpose("stage", "block").values


@pytest.mark.parametrize("subsystem", [1, 2, 3, 4])
def test_net_load_is_newaves(october, case, subsystem):
    expected = rows((october / f"mercl00{subsystem}.out").read_text(), label="").ravel()[9:]
    mean = np.average(net_load(case, BUSES[subsystem]), axis=1, weights=case.time["hours"])
    np.testing.assert_allclose(mean[:51], expected, rtol=0.001)


def test_net_load_by_block_is_newaves(october, case):
    tables = rows(printed(october, "DADOS DE MERCADO LIQUIDO", "ASSOCIACAO ENTRE REEs")).reshape(4, 3, 6, 12)
    for bus, blocks in zip(BUSES.values(), tables, strict=False):
        expected = np.column_stack([from_october(table) for table in blocks])
        np.testing.assert_allclose(net_load(case, bus), expected, atol=0.6)


def test_line_limits_are_newaves(october, case):
    text = printed(october, "CAPACIDADES DE INTERCAMBIO", "DADOS DE MERCADO TOTAL")
    numbers = {name: place for place, name in enumerate(BUSES.values(), 1)}
    assert case.lines.sizes["line"] == 6
    for name in case.lines["line"].values:
        a, b = (numbers[end] for end in name.split("-"))
        for column, way in (("max_mw", f"{a}-> ?{b}"), ("max_reverse_mw", f"{b}-> ?{a}")):
            expected = rows(text, rf"(?:\d{{4}} *)?{way} ").reshape(3, 60)[:, 9:].T
            np.testing.assert_allclose(case.lines[column].sel(line=name)[:51], expected, atol=0.6)


@pytest.mark.parametrize("group", [1, 2, 4, 13, 14])
def test_group_limits_are_newaves(october, case, group):
    text = (october / "pmo.dat").read_text(encoding="latin-1")
    tables = re.findall(rf"GRUPO: +{group}, +PATAMAR.*?POS[^\n]*", text, re.DOTALL)
    expected = np.column_stack([from_october(rows(table)) for table in tables])
    limits = case.constraints["max"].sel(constraint=f"Interchange group {group}")
    np.testing.assert_array_equal(limits.fillna(-1), expected)


@pytest.mark.long
def test_costs_lost_from_the_end_of_clast_are_noticed(shared, tmp_path):
    ZipFile(shared / "data/newave/NW202511.zip").extractall(tmp_path)
    lines = (tmp_path / "CLAST.DAT").read_bytes().splitlines(keepends=True)
    for kept, noticed in ((lines, False), (lines[: len(lines) * 3 // 4], True)):
        (tmp_path / "CLAST.DAT").write_bytes(b"".join(kept))
        draft = CaseDraft()
        with open_deck(tmp_path) as deck:
            add_thermal(deck, draft)
        assert any("run free" in sentence for sentence in draft.omissions) == noticed


def test_a_zip_with_a_gas_layer_of_the_users_own(shared, tmp_path, capsys):
    attach_gas_layer(tmp_path / "gas")
    (tmp_path / "gas/mine.txt").write_text("kept")
    deck = shared / "data/newave/NW202511.zip"
    assert (
        main(["import", "newave", str(deck), str(tmp_path / "a/b"), "--gas-layer", str(tmp_path / "gas")])
        == 0
    )
    said = capsys.readouterr().out
    assert LEFT_OUT in said
    assert "is valid: 50 months from 2025-11" in said
    assert "gas nodes, 2 studies" in said
    assert "extends: ../../gas\n" in (tmp_path / "a/b/case.yaml").read_text(encoding="utf-8")
    assert (tmp_path / "gas/mine.txt").read_text() == "kept"
