from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from analysis.made_up import make_case, make_settings, put, random_simulation, write_study
from forebay.report.figures import colours
from forebay.report.figures.network_layout import lay_out
from forebay.report.render.draw import draw
from forebay.report.render.pages import render
from report.documents import alone, document_of, finding, pdf_pages, random_document, section, whole_system


def unplaced(count):
    return np.full((count, 2), np.nan)


def test_a_lattice_is_laid_out_as_one():
    grid = np.array([(x, y) for x in range(20) for y in range(10)])
    links = np.argwhere(np.triu(np.abs(grid[:, None] - grid).sum(axis=2) == 1))
    places = lay_out(links, unplaced(200))
    assert np.corrcoef(pdist(places), pdist(grid))[0, 1] > 0.99
    assert np.ptp(places[:, 0]) > np.ptp(places[:, 1])
    assert (places == lay_out(links, unplaced(200))).all()


def test_leaves_and_islands_lie_apart():
    places = lay_out(np.array([[0, 1], [0, 2], [0, 3], [0, 4], [5, 6]]), unplaced(8))
    assert pdist(places).min() > 0.7


def test_given_coordinates_stay_and_the_rest_fall_between():
    given = np.array([[-60, 10], [np.nan, np.nan], [-40, 10]])
    places = lay_out(np.array([[0, 1], [1, 2]]), given)
    assert (places[::2] == given[::2]).all()
    assert places[1] == pytest.approx([-50, 10], abs=1)


def test_a_congested_line_is_ranked_and_drawn_with_names_as_text(tmp_path):
    names = ["<b>&amp;", "$x^2$ #a"]
    lines = {"names": ["tie"], "from_bus": names[0], "to_bus": names[1], "max_mw": 9, "max_reverse_mw": 5}
    case = make_case(buses={"names": names, "x": np.nan, "y": np.nan}, lines=lines)
    data = random_simulation(case, 2).assign_coords(line=["tie"])
    put(data, "line_flow_mw", "block line", [[-5], [-1]])
    limit = {"table": "lines", "column": "max_reverse_mw", "limit_unit": "MW"}
    put(data, "line_reverse_saving", "block line", [[200], [0]], kind="saving", **limit)
    write_study(tmp_path / "base", data)
    document = document_of(tmp_path, case, make_settings())
    table, figure = blocks = section(document, "Networks and their bottlenecks")
    assert table.rows == [[1, "tie", "Line, in reverse", "1 MW", 300, 0, pytest.approx(1 / 3)]]
    assert "300 USD" in finding(document, "Bottlenecks.")
    (link,) = figure.panels[0].network.links
    assert (link.start, link.end, link.colour, link.badge) == (1, 0, colours.BUSY_LINK, "1")
    assert set(names) <= set(ElementTree.fromstring(draw(figure.panels[0])).itertext())
    assert names[0] in pdf_pages(render(alone(blocks))[1])[2]


def test_valued_stores_have_their_tables_and_figures(tmp_path):
    document = random_document(tmp_path, whole_system(), value_of_storage=["dam 0", "store 1"])
    _, values, systems, reservoir, store, prices = section(document, "The value of storage")
    assert [row[0] for row in values.rows] == ["dam 0", "store 1", "dam 0, store 1"]
    totals = [row[-2] for row in systems.rows]
    assert [row[2] for row in values.rows] == pytest.approx([total - totals[0] for total in totals[1:]])
    for _, power, deficit, _, gas, shortage, _, rest, total, _ in systems.rows:
        assert power + deficit + gas + shortage + rest == pytest.approx(total)
    assert "without dam 0" in reservoir.panels[-1].title
    assert "without store 1" in store.panels[1].title
    assert [len(panel.series) for panel in prices.panels] == [4, 4]
