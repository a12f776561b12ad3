"""A case that is edited between the planning of its jobs and the end of their reading."""

import os
import random

import pytest

from benchmarks.scaling import step_of, work_of
from forebay.files import file_digest, stamp_of
from forebay.ingest.config.read import load_settings
from forebay.job.unchanged import ChangedError, read_unchanged
from forebay.runs.jobs import plan_jobs


@pytest.mark.parametrize("fault", ["edited", "removed", "added"])
def test_a_job_refuses_other_tables_than_its_fingerprint_covers(small_case, tmp_path, edit, fault):
    job = plan_jobs(small_case, load_settings(small_case))[0]
    file = small_case / ("changes.csv" if fault == "added" else "gas_demand.csv")
    if fault == "removed":
        file.unlink()
    else:
        file.write_text((file.read_text() if file.exists() else "table,name,column,from,value") + "\n")
    with pytest.raises(ChangedError, match=file.name):
        work_of(job.script)(step_of(job, small_case, tmp_path / "out"))
    assert not (tmp_path / "out").exists()


def disturbed(folder, way):
    """Return what a reader sees in the folder during a change, which is undone to the time stamp."""
    file = folder / ("new.csv" if way == "add" else "a.csv")
    content, times = file.read_bytes() if file.exists() else None, stamp_of(folder / "a.csv")[2]
    before = stamp_of(file), stamp_of(folder)
    while (stamp_of(file), stamp_of(folder)) == before:  # the system's clock goes in ticks
        file.unlink() if way == "remove" else file.write_text("9")
        seen = texts(folder)
        file.unlink() if content is None else file.write_bytes(content)
        os.utime(folder / "a.csv", ns=(times, times)) if content else None
    if way == "break":
        raise ValueError("half a file")
    return seen


def texts(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


@pytest.mark.parametrize("seed", range(12))
def test_what_is_returned_was_read_from_the_planned_bytes(tmp_path, seed):
    (tmp_path / "a.csv").write_text("1")
    digests = {"a.csv": file_digest(tmp_path / "a.csv")}
    draw = random.Random(seed)
    ways = [("edit", "remove", "add", "break")[seed % 4], draw.choice([None, None, "edit", "break"])]
    left = list(ways)

    def read():
        return disturbed(tmp_path, way) if (way := left.pop(0)) else texts(tmp_path)

    arguments = read, lambda: {file.name: file for file in tmp_path.iterdir()}, digests
    if ways[1]:
        with pytest.raises(ChangedError, match=r"a\.csv"):
            read_unchanged(*arguments)
    else:
        assert read_unchanged(*arguments) == {"a.csv": "1"}
