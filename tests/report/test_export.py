import csv
import random
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from benchmarks.scaling import step_of, work_of
from forebay.errors import InputError
from forebay.ingest.config.read import load_settings
from forebay.report.document import Figure, Panel, PlotSeries, ReportSection, ReportTable, TableColumn
from forebay.report.render import export
from forebay.report.render import pages as rendering
from forebay.report.render.datasets import data_sheets
from forebay.report.render.export import workbook, write_folder
from forebay.runs.jobs import plan_jobs
from report.documents import BLANK, Page, alone

NAMES = ["=1+1", "+A1", "-2", "@SUM(A1)", " =A1", "{=A1}", 'São "João", d\'Oeste;\nSul', "<r><b>&</r>", "007"]
NAMES += ["http://localhost/"]


def exported(folder, document):
    sets = data_sheets(document)
    write_folder(folder / "data", sets)
    (folder / "report.xlsx").write_bytes(workbook(document.title, document.subtitle, sets))
    return openpyxl.load_workbook(folder / "report.xlsx")


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_names_stay_text_and_numbers_stay_unrounded(tmp_path):
    columns = [
        TableColumn("=Name", style="text"),
        TableColumn("Output", "MW"),
        TableColumn("Full", style="percent"),
    ]
    rows = [[name, np.float64(-1 / 3), 0.125] for name in NAMES] + [["none", float("nan"), None]]
    sheet = exported(tmp_path, alone([ReportTable("=Title", columns, rows)])).worksheets[1]
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}
    assert not any(cell.hyperlink for row in sheet for cell in row)
    headings, *cells = sheet.iter_rows(min_row=4, values_only=True)
    assert headings == ("=Name", "Output (MW)", "Full (0\N{EN DASH}1)")
    assert cells == [*((name, -1 / 3, 0.125) for name in NAMES), ("none", None, None)]
    read = pd.read_csv(tmp_path / "data/part-table-1.csv")
    assert list(read["'=Name"]) == [*(f"'{name}" for name in NAMES[:5]), *NAMES[5:], "none"]
    assert list(read["Output (MW)"].dropna()) == [-1 / 3] * len(NAMES)


def test_a_figure_gives_every_point_of_every_panel(tmp_path):
    fan = [
        PlotSeries("Range", "band", "#000000", [3, 4], low=[1, 2]),
        PlotSeries("Mean", "line", "#000000", [2, 3]),
    ]
    curves = [PlotSeries(name, "steps", "#000000", [9], x=[x]) for name, x in (("Mean", 50), ("Other", 70))]
    panels = [Panel("A", "Month", "MW", fan, ["Jan", "Feb"]), Panel("B", "Chance (%)", "MW", curves)]
    exported(tmp_path, alone([Figure("It rises.", panels)]))
    assert rows_of(tmp_path / "data/part-figure-1.csv") == [
        ["Panel", "Month", "Chance (%)", "Range, from (MW)", "Range, to (MW)", "Mean (MW)", "Other (MW)"],
        ["A", "Jan", "", "1", "3", "2", ""],
        ["A", "Feb", "", "2", "4", "3", ""],
        ["B", "", "50", "", "", "9", ""],
        ["B", "", "70", "", "", "", "9"],
    ]


def test_a_year_of_hours_keeps_its_times_and_a_level_its_last_edge(tmp_path):
    times = [datetime(2027, 1, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(8761)]
    flow = np.random.default_rng(0).normal(size=8760)
    series = [
        PlotSeries("Flow", "stack", "#000000", flow),
        PlotSeries("Level", "line", "#000000", np.arange(8761)),
    ]
    book = exported(tmp_path, alone([Figure("", [Panel("", "Day", "MW", series, times=times)])]))
    assert [cell.value for cell in book.worksheets[1][8765]][1:] == [datetime(2028, 1, 1), None, 8760]
    read = pd.read_csv(tmp_path / "data/part-figure-1.csv", parse_dates=["Day"])
    assert list(read["Day"]) == times
    assert list(read["Flow (MW)"][:-1]) == list(flow)


def test_any_titles_give_safe_and_distinct_names(tmp_path):
    draw, table = random.Random(1), ReportTable("T", [TableColumn("A")], [[1.0]])
    titles = ["".join(draw.choices("aA é/\\:*?[]'.=水𝒜", k=draw.randrange(60))) for _ in range(30)] + [
        "a"
    ] * 2
    book = exported(
        tmp_path, replace(alone([]), sections=[ReportSection(title, [table]) for title in titles])
    )
    assert len({name.casefold() for name in book.sheetnames}) == 1 + len(titles)
    listed = list(book.worksheets[0].iter_rows(min_row=5))
    assert [row[0].hyperlink.location for row in listed] == [f"'{name}'!A1" for name in book.sheetnames[1:]]
    files = {row[3].value for row in listed}
    assert len(files) == len(titles)
    assert all(re.fullmatch(r"data/[a-z0-9-]+\.csv", file) and (tmp_path / file).is_file() for file in files)


def test_the_folder_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch):
    def files():
        return {path.name: path.read_bytes() for path in (tmp_path / "data").iterdir()}

    def disk_full(file):
        raise OSError("No space left on device")

    table = ReportTable("T", [TableColumn("A")], [[1.0]])
    write_folder(tmp_path / "data", data_sheets(alone([table, table])))
    before = files()
    with monkeypatch.context() as patched:
        patched.setattr(export.os, "fsync", disk_full)
        with pytest.raises(OSError, match="No space"):
            write_folder(tmp_path / "data", data_sheets(alone([table])))
    assert files() == before
    write_folder(tmp_path / "data", data_sheets(alone([table])))
    assert set(before) - set(files()) == {"part-table-2.csv"}
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_a_folder_of_the_users_own_is_not_replaced(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/load.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        write_folder(tmp_path / "data", [])
    assert (tmp_path / "data/load.csv").read_text() == "mine"


def test_the_job_writes_the_same_files_and_numbers_in_every_language(solved, tmp_path, monkeypatch):
    monkeypatch.setattr(rendering, "draw", lambda panel: BLANK)
    case, numbers = Path(__file__).parents[1] / "cases/mixed", {}
    for language in ("en", "pt"):
        job = plan_jobs(case, load_settings(case, [f"report.language={language}"]))[-1]
        step, out = step_of(job, case, solved("mixed")), tmp_path / language
        work_of(job.script)(replace(step, output={key: out / it.name for key, it in step.output.items()}))
        html = (out / "report.html").read_text(encoding="utf-8")
        sheets = openpyxl.load_workbook(out / "report.xlsx").worksheets[1:]
        files = [row[0] for row in rows_of(out / "data/contents.csv")[1:]]
        assert len(sheets) == len(files) == html.count("<figure") > 10
        assert f'<html lang="{language}">' in html
        assert all(sheet["A1"].value in Page(html).text for sheet in sheets)
        numbers[language] = {
            file: [cell.value for row in sheet for cell in row if isinstance(cell.value, int | float)]
            for file, sheet in zip(files, sheets, strict=True)
        }
    assert numbers["en"] == numbers["pt"]
