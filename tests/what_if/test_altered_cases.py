"""A study's case against the case edited by hand, and what a faulty study is told."""

import pandas as pd
import pytest
import xarray as xr
import yaml

from forebay.errors import InputError
from forebay.ingest.build import read_case, read_study_case
from forebay.ingest.config.read import load_settings
from forebay.ingest.read import check_case
from forebay.runs.jobs import plan_jobs
from planning import CASES
from what_if.studies import mixed

OUT = "{table: pipelines, name: trunk, column: max_dam3_per_day, value: 0"


def dearer_peak():
    rows = pd.read_csv(CASES / "mixed/demand.csv")
    rows.loc[(rows["bus"] == "centre") & (rows["block"] == 1) & (rows["period"] >= "2028-12"), "mw"] *= 1.5
    return "demand.csv", (CASES / "mixed/demand.csv").read_text(), rows.to_csv(index=False)


BY_HAND = {
    f"changes: {OUT}, from: 2028-11, to: 2028-12}}": [
        ("changes.csv", "", "pipelines,trunk,max_dam3_per_day,2028-11,0,2028-12")
    ],
    # The factor applies to the table's own changes too.
    "scale: {table: thermal, name: 'co*', column: cost_per_mwh, factor: 2}": [
        ("thermal.csv", "41.6", "83.2"),
        ("changes.csv", "52.5", "105"),
    ],
    # A reverse limit follows the forward one only where it is empty.
    "scale: {table: lines, name: [cable, north-south], column: max_mw, factor: 2}": [
        ("lines.csv", "79.5", "159"),
        ("lines.csv", "146.0", "292"),
    ],
    "scale: {table: lines, name: north-south, column: max_reverse_mw, block: 2, factor: 0.5}": [
        (
            "changes_2.csv",
            "",
            "table,name,column,from,block,value\nlines,north-south,max_reverse_mw,2028-10,2,73",
        )
    ],
    "changes: {table: hydro, name: upper, column: initial_hm3, value: 300}": [("hydro.csv", "559.4", "300")],
    "scale: {table: deficit_tiers, column: cost_per_mwh, factor: 2}": [
        ("deficit_tiers.csv", old, str(2 * float(old))) for old in ("543.3", "947.9", "2116.0")
    ],
    "scale: {table: demand, name: centre, block: 1, from: 2028-12, factor: 1.5}": [dearer_peak()],
    "layer: more": [("gas_supply.csv", "351.7", "900"), ("gas_supply.csv", "", "new,hub,,50,200")],
    "set: {horizon.discount_rate: 0.2, blocks: {hours: [10, 20, 30]}}": [
        ("case.yaml", "rate: 0.1", "rate: 0.2"),
        ("case.yaml", "shares:\n  - 0.1\n  - 0.55\n  - 0.35", "hours: [10, 20, 30]"),
    ],
}
LAYER = (
    "more/gas_supply.csv",
    "",
    "name,node,max_dam3_per_day,cost_per_dam3\nlng,,900,\nnew,hub,50,200",
)


@pytest.mark.parametrize("keys", BY_HAND)
def test_a_study_has_the_case_that_an_edit_by_hand_gives(tmp_path, keys):
    folder = mixed(tmp_path / "study", {"other": yaml.safe_load(keys)}, [LAYER])
    edited = mixed(tmp_path / "edited", edits=BY_HAND[keys])
    if (edited / "changes_2.csv").exists():
        (edited / "changes.csv").rename(edited / "changes_1.csv")
    found = read_study_case(folder, load_settings(folder), "other")
    for name, wanted in vars(read_case(edited, load_settings(edited))).items():
        if name != "warnings":
            xr.testing.assert_allclose(getattr(found, name), wanted, rtol=1e-12)


def with_studies(folder, text):
    mixed(folder)
    head = (folder / "case.yaml").read_text()
    (folder / "case.yaml").write_text(f"{head}  {text}\n")
    return head.count("\n") + 1


