"""What `snakemake_internals.smk` assumes of Snakemake. Run this before widening the pin."""

import re
import subprocess
import sys

import pytest

from forebay.runs.layout import ROOT, SNAKEFILE

INTERNALS = ROOT / "workflow" / "rules" / "snakemake_internals.smk"
RULES = """
def say(wildcards):
    with open("facts", "a") as file:
        print(is_main_process(), is_dry_run(), submits_jobs(), uses_conda(), file=file)
    if config:
        import os
        os._exit(0)
    force(["forced"])
    return []

rule all:
    input: "forced", "kept", "published"

rule forced:
    input: say
    output: "forced"
    params: recorded=1
    run: open("forced", "w").write("new")

onerror:
    import sys
    open("imported", "w").write(str("pandas" in sys.modules))

rule kept:
    output: "kept"
    shell: "echo new > kept"

rule published:
    input: "forced"
    output: update("published")
    shell: "find .snakemake -path '*backups*' -type f > copies; exit 1"
"""


def snakemake(folder, *arguments):
    """Return the answers that the file's four questions got, in each process that asked them."""
    (folder / "Snakefile").write_text(f"include: {str(INTERNALS)!r}\n{RULES}", encoding="utf-8")
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--scheduler", "greedy", *arguments]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (folder / "facts").exists(), ended.stderr
    return set((folder / "facts").read_text().splitlines())


@pytest.mark.skipif(sys.platform == "win32", reason="uses a POSIX shell")
def test_a_job_can_be_forced_and_a_failed_update_leaves_its_file_untouched(tmp_path):
    for name in ("forced", "kept", "published"):
        (tmp_path / name).write_text("old")
    before = (tmp_path / "published").stat()
    # Snakemake starts a process of its own for `run:`, as it does for a cluster's job.
    assert snakemake(tmp_path) == {"True False False False", "False False False False"}
    assert [(tmp_path / name).read_text() for name in ("forced", "kept", "copies")] == ["new", "old", ""]
    assert (tmp_path / "imported").read_text() == "False"
    after = (tmp_path / "published").stat()
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--dry-run --sdm conda", "True True False True"),
        ("--executor cluster-generic --cluster-generic-submit-cmd true --jobs 1", "True False True False"),
    ],
)
def test_the_kind_of_run_is_known_while_the_jobs_are_planned(tmp_path, arguments, expected):
    assert snakemake(tmp_path, *arguments.split(), "--config", "leave=1") == {expected}


def test_no_other_file_goes_beyond_the_manual():
    others = {SNAKEFILE, *INTERNALS.parent.glob("*.smk")} - {INTERNALS}
    text = "".join(file.read_text(encoding="utf-8") for file in others)
    used = re.findall(r"\bworkflow\.\w+|^(?:from|import) snakemake\S*", text, re.MULTILINE)
    assert set(used) == {"workflow.cores", "from snakemake.utils"}
