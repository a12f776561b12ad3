"""A rare penalty is shown apart, and leaves the headline figures as they would be without it."""

import pytest

from analysis.made_up import frame, make_case, make_settings, put, random_simulation, write_study
from forebay.analysis.alerts import raised_alerts
from forebay.analysis.penalties import without_penalties
from forebay.analysis.what_if import comparisons
from forebay.report.sections import storage
from report.documents import document_of, finding, results_of, section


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


def test_a_rare_penalty_neither_hides_an_alert_nor_moves_a_what_if_price(tmp_path):
    case = make_case(buses={"names": ["town"], "demand_mw": 10})
    for name, price, rare, fine in (("base", 20, 20, 0), ("dear", 50, -9000, 800)):
        data = random_simulation(case, 4).assign_coords(probability=("scenario", [0.25] * 4))
        data["power_price_per_mwh"][:] = price
        data["power_price_per_mwh"][3] = rare
        data["power_price_per_mwh"].attrs["shortage_worth"] = 1000
        data["cost"][:], data["buffer_cost"][:] = 0, 0
        data["cost"].loc[3, 1, "violations"] = fine
        data["total_cost"][:] = [10 * price] * 3 + [10 * price + fine / 2]
        write_study(tmp_path / name, data)
    studies = {"base": {}, "dear": {"policy": "base"}}
    settings = make_settings(studies=studies, alerts={"power_price_per_mwh": 40, "studies": "all"})
    alerts = [it for it in raised_alerts(tmp_path, case, settings) if it.kind == "power_price_per_mwh"]
    assert [(it.study, it.value) for it in alerts] == [("dear", pytest.approx(50))]
    assert comparisons(tmp_path, case, settings)["dear"].power_price_per_mwh.mean == pytest.approx(30)
    text = finding(document_of(tmp_path, case, settings), "What if.")
    assert "300 USD higher" in text and "differ by 100 USD, and the cost with them by 400 USD" in text


@pytest.mark.parametrize("shift", [0, 5])
def test_a_figure_says_why_its_first_stage_is_not_that_of_the_decisions(tmp_path, shift):
    case = make_case(buses={"names": ["town"]}, hydro={"names": ["lake"]})
    data = random_simulation(case, 4)
    data["water_value_per_hm3"].attrs["shortage_worth"] = 1e9
    first = data.isel(stage=[0]).copy(deep=True)
    for name in ("storage_hm3", "water_value_per_hm3"):
        first[name][:] = first[name] * (1 + shift)
    first["least_storage_hm3"] = first["most_storage_hm3"] = first["storage_hm3"]
    write_study(tmp_path / "base", data, first_stage=first)
    results = results_of(tmp_path, case, make_settings())
    assert ("not the targets" in next(storage.levels(results)).note) == bool(shift)
    assert ("one unit less" in next(storage.values(results)).note) == bool(shift)
