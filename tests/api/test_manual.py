"""docs/how-to/python.md, run as one script without a main guard."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import forebay
from forebay.cli import main

PAGE = (Path(__file__).parents[2] / "docs/how-to/python.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_page_names_all_that_is_public():
    names = set(forebay.__all__)
    for kind in (forebay.Case, forebay.Constraint, forebay.Results, forebay.Study):
        names |= {name for name in [*vars(kind), *kind.__annotations__] if not name.startswith("_")}
    assert not {name for name in names if not re.search(rf"[`.]{name}\b", PAGE)}


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (command,) = blocks("sh")
    assert main(shlex.split(command)[1:]) == 0
    given = sorted(Path("my-case").rglob("*"))
    Path("script.py").write_text("\n".join(blocks("python")), encoding="utf-8")
    ran = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert "[train base]" in ran.stdout and "Did you mean `seed`" in ran.stdout
    assert sorted(Path("my-case").rglob("*")) == given
    assert list(forebay.open_results("results/plain").studies) == ["base"]
    assert (
        forebay.open_case("limited").tables["constraints"]["max"].count("stage").values.tolist() == [[3]] * 4
    )
