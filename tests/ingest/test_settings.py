import re
import subprocess
import sys
from pathlib import Path

import pytest

from forebay.errors import InputError
from forebay.ingest.config.read import is_reserved, load_settings
from forebay.ingest.formats.sources import source_files

HEAD = "format: 1\nname: small\nhorizon: {start: 2027-01, stages: 2}\n"


def messages(folder, *overrides):
    with pytest.raises(InputError) as raised:
        load_settings(folder, overrides)
    return [str(problem) for problem in raised.value.problems]


def test_imports_no_numerical_library():
    code = "import sys, forebay.ingest.config.read, forebay.ingest.formats.sources; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pandas", "xarray"} & set(loaded.split())


@pytest.mark.parametrize("start", ["2027-01", "2027-01-01", "'2027-01'", "2027-1", "202701", "Jan 2027"])
def test_start_is_spelt_one_way(write, start):
    assert load_settings(write(case=HEAD.replace("2027-01", start))).horizon.start == "2027-01"


def test_yaml_guesses_nothing(write):
    text = HEAD.replace("small", "2030") + (
        "currency: NO\nsddp: {gap: 1e-7, seed: 010}\nreport:\n"
        "studies:\n  no:\n  2030: {without_storage: [no, 001, null, 1.10]}\n  one: {without_storage: lake}\n"
    )
    settings = load_settings(write(case=text))
    assert (settings.name, settings.currency, settings.sddp.gap, settings.sddp.seed) == (
        "2030",
        "NO",
        1e-7,
        10,
    )
    assert list(settings.studies) == ["no", "2030", "one"]
    assert settings.studies["no"].gas == "integrated"
    assert settings.studies["2030"].without_storage == ["no", "001", "null", "1.10"]
    assert settings.studies["one"].without_storage == ["lake"]


def test_anchors_and_merges(write):
    text = HEAD + "studies:\n  a: &a {gas: check, risk: {cvar_weight: 0.5}}\n  b: {<<: *a, gas: integrated}\n"
    studies = load_settings(write(case=text), ["studies.a.risk.cvar_weight=0.2"]).studies
    assert (studies["b"].gas, studies["b"].risk.cvar_weight) == ("integrated", 0.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_harmless_tabs(write, encoding):
    text = HEAD.replace("name: small", "name:\tSão João\t# a note").replace("\n", "\r\n") + "\t\r\n"
    assert load_settings(write(case=text.encode(encoding))).name == "São João"


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ("sddp:\n  seeed: 2", "row 5, key sddp.seeed: is not a known key. Did you mean `seed`?"),
        ("seed: 2", "Move it to `sddp.seed`"),
        ("sddp: {seed:2}", "Put a space after the colon"),
        ("name: other", "row 4, key name: is given twice, first in row 2"),
        ("sddp:\n\tseed: 2", "row 5: is indented with a tab"),
        ("sddp: {seed: 2", "is not valid YAML"),
        ("sddp: {seed: true}", "`true` is not a whole number"),
        ("sddp: {gap: yes}", "`yes` is not a number"),
        ("sddp: {gap: nan}", "`nan` is not a number"),
        ("sddp:\n  gap: 0,1", "decimal point"),
        ("sddp: {stop: gaps}", "Did you mean `gap`?"),
        ("sddp: 3", "key sddp: `3` does not fit here"),
        ("simulation: {scenarios: many}", "or `all`"),
        ("simulation: {scenarios: []}", "a list is not a whole number"),
        ("caveats:\n- Note: synthetic", "row 5, key caveats: a group of keys does not fit here"),
        ("simulation: {scenarios: 0}", "at least 1"),
        ("blocks: {shares: [0.5, 0.4]}", "sum to 0.9"),
        ("blocks: {shares: [1], hours: [1]}", "together with `shares`"),
        ("blocks: {hours: []}", "is empty"),
        ("blocks:\n  hours:\n  - 5\n  - -1", "row 7, key blocks.hours: `-1` is out of range"),
        ("studies: {a: {gas_flow: presure}}", "pressure"),
        ("studies: {a: {risk: {cvar_tail: 15}}}", "at most 1, as in 0.1 for 10%"),
        ("studies: {}", "is empty"),
        ("studies: [a, b]", "a list does not fit here"),
        ("studies: {Dry: , dry: }", "only in letter case"),
        ("reading: {encoding: klingon}", "not a known encoding"),
        ("currency: !money USD", "has the YAML tag"),
        ("caveats: &loop [*loop]", "without end"),
        ("---\nname: second", "second document"),
    ],
)
def test_one_fault_gives_one_message(write, extra, expected):
    (message,) = messages(write(case=HEAD + extra + "\n"))
    assert expected in message


