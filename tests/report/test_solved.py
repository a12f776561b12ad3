"""The summary and the report of solved cases."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from pypdf import PdfReader

ROOT = Path(__file__).parents[2]


def test_the_gas_check_case_is_reported(solved, tmp_path):
    folder = solved("gas-check")
    settings = yaml.safe_load((ROOT / "tests/cases/gas-check/case.yaml").read_text())
    command = [sys.executable, ROOT / "scripts/report.py"]
    command += ["--input", f"case={folder / 'case.nc'}", f"summary={folder / 'summary.json'}"]
    command += ["--output", f"html={tmp_path / 'report.html'}", f"pdf={tmp_path / 'report.pdf'}"]
    command += [f"xlsx={tmp_path / 'report.xlsx'}"]
    keys = tmp_path / "settings.json"
    keys.write_text(json.dumps({"settings": settings, "digests": {"case.yaml": "ab" * 32}}))
    command += ["--settings", keys]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Warning" not in run.stderr
    first_page = " ".join(PdfReader(tmp_path / "report.pdf").pages[0].extract_text().split())
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    # The figures of the case's expected.json. With no storage, no policy can differ from another.
    for text in ("3.7 million USD", "February 2027", "probability of 20%", "5.95 MW", "costs the same"):
        assert text in first_page
        assert text in html
    assert "ab" * 32 in html


def test_cost_parts_add_up_in_every_study(solved):
    studies = json.loads((solved("mixed") / "summary.json").read_text())["studies"]
    for study in studies.values():
        assert sum(study["cost_parts"].values()) == pytest.approx(study["expected_cost"])
    paired = studies["gas-blind"]["cost_of_ignoring_gas"]
    # The integrated policy is optimal in the real system, so no other can cost less there.
    assert sum(paired["cost_parts"].values()) == pytest.approx(paired["cost"]["mean"])
    assert paired["cost"]["mean"] > 0
