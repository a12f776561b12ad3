import json

import pandas as pd
import pytest
import yaml

from forebay.case.series import Series
from forebay.cli import main
from forebay.ingest.series.read import read_series


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "load [1].csv"
    path.write_text("day;NO: 1 [MW]\n01/02/2023;1\n02/02/2023;\n03/02/2023;5\n04/02/2023;6\n")
    return path


def test_json(file, capsys):
    assert main(["inspect", str(file), "--json"]) == 2
    assert "--date-order" in capsys.readouterr().err
    assert main(["inspect", str(file), "--json", "--date-order", "day-first"]) == 0
    span = {"first": "2023-02-01", "last": "2023-02-04"}
    expected = {"series": {"NO: 1 [MW]": {"count": 3, "mean": 4, "min": 1, "max": 6, **span}}}
    assert json.loads(capsys.readouterr().out) == expected


def test_the_printed_lines_read_the_file(file, capsys):
    assert main(["inspect", str(file), "--date-order", "day-first"]) == 0
    text = capsys.readouterr().out
    assert "Step: 1 day" in text
    assert "2023-02-02 (gap): Filled" in text
    entry = Series(**yaml.safe_load(text[text.index("series:\n") :])["series"]["load"])
    raw = read_series(file.parent, entry, wanted=entry.columns)
    assert raw.values["NO: 1 [MW]"][pd.Timestamp("2023-02-04")] == 6


def test_a_missing_file(file, capsys):
    assert main(["inspect", str(file.with_name("load 1.csv"))]) == 2
    assert "Did you mean `load [1].csv`" in capsys.readouterr().err


def test_first_and_last_are_on_the_file_s_clock(tmp_path, capsys):
    path = tmp_path / "utc.csv"
    path.write_text(
        "time UTC,x\n2023-01-13 03:00,\n2023-01-13 04:00,1\n2023-01-13 05:00,2\n2023-01-13 06:00,\n"
    )
    assert main(["inspect", str(path), "--json", "--timezone", "-05:00"]) == 0
    found = json.loads(capsys.readouterr().out)["series"]["x"]
    assert (found["first"], found["last"]) == ("2023-01-13 04:00", "2023-01-13 05:00")


def test_json_says_what_was_left_out(tmp_path, capsys):
    rows = [f"2023-01-{day},{day},n/e,{day % 2}" for day in (13, 14, 14, 15)]
    (path := tmp_path / "load.csv").write_text("\n".join(["day,a,b,flag", *rows, "Total,56,,"]))
    assert main(["inspect", str(path), "--json"]) == 0
    printed = capsys.readouterr()
    found = json.loads(printed.out)
    assert list(found["series"]) == ["a"]
    for words in (
        "no values: `b`",
        "not values: `flag`",
        "passed over: row 6",
        "duplicate, 1 in all",
    ):
        assert words in printed.err
        assert words in " ".join(found["notes"])


def test_the_shared_forms(shared, capsys):
    answers = sorted((shared / "faults" / "series").glob("*/expected.json"))
    assert answers
    for path in answers:
        right = json.loads(path.read_text())
        assert main(["inspect", str(path.with_name(right["file"])), "--json", *right["args"]]) == 0
        found = next(iter(json.loads(capsys.readouterr().out)["series"].values()))
        for key in ("count", "mean", "first", "last"):
            assert found[key] == pytest.approx(right[key]), (path.parent.name, key)
