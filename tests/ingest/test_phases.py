"""A case passes each phase of `ingest` once, and new tables need no code there."""

import os
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import pytest

import forebay.ingest
from forebay.case.schema import ASSET_TABLES, TABLES, Column, Stock, Table
from forebay.case.schema.columns import NAME
from forebay.ingest.build import read_case, read_study_case
from forebay.ingest.config.read import load_settings
from forebay.ingest.consistency.check import check_assets
from forebay.ingest.datasets.assets import asset_dataset
from forebay.ingest.findings import Findings
from forebay.ingest.read import check_case
from forebay.ingest.tables.read import read_assets, read_tables
from forebay.ingest.times.timeline import Timeline

ROOT = Path(__file__).parents[2]
INGEST = f"{Path(forebay.ingest.__file__).parent}{os.sep}"
PHASES = ["config", "tables", "consistency", "series", "blocks", "datasets", "checks"]
# What a phase hands on. Later phases may call its methods, and nothing else of that phase.
HANDED_ON = {"ConfigDocument", "DraftSettings", "Rows", "Assets", "Feeds"}
STUDY = (
    "studies.dry={scale: {table: inflows, factor: 0.8}, "
    "changes: {table: thermal, name: '*', column: max_mw, value: 9}}"
)


def phases_of(function, *arguments):
    """Return the phases whose functions run, at any depth, with an entry each time that one is entered."""
    entered = []

    def record(frame, event, _):
        code = frame.f_code
        if code.co_filename.startswith(INGEST) and code.co_qualname.partition(".")[0] not in HANDED_ON:
            entered.append(code.co_filename.removeprefix(INGEST).partition(os.sep)[0])

    function(*arguments)  # so that no import runs during the trace
    before = sys.gettrace()
    sys.settrace(record)
    try:
        function(*arguments)
    finally:
        sys.settrace(before)
    return [phase for phase, _ in groupby(name for name in entered if name in PHASES)]


@pytest.mark.parametrize(
    "case",
    [
        "tests/cases/mixed",
        *(f"resources/examples/{it}" for it in ("marava", "wind-balancing", "power-to-gas")),
    ],
)
def test_a_check_passes_each_phase_once(case):
    assert phases_of(check_case, ROOT / case) == PHASES


def test_the_hourly_check_does_not_turn_back(write):
    hours = "".join(f"2027-01-{1 + n // 24:02} {n % 24:02}:00,{50 + n % 24}\n" for n in range(31 * 24))
    folder = write(note_load=f"time,load [MW]\n{hours}")
    keys = ["profiles.load.file=note_load.csv", "hourly.demand.town=load"]
    assert phases_of(check_case, folder, keys) == PHASES


def test_the_jobs_pass_each_phase_once(write):
    folder = write()
    settings = load_settings(folder, [STUDY])
    assert phases_of(read_case, folder, settings) == PHASES[1:]
    assert phases_of(read_study_case, folder, settings, "dry") == PHASES


def test_a_what_if_study_is_one_more_pass(write):
    assert phases_of(check_case, write(), [STUDY]) == PHASES + PHASES


def test_the_trace_sees_a_turn_back(write):
    folder = write()

    def turning_back():
        settings = load_settings(folder)
        read_tables(folder, settings, None, Findings())
        load_settings(folder)

    assert phases_of(turning_back) == ["config", "tables", "config"]


@pytest.fixture
def silos(monkeypatch, write):
    """Reads a case with a table that only the schema knows, and whose columns have no limits of their own."""
    names = ("opening_kg", "most_kg", "least_kg", "closing_kg")
    columns = [Column(name, name, unit="kg", cause="storage") for name in names]
    stock = Stock("coal_kg", "coal_value_per_kg", "kg", "Coal", "Silos", *names)
    table = Table("silos", "Coal in store.", (NAME, *columns), dimension="silo", stock=stock)
    monkeypatch.setitem(TABLES, "silos", table)
    monkeypatch.setitem(ASSET_TABLES, "silos", table)

    def read_silos(row):
        folder, findings = (
            write(silos=f"name,opening_kg,most [tonne],least_kg,closing_kg\n{row}\n"),
            Findings(),
        )
        settings = load_settings(folder)
        timeline = Timeline.of(settings)
        assets = read_assets(read_tables(folder, settings, timeline, findings), timeline)
        check_assets(assets, timeline)
        return asset_dataset(assets["silos"], timeline, "USD"), [it.message for it in findings.problems]

    return read_silos


def test_a_new_table_is_read_from_its_declaration(silos):
    dataset, faults = silos("yard,5000,8,1000,2000")
    assert not faults
    assert dataset["most_kg"].sel(silo="yard").values.tolist() == [8000, 8000]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("yard,9000,8,1000,2000", "`opening_kg` of `yard` (9000) is above its `most_kg` (8000)"),
        ("yard,5000,8,3000,2000", "`closing_kg` of `yard` (2000) is below its `least_kg` (3000)"),
        ("yard,5000,8,9000,2000", "`least_kg` of `yard` (9000) is above its `most_kg` (8000)"),
    ],
)
def test_a_new_stock_is_held_to_its_declared_limits(silos, row, fault):
    assert silos(row)[1] == [fault]


@pytest.mark.parametrize(("unit", "expected"), [("MW", "[]"), ("GW", "['pint']")])
def test_the_command_imports_only_the_slow_libraries_that_it_needs(write, unit, expected):
    folder = write(thermal=f"name,bus,max [{unit}],cost_per_mwh\ncoal,town,1,40\n")
    program = (
        "import sys; from forebay.cli import main; assert main(['check', sys.argv[1]]) == 0; "
        "print([it for it in ('dask', 'pint', 'scipy.sparse', 'linopy') if sys.modules.get(it)])"
    )
    done = subprocess.run([sys.executable, "-c", program, folder], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == expected
