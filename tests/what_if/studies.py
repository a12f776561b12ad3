"""Copies of the case `mixed` with studies of one's own, and their results."""

import json
import shutil

import yaml

from planning import CASES
from running import run_jobs


def mixed(folder, studies=None, edits=(), **keys):
    """`edits` are (file, old, new); an empty `old` appends."""
    shutil.copytree(CASES / "mixed", folder, dirs_exist_ok=True)
    document = yaml.safe_load((folder / "case.yaml").read_text()) | keys
    document["studies"] = {"base": {}} | (studies or {})
    (folder / "case.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    for name, old, new in edits:
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        text = path.read_text() if path.exists() else ""
        assert old in text
        path.write_text(text.replace(old, new) if old else f"{text}{new}\n")
    return folder


def run(case, out, *overrides, only=None):
    """Every job but the report, or `only` those named. Returns the summary."""
    run_jobs(case, out, *overrides, only=only)
    return json.loads((out / "summary.json").read_text())
