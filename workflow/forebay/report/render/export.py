"""Writes the datasets as one workbook, and as a folder of CSV files."""

import io
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import xlsxwriter

from forebay.errors import InputError, Problem
from forebay.report.render.datasets import DataSheet, Value
from forebay.report.text.language import t

DATA_FOLDER, _CONTENTS = "data", "contents.csv"
# Marks the folder as one that a run wrote, and so may replace.
_STAMP, _FORMAT = ".forebay-format", 1
_LONGEST_SHEET_NAME, _MOST_ROWS = 31, 1_048_576
_HEADING_ROW = 3


def workbook(title: str, subtitle: str, sets: Sequence[DataSheet]) -> bytes:
    """Return an xlsx file with a sheet of contents, and a sheet for each table and figure."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "remove_timezone": True}) as book:
        book.set_properties({"title": "".join(filter(str.isprintable, title))})
        heading = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#eef3f7"}
        styles = {
            "title": book.add_format({"bold": True, "font_size": 12}),
            "note": book.add_format({"font_color": "#566270"}),
            "heading": book.add_format(heading),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
        }
        names = [_sheet_name(dataset) for dataset in sets]
        rows = [[name, it.section, it.caption, _path(it)] for name, it in zip(names, sets, strict=True)]
        headings = [t("Sheet"), t("Section"), t("Caption"), t("File")]
        contents = book.add_worksheet(t("Contents"))
        _fill(contents, DataSheet("", "", "", title, subtitle, headings, rows), styles)
        for row, (name, dataset) in enumerate(zip(names, sets, strict=True), _HEADING_ROW + 1):
            contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            _fill(book.add_worksheet(name), dataset, styles)
    return file.getvalue()


def _path(dataset: DataSheet) -> str:
    return f"{DATA_FOLDER}/{dataset.name}.csv"


def _sheet_name(dataset: DataSheet) -> str:
    """Return the label, which is unique, followed by as many of the section's words as fit."""
    name = dataset.label
    for word in re.findall(r"\w[\w-]*", dataset.section) if not name.startswith(dataset.section) else ():
        if len(f"{name} {word}".encode("utf-16-le")) > 2 * _LONGEST_SHEET_NAME:
            break
        name += f" {word}"
    return name


def _fill(sheet: Any, dataset: DataSheet, styles: dict[str, Any]) -> None:
    rows, note = dataset.rows[: _MOST_ROWS - _HEADING_ROW - 1], dataset.note
    if len(rows) < len(dataset.rows):
        note += " " + t("The sheet is full. All rows are in {file}.", file=_path(dataset))
    _write_text(sheet, 0, 0, dataset.caption, styles["title"])
    _write_text(sheet, 1, 0, note, styles["note"])
    for column, heading in enumerate(dataset.headings):
        _write_text(sheet, _HEADING_ROW, column, heading, styles["heading"])
        longest = max((len(cell) for row in rows[:200] if isinstance(cell := row[column], str)), default=0)
        sheet.set_column(column, column, min(max(longest + 2, len(heading) / 2 + 4, 17), 90))
    sheet.freeze_panes(_HEADING_ROW + 1, 0)
    for row, cells in enumerate(rows, _HEADING_ROW + 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                _write_text(sheet, row, column, cell)
            elif isinstance(cell, datetime):
                sheet.write_datetime(row, column, cell, styles["time"])
            elif cell is not None:
                sheet.write_number(row, column, cell)


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take it for its own markup of rich text, and not escape it.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    elif text:
        sheet.write_string(row, column, text, *style)


def _require_replaceable(folder: Path) -> None:
    """Raise InputError if the folder holds anything and was not written by a report."""
    if folder.exists() and not (folder / _STAMP).is_file() and (folder.is_file() or any(folder.iterdir())):
        message = "holds something that Forebay did not write, and the report's data would replace it"
        raise InputError([Problem(str(folder), message, "Move it, or choose another output folder")])


def write_folder(folder: Path, sets: Sequence[DataSheet]) -> None:
    """Write a CSV file for each sheet. The folder is replaced whole, so it never mixes two runs."""
    _require_replaceable(folder)
    folder = folder.resolve()
    new, old = (folder.with_name(f".{state}-{folder.name}") for state in ("partial", "earlier"))
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir(parents=True)
    try:
        (new / _STAMP).write_text(f"{_FORMAT}\n", encoding="utf-8")
        for dataset in sets:
            _write_csv(new / f"{dataset.name}.csv", [dataset.headings, *dataset.rows])
        listed = ([f"{it.name}.csv", it.label, it.section, it.caption, it.note] for it in sets)
        _write_csv(new / _CONTENTS, [["file", "label", "section", "caption", "note"], *listed])
        if folder.exists():
            shutil.rmtree(old, ignore_errors=True)
            folder.rename(old)
        new.rename(folder)
    finally:
        if old.exists() and not folder.exists():
            old.rename(folder)
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)


def _write_csv(path: Path, rows: Iterable[Sequence[Value]]) -> None:
    # Without the byte order mark, Excel misreads accents.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        file.writelines(",".join(map(_csv_field, row)) + "\r\n" for row in rows)
        file.flush()
        os.fsync(file.fileno())


def _csv_field(cell: Value) -> str:
    """Return a cell as CSV. Text is quoted, with an apostrophe first where it looks like a formula."""
    if isinstance(cell, str):
        guard = "'" if cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r")) else ""
        return '"' + guard + cell.replace('"', '""') + '"'
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    return "" if cell is None else repr(cell + 0.0).removesuffix(".0")