@pytest.mark.parametrize(
    "name", ["a/b", "..", ".a", "-a", " a", "a.", "a{b}", "LOGS", "case.nc", "", "x" * 61]
)
def test_study_names_that_cannot_be_folders(write, name):
    (message,) = messages(write(case=HEAD + f"studies:\n  '{name}': {{}}\n"))
    assert "cannot name a folder" in message


def test_study_names_may_have_accents_and_dots(write):
    folder = write(case=HEAD + "studies:\n  sem gás +1.5_b: {}\n")
    assert (
        load_settings(folder, ["studies.sem gás +1.5_b.gas=check"]).studies["sem gás +1.5_b"].gas == "check"
    )


def test_reserved_names_cover_the_documented_outputs():
    page = (
        (Path(__file__).parents[2] / "docs/reference/outputs.md")
        .read_text(encoding="utf-8")
        .split("\n## ")[0]
    )
    paths = [line.split("|")[1] for line in page.splitlines() if line.startswith("| `")]
    tops = {name.split("/")[0] for cell in paths for name in re.findall("`([^`]*)`", cell)} - {
        "<study>",
        "..",
    }
    assert "report.html" in tops
    assert all(map(is_reserved, tops))


def test_all_faults_at_once_in_the_order_of_the_file(write):
    text = "name: x\nhorizon:\n  start: 2027-13\n  stagse: 2\n  discount_rate: 10\nsddp: {seed: -1}\n"
    places = [message.split(":")[0] for message in messages(write(case=text), "sddp.gap=0")]
    assert places == [
        "case.yaml, key format",
        "case.yaml, row 3, key horizon.start",
        "case.yaml, row 4, key horizon.stagse",
        "case.yaml, row 5, key horizon.discount_rate",
        "case.yaml, row 6, key sddp.seed",
        "--set, key sddp.gap",
    ]


def test_a_newer_format_is_the_only_fault(fault):
    assert "Upgrade Forebay" in fault(case="format: 2\nnovelty: 1\n", buses="name,novelty\n")


def test_overrides(write):
    overrides = ["sddp.seed=2", "blocks.shares=null", "blocks.hours=[1, 2]", "horizon.start=2028-03-01"]
    settings = load_settings(write(), overrides)
    assert (settings.sddp.seed, settings.blocks.shares, settings.blocks.hours) == (2, None, [1, 2])
    assert (settings.horizon.start, settings.horizon.stages) == ("2028-03", 2)


@pytest.mark.parametrize("override", ["sddp.seed", "=2", "sddp.sede=2", "blocks.hours=[1", "name.first=x"])
def test_a_bad_override_is_blamed_and_not_the_file(write, override):
    (message,) = messages(write(), override)
    assert message.startswith("--set")


def test_missing_folder_and_file(tmp_path):
    assert "no such folder" in messages(tmp_path / "absent")[0]
    (tmp_path / "case.yml").write_text(HEAD)
    assert "Rename `case.yml`" in messages(tmp_path)[0]
    assert "a case is a folder" in messages(tmp_path / "case.yml")[0]


def test_source_files_are_the_tables_and_their_near_misses(write):
    folder = write(notes="mine", prices="a,b", thermal=None, thermals="name")
    names = [path.name for path in source_files(folder, load_settings(folder))]
    assert names == ["buses.csv", "demand.csv", "hydro.csv", "inflows.csv", "thermals.csv"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hourly:", "row 4, key hourly: has no value"),
        ("balancing:\nstudies: {}", "key balancing: has no value"),
        ("sizing:", "key sizing: has no value"),
        ("sizing:\n  least_cost:", "key sizing.least_cost: has no value"),
        ("hourly: true", "`{}` for the defaults"),
        ("hourly: {demand: load}", "`{NAME: PROFILE}`"),
        ("sizing: {tariff: 100}", "by the hour at which it begins"),
        ("sizing: {tariff: {'07:00': 100}}", "is not a whole hour"),
        ("sizing: {start: 2025-03}", "Write it as `2027-01-31`"),
    ],
)
def test_the_keys_of_the_hourly_steps_say_how_to_write_them(write, text, words):
    (found,) = messages(write(case=HEAD + text))
    assert words in found


def test_an_empty_override_turns_a_step_off(write):
    assert load_settings(write(case=HEAD + "hourly: {}"), ["hourly="]).hourly is None
