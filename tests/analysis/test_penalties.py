"""A rare penalty is shown apart, and leaves the headline figures as they would be without it."""

import pytest

from analysis.made_up import frame, make_case, make_settings, put, random_simulation, write_study
from forebay.analysis.penalties import without_penalties
from report.documents import document_of, finding, section


def test_a_penalty_gives_way_to_the_other_scenarios_or_to_the_dearest_shortage():
    data = frame([0.2, 0.6, 0.2], 1, hydro=["rare", "always", "never"])
    put(
        data,
        "value",
        "hydro",
        [[[10, -900, 1]], [[30, -900, 2]], [[5e6, -900, 70]]],
        shortage_worth=[99, 80, 70],
    )
    found = without_penalties(data["value"]).values[:, 0].T
    assert found.ravel() == pytest.approx([10, 30, 25, -80, -80, -80, 1, 2, 70], rel=1e-5)


def test_the_report_shows_means_without_a_rare_penalty_and_gives_it_apart(tmp_path):
    case = make_case(buses={"names": ["town"]}, hydro={"names": ["lake"]})
    data = random_simulation(case, 4).assign_coords(probability=("scenario", [0.25] * 4))
    put(data, "water_value_per_hm3", "hydro", 20, shortage_worth=100)
    data["water_value_per_hm3"][3, 1] = 4020
    data["cost"][:], data["buffer_cost"][:], data["total_cost"][:] = 0, 0, [500, 500, 500, 900]
    data["cost"].loc[3, 1, "violations"] = 800
    write_study(tmp_path / "base", data)
    document = document_of(tmp_path, case, make_settings())
    assert "cost 500 USD" in finding(document, "Cost.")
    assert "add 100 USD, which makes 600 USD" in finding(document, "Cost.")
    figure, table = section(document, "The value of stored water and gas")
    assert list(figure.panels[0].series[-1].y) == pytest.approx([20, 20])
    assert table.rows == [["lake", 1, "January 2028", pytest.approx(20), pytest.approx(1020)]]
