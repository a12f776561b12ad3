"""Observations against the fans of earlier plans, and the two sections of the report."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from explain.lake import run, told, write_month
from forebay.analysis.results import read_results
from forebay.analysis.summary import Summary
from forebay.case.case import Case
from forebay.files import load_tree
from forebay.ingest.config.read import load_settings
from forebay.report.document import Figure, ReportTable
from forebay.report.sections import changes, hindsight
from forebay.report.text.language import speaking

# Equally likely inflows, so that 13 is above 12 of the 40. No water is stored: it is all needed at once.
FLOWS = tuple(np.arange(40) + 1.5)
KEYS = {"horizon": {"discount_rate": 0.1}, "explain": {"scenarios": 4, "iterations": 2}}
HEADER = "period,quantity,name,value,source;"


def month(folder, first, last, observations):
    rows = [
        f"2027-{m + 1:02},{k},lake,{q}"
        for m in range(first, last + 1)
        for k, q in enumerate(FLOWS if m < 2 else [9])
    ]
    inflows = ";".join(["period,outcome,hydro,m3s", *rows])
    table = observations and HEADER + observations
    return write_month(
        folder, first, last, KEYS, level=0, demand=200 + first, inflows=inflows, observations=table
    )


def planned(case, previous):
    run(case, previous)
    return run(case, previous, only=["summarise"])


def summary(out):
    return json.loads((out / "summary.json").read_text())


def results_of(out):
    settings = load_settings(out.with_name(out.name.removesuffix("-results")))
    return read_results(out, Case.load(out / "case.nc"), settings, Summary(**summary(out)), {})


def scores_of(out):
    scores = load_tree(out / "explain.nc")["scores"].to_dataset().to_dataframe()
    return scores.set_index(["plan", "period", "quantity"]).sort_index()


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    """January's results are gone by the time that March is planned."""
    root = tmp_path_factory.mktemp("hindsight")
    first = "2027-01,inflow_m3s,lake,13,;2027-01,storage_hm3,lake,0,plan"
    january = run(month(root / "jan", 0, 2, ""))
    february = planned(month(root / "feb", 1, 2, first), january)
    kept = shutil.move(january, root / "elsewhere")
    second = ";2027-02,inflow_m3s,lake,77,;2027-02,power_price_per_mwh,town,45,"
    return kept, february, planned(month(root / "mar", 2, 2, first + second), february)


def test_an_observation_gets_its_percentile_and_what_was_assumed_gets_none(months):
    ((key, score),) = scores_of(months[1]).iterrows()
    assert key == ("2027-01", "2027-01", "inflow_m3s")
    assert score["percentile"] == pytest.approx(12 / 40, abs=1 / 80 + 1e-9)
    assert [score["p5"], score["p50"], score["p95"]] == [FLOWS[1], FLOWS[19], FLOWS[37]]
    assert summary(months[1])["since_previous"]["hindsight"]["inside"] == 1


def test_all_earlier_plans_are_scored_from_the_previous_folder_alone(months):
    scores, tally = scores_of(months[2]), told(months[2]).hindsight
    assert scores.xs(("2027-02", "inflow_m3s"), level=[1, 2])["percentile"].to_dict() == {
        "2027-01": 1,
        "2027-02": 1,
    }
    assert (tally.count, tally.inside, tally.below, tally.above) == (3, 1, 0, 2)
    assert {plan: it.count for plan, it in tally.by_plan.items()} == {"2027-01": 2, "2027-02": 1}
    # Every scenario had a price of 40 and an empty lake. March's own start says what February left.
    assert tally.without_band == 4
    assert scores.loc["2027-02", "2027-02", "power_price_per_mwh"]["p50"] == pytest.approx(40)
    assert scores.loc["2027-02", "2027-02", "storage_hm3"]["value"] == 0


def test_the_report_tells_the_change_and_the_observations(months):
    results = results_of(months[2])
    # 1 MW more for 277.8 hours, at 40.
    (finding,) = changes.finding(results)
    assert finding.text == (
        "The expected cost (March 2027) is 11,111 USD higher than in the plan of February 2027. "
        "The largest cause is demand (+11,111 USD)."
    )
    waterfall = next(it for it in changes.section(results) if isinstance(it, Figure)).panels[0]
    raises = next(it for it in waterfall.series if it.label == "Raises it")
    place = list(waterfall.categories).index("Demand")
    assert (raises.low[place], raises.y[place]) == pytest.approx((0, 40 / 0.0036))

    figure, *tables = hindsight.section(results)
    assert "1 of 3 (33%)" in figure.finding and all(isinstance(it, ReportTable) for it in tables)
    inflow = next(panel for panel in figure.panels if panel.title == "Inflow: lake")
    assert list(inflow.series[-1].y[:2]) == [13, 77]
    tree, explanation = results.explanation
    unobserved = (tree, explanation.model_copy(update={"hindsight": None}))
    assert not list(hindsight.section(replace(results, explanation=unobserved)))
    with speaking("pt"):
        assert "março de 2027" in next(changes.finding(results)).text
