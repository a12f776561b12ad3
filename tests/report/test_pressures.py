from types import SimpleNamespace

import pytest
import xarray as xr

from forebay.analysis.pressure_check import summarise_pressures
from forebay.report.findings.pressures import failure_sentences


def test_failures_are_weighted_by_probability_and_hours_and_only_proofs_are_called_unavoidable():
    """The likelier scenario has a proof in the short block, and the other none in the long one."""
    each, by_block = ("scenario", "stage"), ("scenario", "stage", "block")
    check = xr.Dataset(
        {
            "impossible": (by_block, [[[1.0, 0]], [[0, 0]]]),
            "none_found": (by_block, [[[0.0, 0]], [[0, 1]]]),
            "pressure_bar": ((*by_block, "gas_node"), [[[[31.0], [50]]], [[[50], [38]]]]),
            "too_low": ((*by_block, "gas_node"), [[[[1.0], [0]]], [[[0], [1]]]]),
            "overloaded": ((*by_block, "pipeline"), [[[[0.0], [0]]]] * 2),
            "dispatched_mw": (each, [[100.0], [200]]),
            "plant_shortfall_mw": ((*each, "thermal"), [[[10.0]], [[0]]]),
            "gas_shortage_dam3": (each, [[0.0], [0]]),
            "not_stored_dam3": (each, [[0.0], [50]]),
        },
        {
            "probability": ("scenario", [0.8, 0.2]),
            "hours": (("stage", "block"), [[10.0, 30]]),
            "period": ("stage", ["2027-01"]),
            "gas_node": ["city"],
            "pipeline": ["trunk"],
            "thermal": ["ccgt"],
        },
    )
    found = summarise_pressures(check)
    assert found.share_of_time == pytest.approx({"works": 0.65, "impossible": 0.2, "none_found": 0.15})
    assert found.impossible_probability + found.deliverable_mw == pytest.approx([0.8, 112])
    assert [place.lowest_bar for place in found.places] == [31]
    text = failure_sentences(SimpleNamespace(periods=["2027-01"]), "The plan", found)
    for part in ("35% of the time", "“city”", "57% are proved", "8 MW", "10 dam³"):
        assert part in text
