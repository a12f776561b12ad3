"""The sections on what went into the plan: repairs, load-duration curves and inflows."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.made_up import (
    faithful_statistics,
    make_case,
    make_settings,
    repairs_of,
    straight_curves,
    write_random_run,
)
from forebay.analysis.curves import fit_error, fits
from forebay.analysis.results import read_results
from forebay.analysis.summary import summarise
from forebay.report.document import Figure
from forebay.report.findings.inflow_fit import departures, inflow_model_finding
from forebay.report.render.draw import draw
from forebay.report.render.pages import render
from forebay.report.sections import data_quality as quality
from forebay.report.sections.curves import curves
from forebay.report.sections.inflows import inflows
from report.documents import Page, alone, pdf_pages, squeezed

GAP = ("load.csv", "North", "gap", "2020-03-01 02:00", "2020-03-01 04:00", "interpolated", 3)
LATER_GAP = ("load.csv", "North", "gap", "2021-05-01 00:00", "2021-05-01 01:00", "interpolated", 2)
ASSUMED = ("load.csv", "", "assumption", "", "", "Dates were read day first.", 0)
SPIKE = ("<b>gas</b>.csv", '#panic("x")', "spike", "2020-07-09", "2020-07-09", "replaced", 1)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, settings = tmp_path_factory.mktemp("run"), make_settings(3)
    case = make_case(3, hydro={"names": ["a", "b", "c"]})
    write_random_run(folder, case, settings)
    results = read_results(folder, case, settings, summarise(folder, case, settings), {})
    return replace(results, settings=make_settings(3, inflows={"model": "par"}))


def with_case(results, **parts):
    return replace(results, case=replace(results.case, **parts))


def test_tidy_input_has_no_such_sections(results):
    assert not [*quality.data_quality(results), *curves(results)]
    assert quality.input_quality(results) is inflow_model_finding(results) is None
    (simulated,) = inflows(results)
    assert simulated.panels[0].title == "All plants"


def test_repairs_are_summed_and_listed_beside_the_warnings(results):
    results = with_case(results, repairs=repairs_of(ASSUMED, SPIKE, GAP, LATER_GAP), warnings=("Odd.",))
    assert (
        "made 3 repairs (6 values in 2 files), rested on 1 assumption and raised 1 warning"
        in quality.input_quality(results).text
    )
    summary, assumed, warning, listed = quality.data_quality(results)
    assert assumed.rows == [["load.csv", None, None, None, ASSUMED[5], None]]
    assert summary.rows == [["load.csv", "gap", 1, 2, 5, 3], [SPIKE[0], "spike", 1, 1, 1, 1]]
    assert warning.text == "Odd."
    assert listed.rows == [list(SPIKE), list(GAP), list(LATER_GAP)]
    assert listed.in_print is None


def test_a_long_list_of_repairs_is_merged_in_the_pdf_only(results, monkeypatch):
    monkeypatch.setattr(quality, "MOST_PRINTED", 2)
    blocks = list(quality.data_quality(with_case(results, repairs=repairs_of(SPIKE, GAP, LATER_GAP))))
    html, pdf = render(alone(blocks))
    page, printed = Page(html), "".join(pdf_pages(pdf))
    assert all(str(cell) in page.text for cell in (*SPIKE, *GAP, *LATER_GAP))
    assert "b" not in page.tags
    assert squeezed(f"North gap {GAP[3]} {LATER_GAP[4]} interpolated 5") in printed
    assert squeezed(GAP[4]) not in printed
    assert SPIKE[1] in printed


@pytest.mark.parametrize(
    "names", [("power_curve_mw", "power_steps_mw"), ("gas_curve_dam3_per_day", "gas_steps_dam3_per_day")]
)
def test_the_error_of_steps_on_a_straight_curve(results, names):
    # A step in the middle of a straight fall of h misses it by h / sqrt(12). The falls are 100 and 200.
    error = np.sqrt((100**2 / 3 + 200**2 * 2 / 3) / 12)
    case = replace(results.case, curves=straight_curves(results.case))
    assert fit_error(fits(case, *names, 3)) == pytest.approx((error, error / 150), rel=1e-3)


def test_curves_follow_each_stages_hours_and_leave_out_the_buffer(results):
    longer = make_case(4)
    longer.time["hours"].values[2] = [480, 240]
    power = straight_curves(longer)[["power_curve_mw", "power_steps_mw"]]
    first, years = curves(with_case(results, time=longer.time, curves=power))
    assert "December 2027, the steps miss the curve by 50 MW, or 33% of its mean" in first.finding
    assert "worst in February 2028" in years.finding
    assert [(panel.title, panel.categories) for panel in years.panels] == [
        ("2027", ["Dec"]),
        ("2028", ["Jan", "Feb"]),
    ]


@pytest.mark.parametrize(
    ("variable", "change", "subject", "words"),
    [
        ("mean_m3s", lambda it: it * [1, 1.2, 1], "means", "by 20% at “b”"),
        (
            "deviation_m3s",
            lambda it: it * [0.8, 1, 0.5],
            "standard deviations",
            "2 of 3 plants, and by 50% at “c”",
        ),
        ("serial_correlation", lambda it: 0 * it, "serial correlation", "0.60 in the history and 0.00"),
        ("spatial_correlation", lambda it: it.clip(max=0.75), "spatial correlation", "for 2 of 3 pairs"),
        (
            "droughts_per_century",
            lambda it: it / 4,
            "the frequency of long droughts",
            "20 droughts of 6 months",
        ),
        ("negative_share", lambda it: np.array([0, 0, 0.02]), "the share of negative inflows", "At “c”, 2%"),
    ],
)
def test_each_departure_from_history_is_named(results, variable, change, subject, words):
    statistics = faithful_statistics(results.case)
    assert departures(results, statistics) == []
    statistics[variable].values[1] = change(statistics[variable].values[1])
    results = replace(results, inflow_statistics=statistics)
    assert f"history in {subject}:" in inflow_model_finding(results).text
    assert words in repr([getattr(block, "finding", block) for block in inflows(results)])


def test_resampled_history_is_said_to_have_no_memory(results):
    settings = make_settings(3, inflows={"model": "historical"})
    results = replace(
        results, settings=settings, inflow_statistics=faithful_statistics(results.case, par=False)
    )
    assert "By design this has no serial correlation" in list(inflows(results))[1].text


def test_one_constant_series_has_only_its_mean_compared(results):
    statistics = faithful_statistics(make_case(hydro={"names": ["a"]}))
    for name in ("serial_correlation", "spatial_correlation"):
        statistics[name] *= np.nan
    for name in ("deviation_m3s", "droughts_per_century"):
        statistics[name] *= 0
    blocks = list(inflows(replace(results, inflow_statistics=statistics)))
    (compared,) = (block for block in blocks[1:] if isinstance(block, Figure))
    (panel,) = compared.panels
    assert panel.title == "Mean"
    assert b"Jan" in draw(panel)
