"""The report's words follow the step, the sampling and the presence of renewables."""

import re
from dataclasses import replace

import pytest

from analysis.made_up import faithful_statistics, make_case, straight_curves
from forebay.files import write_netcdf
from forebay.report.document import ReportTable
from report.documents import BOTH, finding, random_document, section, whole_system


@pytest.fixture(scope="module")
def weekly(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weekly")
    case = whole_system(5, step="week", renewables={"names": ["wind"]})
    write_netcdf(folder / "inflows.nc", faithful_statistics(case, par=False))
    horizon = {"start": "2027-12", "stages": 5, "buffer_stages": 2}
    keys = {"studies": BOTH, "inflows": {"model": "historical"}, "horizon": horizon}
    return random_document(
        folder, replace(case, curves=straight_curves(case)), {"sampling": "historical"}, **keys
    )


def test_a_weekly_report_never_speaks_of_months(weekly):
    assert not re.findall(r"(?i).{20}month", repr(weekly))
    assert weekly.subtitle.startswith("20 December 2027 to 23 January 2028")
    assert weekly.first_page.decisions.title == "Decisions for the week of 20 December 2027"
    assert "buffer of 2 weeks" in finding(weekly, "Cost.")
    assert section(weekly, "This week's decisions in full")
    assert section(weekly, "Storage")[0].panels[0].categories[1:3] == ["27 Dec 2027", "3 Jan 2028"]
    years = section(weekly, "Gas-blind against integrated planning")[1].panels[0].categories
    assert years == ["2027\n(2 weeks)", "2028\n(3 weeks)"]


def test_historical_sequences_have_only_an_indicative_interval(weekly):
    text = finding(weekly, "Cost.")
    assert "5 historical sequences, starting in 1990 to 1994" in text
    assert "cannot be compared with the lower bound" in text
    assert "not independent" in text
    assert "indicative 95% interval" in finding(weekly, "Cost of ignoring gas.")


def test_renewables_are_in_the_mix_the_decisions_and_the_costs(weekly):
    generation, curtailment, _ = section(weekly, "Supply")
    assert "renewables" in generation.finding
    assert curtailment.finding == finding(weekly, "Renewables.")
    taken, curtailed = (sum(series.y) for series in curtailment.panels[0].series)
    assert f"{float(curtailed / (taken + curtailed)):.0%} of what is available" in curtailment.finding
    tables = {
        block.title: block for block in weekly.first_page.decisions.blocks if isinstance(block, ReportTable)
    }
    assert [row[0] for row in tables["Renewable output"].rows] == ["wind"]
    assert "Curtailment" in [column.label for column in section(weekly, "Studies and their costs")[1].columns]


@pytest.mark.parametrize("sampling", ["sampled", "out-of-sample"])
def test_only_an_in_sample_mean_is_comparable_with_the_bound(tmp_path, sampling):
    document = random_document(tmp_path, make_case(), {"sampling": sampling})
    text = finding(document, "Cost.")
    assert ("cannot be compared" in text) == ("out-of-sample" in document.subtitle) == (sampling != "sampled")
    assert "indicative" not in text
