"""The tutorial, done as it is written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

TUTORIAL = Path(__file__).parents[1] / "docs/tutorial/two-months.md"
BLOCK = re.compile(r"(?:^`(?P<file>[^`\n]+)`:\n\n)?^```(?P<kind>\w+)\n(?P<text>.*?)^```", re.M | re.S)


@pytest.mark.long
def test_the_tutorial_ends_with_a_second_month_that_explains_itself(tmp_path):
    page = TUTORIAL.read_text(encoding="utf-8")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for block in BLOCK.finditer(page):
        if block["file"]:
            (tmp_path / block["file"]).write_text(block["text"], encoding="utf-8")
            continue
        assert block["kind"] == "sh"
        done = subprocess.run(
            ["sh", "-ec", block["text"]], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, block["text"] + done.stdout + done.stderr

    named = re.findall(r"`(results/[^`]+)`", page)
    assert named and all((tmp_path / path).is_file() for path in named)
    february = tmp_path / "results" / "south" / "2027-02"
    assert json.loads((february / "summary.json").read_text(encoding="utf-8"))["since_previous"]
    report = (february / "report.html").read_text(encoding="utf-8")
    assert "What changed since the last plan" in report
    assert "How good were the earlier plans?" in report
