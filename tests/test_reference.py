"""The generated reference pages, and the JSON Schema of case.yaml under a validator that is not ours."""

import json
import runpy
import tomllib
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from forebay.errors import InputError
from forebay.ingest.config.read import load_settings

ROOT = Path(__file__).parents[1]
SCHEMA = json.loads((ROOT / "docs/reference/case.schema.json").read_text(encoding="utf-8"))
CASES = sorted([*ROOT.glob("resources/**/case.yaml"), *ROOT.glob("tests/cases/**/case.yaml")])
WHOLE = "format: 1\nname: case\nhorizon: {start: 2027-01, stages: 12}\n"


def faults(text):
    """Read the text as an editor does, by YAML 1.2 and into JSON's types, and validate it."""
    keys = json.loads(json.dumps(YAML(typ="safe").load(text), default=str))
    return [error.message for error in Draft202012Validator(SCHEMA).iter_errors(keys)]


def test_the_generated_files_are_current():
    files = runpy.run_path(str(ROOT / "tools/make_reference.py"))["reference_files"]()
    stale = [path.name for path, text in files.items() if path.read_text(encoding="utf-8") != text]
    assert len(files) == 5 and not stale, "Run: python tools/make_reference.py"


def test_the_schema_is_a_json_schema():
    Draft202012Validator.check_schema(SCHEMA)


def test_every_example_and_reference_case_fits_the_schema():
    assert len(CASES) > 6
    assert not {str(path): found for path in CASES if (found := faults(path.read_text(encoding="utf-8")))}


def test_the_manuals_fragments_fit_the_schema():
    pages = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/*/*.md"))
    blocks = [block.partition("```")[0] for block in pages.split("```yaml\n")[1:]]
    own = [it for it in blocks if not {"cases", "jobs", "mpi", "results"} & yaml.safe_load(it).keys()]
    assert len(own) > 10
    assert not {it: found for it in own if (found := faults(it + "format: 1\n" * ("format: 1" not in it)))}


@pytest.mark.parametrize(
    ("line", "valid"),
    [
        ("sddp: {seed: 2, gap: 1e-3}", True),
        ("sddp:", True),
        ("caveats: One sentence.", True),
        ("studies: {2027: }", True),
        ("studies: {dry: {scale: {table: inflows, factor: sweep}, sweep: [0.7, 0.9]}}", True),
        ("sdp: {seed: 2}", False),
        ("sddp: {sed: 2}", False),
        ("sddp: {seed: two}", False),
        ("sddp: {gap: sweep}", False),
        ("sddp: {stop: never}", False),
        ("blocks: {shares: 1}", False),
        ("studies: {a: {risk: {cvar_weight: 2}}}", False),
        ("studies: {a: {scale: {table: inflows}}}", False),
        ("studies: {a: {scale: [{table: inflows, factor: 1, form: 2027-01}]}}", False),
    ],
)
def test_the_schema_and_the_reader_agree(tmp_path, line, valid):
    (tmp_path / "case.yaml").write_text(WHOLE + line)
    assert (not faults(WHOLE + line)) == valid
    if valid:
        load_settings(tmp_path)
    else:
        with pytest.raises(InputError):
            load_settings(tmp_path)


def test_the_citation_names_this_version_and_licence():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert (citation["version"], citation["license"]) == (project["version"], project["license"])
