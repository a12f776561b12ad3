import base64
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from analysis.made_up import make_case, make_settings, put, random_simulation, write_random_run, write_study
from forebay.analysis.results import read_results
from forebay.analysis.statistics import Estimate
from forebay.analysis.summary import summarise
from forebay.report.compose import compose
from forebay.report.document import Figure, Panel, Paragraph, PlotSeries, ReportTable
from forebay.report.first_page import findings
from forebay.report.render import pages as rendering
from forebay.report.render.draw import draw
from forebay.report.render.pages import render
from forebay.report.render.publish import publish
from report.documents import (
    BLANK,
    BOTH,
    Page,
    alone,
    document_of,
    finding,
    pdf_pages,
    random_document,
    section,
    squeezed,
    whole_system,
)

AWKWARD = ["<script>alert(1)</script>", '#panic("x") \\', "$a$ & $b^$", "_São *João*", "@ref // `c` ]"]


def test_the_first_page_stays_one_page_with_160_plants_and_many_caveats(tmp_path, monkeypatch):
    monkeypatch.setattr(rendering, "draw", lambda panel: BLANK)
    caveats = ["This is one of many things that the reader should keep in mind."] * 20
    run = {"stopped_by": "time_limit"}
    document = random_document(tmp_path, whole_system(plants=160), run, studies=BOTH, caveats=caveats)
    first, second, *rest = pdf_pages(render(document)[1])
    for text in (caveats[0], "Training stopped before converging", "5 largest of 160", "Gas prices"):
        assert squeezed(text) in first
    assert "Contents" in second
    assert "dam159" in "".join(rest)


def test_users_text_stays_text(tmp_path, monkeypatch):
    # The currency is the only text of a user's that a drawing holds.
    monkeypatch.setattr(rendering, "draw", lambda panel: draw(panel) if "$/MWh" in panel.y_label else BLANK)
    names = [*AWKWARD, "W" * 150]
    case = whole_system(names=names, warnings=(f"Odd: {AWKWARD[0]}",))
    keys = {"name": AWKWARD[1], "currency": "$<b>$", "caveats": AWKWARD}
    studies = {"_blind": {"gas": "check"}, "#whole": {}}
    html, pdf = render(random_document(tmp_path, case, {"cause": AWKWARD[2]}, studies=studies, **keys))
    page, printed = Page(html), "".join(pdf_pages(pdf))
    for text in (*names, "$<b>$/MWh", "_blind, mean"):
        assert text in page.text
        assert squeezed(text) in printed
    assert not page.tags & {"script", "b"}
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert not re.search(r"url\(|@import", html)
    drawings = [
        base64.b64decode(address.partition(",")[2]) for address in page.addresses if "svg" in address[:20]
    ]
    assert any("$<b>$/MWh" in ElementTree.fromstring(svg).itertext() for svg in drawings)


@pytest.mark.parametrize(
    ("tables", "stages", "scenarios", "absent"),
    [
        ({"buses": {"names": ["a"]}, "hydro": {"names": ["h"]}}, 1, 1, "dam³"),
        ({"buses": {"names": ["a"]}, "thermal": {"names": ["t"]}}, 1, 4, "hm³"),
        ({"gas_nodes": {"names": ["n"]}, "gas_supply": {"names": ["f"]}}, 14, 1, "MWh"),
    ],
    ids=["no gas", "no hydro", "no power"],
)
def test_a_report_says_nothing_of_what_the_case_lacks(tmp_path, tables, stages, scenarios, absent):
    document = random_document(tmp_path, make_case(stages, **tables), {"scenarios": scenarios}, studies=BOTH)
    text = Page(render(document)[0]).text
    assert absent not in text
    assert not re.search(r"\b(nan|inf|None)\b", text)
    assert ("there is no interval" in text) == (scenarios == 1)
    assert section(document, "Can the gas be delivered?") is None
    assert not document.first_page.warnings
    for block in (block for part in document.sections for block in part.blocks):
        if isinstance(block, ReportTable):
            assert block.rows
        elif isinstance(block, Figure):
            assert all(np.isfinite(series.y).all() for panel in block.panels for series in panel.series)