FAULTS = [
    ("policy: x0", "names the study itself"),
    ("changes: {table: pipeline, name: trunk, column: loss, value: 0}", "Did you mean `pipelines`"),
    ("changes: {table: pipelines, name: trunc, column: loss, value: 0}", "Did you mean `trunk`"),
    ("changes: {table: pipelines, name: trunk, column: los, value: 0}", "Did you mean `loss`"),
    ("changes: {table: pipelines, name: trunk, column: loss, value: 2}", "is out of range"),
    ("changes: {table: pipelines, column: loss, value: 0}", "changes.name: is missing"),
    ("changes: {table: pipelines, name: trunk, column: loss}", "changes.value: is missing"),
    ("changes: {table: demand, name: north, value: 5}", "Use `scale`"),
    ("changes: {table: hydro, name: upper, column: initial_hm3, value: 5000}", "max_hm3"),
    ("changes: {table: hydro, name: upper, column: initial_hm3, to: 2029-01, value: 5}", "one value"),
    ("changes: {table: deficit_tiers, name: centre, column: share, value: 0.5}", "sum to 1.5"),
    (f"changes: {OUT}, from: soon}}", "changes.from: `soon` is not a month"),
    (f"changes: {OUT}, from: 2029-01, to: 2028-11}}", "is before `from`"),
    (f"changes: {OUT}, form: 2029-01}}", "Did you mean `from`"),
    (f"changes: {OUT}, block: 2}}", "is given for a number of the whole stage"),
    ("scale: {table: pipelines, name: trunk, column: loss, factor: 100}", "makes `loss` of `trunk` 2"),
    ("scale: {table: gas_supply, column: max_dam3_per_day, factor: 0.1}", "min_dam3_per_day"),
    ("scale: {table: demand, factor: -1}", "Make it at least 0"),
    ("scale: {table: demand, factor: 10%}", "is not a number"),
    ("scale: {table: demand, block: 4, factor: 2}", "beyond the case's last block"),
    ("scale: {table: batteries, column: max_mw, factor: 2}", "batteries.csv has nothing"),
    ("scale: {table: inflow_history, factor: 2}", "Scale `inflows`"),
    ("scale: {table: demand, name: nort, factor: sweep}, sweep: [1, 2]", "Did you mean `north`"),
    ("scale: {table: demand, factor: sweep, too: 2029-01}, sweep: [1, 2]", "Did you mean `to`"),
    ("scale: {table: demand, factor: sweep}", "sweep: is missing"),
    ("scale: {table: demand, factor: 2}, sweep: [1, 2]", "nowhere to put its values"),
    ("scale: {table: demand, factor: sweep}, sweep: [1, a]", "not a list of numbers"),
    ("layer: nowhere", "is not a folder"),
    ("set: {horizon.stages: 2}", "cannot differ from study to study"),
    ("set: {carbon_price_per_t: -1}", "set.carbon_price_per_t: `-1` is out of range"),
    ("set: {inflows: {modl: par}}", "Did you mean `model`"),
    ("policy: bass", "Did you mean `base`"),
    ("policy: base, without_storage: [upper]", "only one of the two can use `upper`"),
    ("policy: base, risk: {cvar_weight: 0.5}", "Move it to `base`"),
    ("gas: check, scale: {table: demand, factor: 2}", "cannot be compared with `base`"),
]


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    """The problems of one case with a study for each fault, by the study's number."""
    folder = tmp_path_factory.mktemp("faults")
    first = with_studies(folder, "\n  ".join(f"x{n}: {{{keys}}}" for n, (keys, _) in enumerate(FAULTS)))
    with pytest.raises(InputError) as raised:
        check_case(folder)
    assert {problem.file for problem in raised.value.problems} == {"case.yaml"}
    return [(problem.row - first, str(problem)) for problem in raised.value.problems]


@pytest.mark.parametrize("number", range(len(FAULTS)))
def test_each_fault_is_reported_once_with_its_line(faults, number):
    (found,) = (text for row, text in faults if row == number)
    assert FAULTS[number][1] in found


def test_policies_may_not_make_a_cycle(tmp_path):
    with_studies(tmp_path, "a: {policy: b}\n  b: {policy: a}")
    with pytest.raises(InputError, match="makes a cycle: `a` -> `b` -> `a`"):
        load_settings(tmp_path)


def test_a_fault_of_the_case_is_not_laid_to_its_studies(tmp_path):
    mixed(tmp_path, {"x": yaml.safe_load(f"changes: {OUT}}}")}, [("demand.csv", "116.5", "much")])
    with pytest.raises(InputError) as raised:
        check_case(tmp_path)
    assert [problem.message for problem in raised.value.problems] == ["`much` is not a number"]


def test_an_entry_that_the_horizon_has_left_behind_is_a_warning(tmp_path):
    with_studies(tmp_path, f"x: {{changes: {OUT}, to: 2028-09}}}}")
    assert any("Study x alters max_dam3_per_day" in text for text in check_case(tmp_path)[1].warnings)


def test_what_ifs_alone_get_an_unaltered_study_that_leads(tmp_path):
    settings = load_settings(
        mixed(tmp_path), ["studies={a: {set: {carbon_price_per_t: sweep}, sweep: [10, 2.50]}}"]
    )
    assert list(settings.studies) == ["base", "a 10", "a 2.5"]
    assert (settings.lead_study, settings.baseline("a 10")) == ("base", "base")
    assert settings.of_study("a 2.5").carbon_price_per_t == 2.5


def test_twins_and_baselines_match_on_what_is_altered(tmp_path):
    dry = {"scale": {"table": "inflows", "factor": 0.5}}
    studies = {"dry": dry, "blind": {"gas": "check"}, "dry blind": dry | {"gas": "check"}}
    settings = load_settings(mixed(tmp_path, studies))
    assert [settings.integrated_twin(name) for name in ("blind", "dry blind")] == ["base", "dry"]
    assert [settings.baseline(name) for name in studies] == ["base", None, "blind"]


def test_an_edit_reruns_only_its_own_study(tmp_path):
    def fingerprints(factor, edits=()):
        studies = {"a": {"scale": {"table": "demand", "factor": factor}}, "b": {"layer": "more"}}
        folder = mixed(tmp_path, studies, edits)
        return {job.name: job.fingerprint for job in plan_jobs(folder, load_settings(folder))}

    def rerun(old, new):
        return {name.partition(".")[2] or name for name in new if new[name] != old[name]}

    first, second = fingerprints(1.1, [LAYER]), fingerprints(1.2)
    assert rerun(first, second) == {"a", "summarise", "report"}
    assert rerun(second, fingerprints(1.2, [(LAYER[0], "900", "901")])) == {"b", "summarise", "report"}
    assert not {"ingest.base", "scenarios.base", "scenarios.a"} & set(first)


def test_a_layer_is_told_where_the_changes_table_hides_it(tmp_path):
    layer = ("more/pipelines.csv", "", "name,max_dam3_per_day\ntrunk,0")
    warnings = check_case(mixed(tmp_path, {"x": {"layer": "more"}}, [layer]))[1].warnings
    assert any(text.startswith("more/pipelines.csv sets max_dam3_per_day of trunk") for text in warnings)
