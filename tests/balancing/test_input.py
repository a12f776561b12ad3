"""Cases as users write them: their faults, their clocks and their reports."""

import shutil

import numpy as np
import pandas as pd
import pytest

from balancing.cases import BATTERY, EXAMPLE, PLANT, TOWN, WIND, case_of, read, run
from forebay.analysis.balancing import summarise_run
from forebay.analysis.results import Results
from forebay.case.balancing import Balancing
from forebay.case.settings import Settings
from forebay.errors import InputError
from forebay.ingest.times.profile_steps import on_steps
from forebay.report.document import Figure, ReportTable
from forebay.report.sections import balancing


@pytest.fixture
def faults(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "case")

    def faults_of(rows, *overrides):
        pd.DataFrame(rows).assign(bus="grid").to_csv(folder / "power_nodes.csv", index=False)
        with pytest.raises(InputError) as raised:
            read(folder, "balancing.frequency=", *overrides)
        return raised.value.problems

    return faults_of


def test_each_faulty_row_is_named_once(faults):
    rows = [
        ("max_gen_mw", {"process": "supply"}),
        ("process", PLANT | {"process": "demand"}),
        ("process", {"max_gen_mw": 1}),
        ("process", BATTERY | {"profile": "wind"}),
        ("capacity_mwh", PLANT | {"max_load_mw": 1}),
        ("initial_mwh", PLANT | {"capacity_mwh": 1}),
        ("initial_mwh", BATTERY | {"initial_mwh": 5}),
        ("gen_efficiency", PLANT | {"gen_efficiency": 40}),
        ("converters", BATTERY | {"converters": 1.5}),
        ("min_gen_mw", BATTERY | {"min_gen_mw": 1}),
        ("initial_load_mw", BATTERY | {"initial_gen_mw": 1, "initial_load_mw": 1}),
        ("process_mw", WIND | {"process_mw": 1}),
        ("load_efficiency", PLANT | {"load_efficiency": 0.4}),
        ("waste_weight", PLANT | {"waste_weight": 5}),
        ("curtailable", PLANT | {"curtailable": "yes"}),
        ("process_cost_per_mwh", WIND | {"process_cost_per_mwh": 3}),
    ]
    found = faults([row | {"name": f"unit {n}"} for n, (_, row) in enumerate(rows)])
    assert sorted((it.row, it.column) for it in found) == [
        (n, column) for n, (column, _) in enumerate(rows, 2)
    ]


@pytest.mark.parametrize(
    ("row", "overrides", "words"),
    [
        (WIND | {"profile": "wnd"}, [], "Did you mean `wind`?"),
        (PLANT | {"price": "wind"}, [], "`quantity: price`"),
        (WIND, ["balancing.steps=401"], "has 400 steps that every profile covers, and needs 401"),
        (WIND, ["balancing.start=2027-02-28"], "`wind` 2027-03-01 00:00 to 2027-03-05 04:00"),
        (WIND | {"forecast": "load"}, ["profiles.wind.timezone=UTC"], "profiles.load.timezone: is missing"),
        (TOWN | {"profile": "load", "curtailable": "yes"}, [], "shedding `town` costs nothing"),
        (WIND | {"gen_weight": 0}, [], "every weight is 0"),
        (WIND, ["balancing.frequency.damping=2"], "no unit has inertia"),
        (WIND, ["value_of_storage=[lake]"], "compares studies, and there are none"),
    ],
)
def test_faults_between_the_table_and_the_keys(faults, row, overrides, words):
    (found,) = faults([{"gen_weight" if "max_gen_mw" in row else "load_weight": 1} | row], *overrides)
    assert words in str(found)


def test_profiles_of_two_resolutions_across_a_change_of_clocks():
    def series(values, step):
        return pd.Series(
            values, pd.date_range("2027-03-27", periods=len(values), freq=step, tz="Europe/Zurich")
        )

    profiles = {"coarse": series(np.arange(72.0), "h"), "fine": series(np.arange(432.0), "10min")}
    found = on_steps(profiles, Balancing(start="2027-03-28", steps=9, lookahead_steps=2), "2027-01")
    assert list(found.index[[0, 8]].strftime("%d %H:%M")) == ["28 00:00", "28 03:00"]
    assert list(found["coarse"]) == [24] * 4 + [25] * 4 + [26] * 2
    assert list(found["fine"][:2]) == pytest.approx([144 + 1 / 3, 145 + 2 / 3])


def test_the_report_of_a_long_run_finds_its_shortage():
    town = np.where(np.arange(1500) == 1200, 9.0, 3.0)
    nodes = [PLANT | {"max_gen_mw": 8, "gen_cost_per_mwh": 1}, TOWN | {"bus": "b"}]
    lines = [{"name": "link", "from_bus": "a", "to_bus": "b", "max_mw": 20, "loss": 0.25}]
    tree = run(nodes, {"town": town}, lines, lookahead_steps=1)
    settings = Settings.of_job({"balancing": {}})
    results = Results(settings, case_of(nodes, lines), [], {}, {}, None, [], (tree, summarise_run(tree)))
    blocks = list(balancing.section(results))
    whole, window, _ = (block.panels[0] for block in blocks if isinstance(block, Figure))
    assert np.diff(whole.times)[0] == pd.Timedelta(days=1)
    assert window.times[0] <= pd.Timestamp("2027-02-20") < window.times[-1]
    misses, links = [block for block in blocks if isinstance(block, ReportTable)][-2:]
    assert misses.rows == [["town", "Cut, though not curtailable", "20 Feb 2027 00:00", 1, pytest.approx(3)]]
    assert links.rows[0][1:4] == pytest.approx([8, 6004, 1501])
    assert "The limits of “town” could not always be kept." in balancing.finding(results).text