@pytest.fixture(scope="module")
def paired_run(tmp_path_factory):
    folder, case, settings = tmp_path_factory.mktemp("paired"), whole_system(), make_settings(studies=BOTH)
    write_random_run(folder, case, settings)
    return read_results(folder, case, settings, summarise(folder, case, settings), {})


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (-10, 50, "includes zero"),
        (10, 30, "excludes zero"),
        (-30, -10, "needs more training"),
        (0, 0, "the same"),
    ],
)
def test_the_cost_of_ignoring_gas_says_whether_it_differs_from_zero(paired_run, low, high, verdict):
    ((blind, twin),) = paired_run.pairs
    paired = blind.summary.cost_of_ignoring_gas.model_copy(
        update={"cost": Estimate(mean=(low + high) / 2, ci95=(low, high))}
    )
    blind = replace(blind, summary=blind.summary.model_copy(update={"cost_of_ignoring_gas": paired}))
    found = findings(replace(paired_run, studies={blind.name: blind, twin.name: twin}))
    assert verdict in next(it.text for it in found if it.lead == "Cost of ignoring gas.")


def test_the_integrated_study_leads_and_a_gas_blind_cost_stands_apart(paired_run):
    document = compose(paired_run)
    assert "“whole”" in document.subtitle
    _, complete, partial, _ = section(document, "Studies and their costs")
    assert [row[0] for row in complete.rows] == ["whole", "blind, with real gas limits"]
    assert [row[0] for row in partial.rows] == ["blind"]


def test_a_gas_blind_lead_nominates_by_plant_and_owns_up_to_its_cost(tmp_path):
    document = random_document(tmp_path, whole_system(), studies={"blind": {"gas": "check"}})
    assert "leaves out gas" in finding(document, "Cost.")
    tables = {
        block.title: block for block in document.first_page.decisions.blocks if isinstance(block, ReportTable)
    }
    assert {row[0] for row in tables["Gas to nominate"].rows} == {"unit 0", "unit 1"}
    assert section(document, "The cost of ignoring gas") is None


def test_violations_in_the_horizon_and_in_the_buffer_reach_the_first_page(tmp_path):
    case = whole_system()
    simulation = random_simulation(case, 4)
    put(simulation, "missed_outflow_hm3", "hydro", 0, kind="violation")
    simulation["missed_outflow_hm3"][0, 0, 1] = 8
    simulation["buffer_cost"].loc[{"part": "violations"}] = 2500
    write_study(tmp_path / "base", simulation)
    document = document_of(tmp_path, case, make_settings())
    text = finding(document, "Missed requirements.")
    assert "minimum outflow of “dam 1” (probability 25%)" in text
    assert "buffer months add 2,500 USD" in text
    assert section(document, "Missed requirements")[0].rows == [
        ["base", "Minimum outflow (hm³)", "dam 1", 0.25, 2, 8]
    ]


def test_neither_file_is_written_unless_both_render(tmp_path, monkeypatch):
    def fail(*args, **kwargs):
        raise RuntimeError("no PDF")

    document = alone([Paragraph("Some.")])
    (tmp_path / "report.html").write_text("last month's")
    monkeypatch.setattr(rendering, "typeset", fail)
    with pytest.raises(RuntimeError, match="no PDF"):
        publish(document, *(tmp_path / f"report.{kind}" for kind in ("html", "pdf", "xlsx")))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"report.html": "last month's"}


def test_an_axis_names_its_scale_and_survives_control_characters():
    panel = Panel("", "Month", "R$\x07/hm³", [PlotSeries("", "line", "#000000", [0, 4e5])], ["a", "b"])
    assert {"thousand R$ /hm³", "400"} <= set(ElementTree.fromstring(draw(panel)).itertext())


def test_the_first_page_compares_the_lead_only_with_studies_that_count_the_same_costs(tmp_path):
    studies = {"held": {"without_storage": ["store 0"]}, "blind": {"gas": "check"}, "free": {}}
    case = make_case(gas_nodes={"names": ["node"]}, gas_storage={"names": ["store 0", "store 1"]})
    document = random_document(tmp_path, case, studies=studies)
    text = finding(document, "Studies.")
    assert "no storage in “store 0”" in text
    assert "“free”" in text
    assert "“blind”" not in text
    assert "“store 0”" not in finding(document, "Worth of storage.")
