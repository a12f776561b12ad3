"""Follows docs/how-to/extending.md in a copy of the checkout, and plans two months with what it adds."""

import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from forebay.files import load_dataset
from planning import write_case

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "docs/how-to/extending.md").read_text(encoding="utf-8")

pytestmark = pytest.mark.long


def follow_the_guide(root):
    table, builder, call, test, model = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)
    library = root / "workflow" / "forebay"

    def insert(file, pattern, text):
        changed, count = re.subn(pattern, text, (library / file).read_text("utf-8"), count=1, flags=re.M)
        assert count
        (library / file).write_text(changed, encoding="utf-8")

    insert("case/schema/power.py", r"^ASSETS = \((.*)\)", rf"{table}\nASSETS = (\1, COAL_YARDS)")
    importing = "from forebay.model.coal_yards import add_coal_yards\n"
    insert("model/formulate.py", r"^(?=from forebay.model.constraints)", importing)
    insert("model/formulate.py", r"(.*add_thermal\(.*\n)", r"\1" + textwrap.indent(call, "    "))
    (library / "model/coal_yards.py").write_text(builder, encoding="utf-8")
    (library / "inflow_models/dry_years.py").write_text(model, encoding="utf-8")
    (root / "tests/model/test_coal_yards.py").write_text(test, encoding="utf-8")


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    root = tmp_path_factory.mktemp("extended") / "checkout"
    shutil.copytree(ROOT, root, ignore=shutil.ignore_patterns(".*", "build", "results", "docs"))
    follow_the_guide(root)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(root / "workflow")}
        command = [sys.executable, "-m", *map(str, arguments)]
        ended = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr

    return run


def test_the_guides_own_test_passes(python):
    python("pytest", "tests/model/test_coal_yards.py")


def test_the_stock_is_planned_valued_rolled_explained_and_reported(python, tmp_path):
    """The two driest years bring 10 and 20 m3/s, so hydro gives 1,500 MWh a stage and coal 6,000 in all."""
    history = [
        f"{year}-{month:02},river,{flow}"
        for year, flow in ((2024, 20), (2025, 90), (2026, 10))
        for month in range(1, 13)
    ]
    case = write_case(
        tmp_path / "january",
        stages=2,
        settings={"inflows": {"model": "dry-years", "driest": 2}},
        buses="name,deficit_cost_per_mwh;grid,1000",
        demand="period,bus,mw;2027-01,grid,30;2027-02,grid,100;2027-03,grid,10",
        hydro="name,bus,max_turbine_m3s,mw_per_m3s;river,grid,100,1",
        inflow_history=";".join(["period,hydro,m3s", *history]),
        thermal="name,bus,max_mw,cost_per_mwh;coal,grid,100,0;oil,grid,100,200",
        coal_yards="name,thermal,t_per_mwh,max_delivery_t_per_day,cost_per_t,max_t,initial_t;"
        "port,coal,0.5,240,40,9000,1000",
    )
    first, second = (tmp_path / "results" / month for month in ("2027-01", "2027-02"))
    python("forebay", "run", case, "--out", first, "--no-report", "--set", "value_of_storage=[port]")
    studies = json.loads((first / "summary.json").read_bytes())["studies"]
    assert studies["base"]["expected_cost"] == pytest.approx(2000 * 40 + (13000 - 3000 - 6000) * 200)
    assert studies["base"]["first_stage"]["coal_value_per_t"] == {"port": pytest.approx(400)}
    # A yard that is held still passes on each stage's deliveries, and no more than the demand takes.
    assert studies["without port"]["expected_cost"] == pytest.approx(1750 * 40 + 6500 * 200)

    (tmp_path / "observed.csv").write_text("period,quantity,name,value\n2027-01,coal_t,port,300\n")
    rolled = tmp_path / "february"
    python("forebay", "roll", case, rolled, "--results", first, "--observed", tmp_path / "observed.csv")
    python("forebay", "run", rolled, "--out", second)
    planned = float(load_dataset(first / "base" / "first_stage.nc")["coal_t"].mean())
    summary = json.loads((second / "summary.json").read_bytes())
    assert summary["studies"]["base"]["expected_cost"] == pytest.approx(1000 * 40 + (8500 - 2600) * 200)
    explained = summary["since_previous"]["cost"]["parts"]["storage"]["mean"]
    assert explained == pytest.approx((planned - 300) * 400)
    report = (second / "report.html").read_text(encoding="utf-8")
    for text in ("Coal: targets", "One more t in “port” would save 400", "Drawn from the driest years"):
        assert text in report
