import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from forebay.errors import InputError
from forebay.ingest.formats import limits
from forebay.ingest.formats.read import read_frame, read_table


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for place, value in cells.items():
            sheet[place] = value
    book.save(path)
    return path


def refusal(path, **options):
    with pytest.raises(InputError) as raised:
        read_table(path, **options)
    return str(raised.value)


def test_a_sheet_keeps_its_row_numbers_whatever_the_ending(tmp_path):
    cells = {"B3": " time", "C3": "mw", "B5": dt.datetime(2027, 1, 2), "C5": 1.234}
    cells |= {"B6": dt.datetime(2027, 1, 2, 1), "C6": "2,5", "B7": "x", "C7": "#N/A"}
    grid = read_table(workbook(tmp_path / "load.csv", data=cells))
    assert grid.cells.T.tolist() == [
        ["time", "2027-01-02 00:00:00", "2027-01-02 01:00:00", "x"],
        ["mw", "1.234", "2.5", "#N/A"],
    ]
    assert (grid.lines.tolist(), grid.typed, grid.sheet) == ([3, 5, 6, 7], True, "data")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"B2": "=1+1"}, "sheet data, row 2, column B: has a formula with no stored value"),
        ({"B2": "#DIV/0!"}, "sheet data, row 2, column B: holds the error `#DIV/0!`"),
        ({"XFD1048576": 1}, "Delete the stray cells"),
        ({"A2": 0.5, "A3": "1,234"}, "row 3: `1,234` is stored as text"),
    ],
)
def test_faulty_sheets(tmp_path, cells, expected):
    assert expected in refusal(workbook(tmp_path / "a.xlsx", data={"A1": "mw"} | cells))


def test_choosing_a_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", North={"A1": 1}, South={"A1": 2})
    assert read_table(path, sheet="south").cells.tolist() == [["2"]]
    assert "several sheets" in refusal(path)
    assert "Did you mean `South`?" in refusal(path, sheet="Suoth")


def test_open_document(tmp_path):
    def sheet(repeats):
        spaces = " ".join(
            f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table")
        )
        cell = f'office:value-type="float" office:value="1.5" table:number-columns-repeated="{repeats}"'
        row = f'<table:table-row table:number-rows-repeated="{repeats}">'
        row += f"<table:table-cell {cell}/></table:table-row>"
        table = f'<office:spreadsheet><table:table table:name="s">{row}</table:table></office:spreadsheet>'
        with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml", f"<office:document-content {spaces}>{table}</office:document-content>"
            )
        return tmp_path / "a.ods"

    assert read_table(sheet(2)).cells.tolist() == [["1.5", "1.5"]] * 2
    assert "Delete the stray cells" in refusal(sheet(9000))


def test_netcdf_is_long_with_its_units(tmp_path):
    values = np.array([[0.1, 2], [np.nan, 4]], dtype="float32")
    coordinates = {"time": pd.date_range("2027-01-01", periods=2), "bus": ["a", "b"]}
    xr.Dataset({"load": (("time", "bus"), values, {"units": "GW"})}, coordinates).to_netcdf(tmp_path / "a.nc")
    assert list(read_frame(tmp_path / "a.nc")) == ["time", "bus", "load [GW]"]
    assert read_table(tmp_path / "a.nc").cells[1:, 1:].tolist() == [
        ["a", "0.1"],
        ["b", "2"],
        ["a", ""],
        ["b", "4"],
    ]


def test_parquet_keeps_its_index_and_zone(tmp_path):
    times = pd.date_range("2027-01-01", periods=2, freq="h", tz="Europe/Zurich")
    pd.DataFrame({"a": [1.0, 2.0]}, times).to_parquet(tmp_path / "a.parquet")
    assert read_frame(tmp_path / "a.parquet")["time"].tolist() == times.tolist()
    assert read_table(tmp_path / "a.parquet").cells[2].tolist() == ["2027-01-01 01:00:00+01:00", "2"]


@pytest.mark.parametrize("ending", ["xlsx", "parquet", "nc"])
def test_damaged_and_oversized_files(tmp_path, monkeypatch, ending):
    path, frame = tmp_path / f"a.{ending}", pd.DataFrame({"a": np.zeros(2000)})
    {"xlsx": frame.to_excel, "parquet": frame.to_parquet, "nc": frame.to_xarray().to_netcdf}[ending](path)
    monkeypatch.setattr(limits, "MOST_CELLS", 1000)
    monkeypatch.setattr(limits, "MOST_BYTES", path.stat().st_size)
    assert ("unpacks to" if ending == "xlsx" else "cells, and the limit is 1,000") in refusal(path)
    path.write_bytes(path.read_bytes()[:500])
    assert "is damaged" in refusal(path)


def test_text_by_another_name_and_web_pages(tmp_path):
    (tmp_path / "a.xls").write_bytes("nó\tmw\nSé\t1\n".encode("cp1252"))
    grid = read_table(tmp_path / "a.xls")
    assert grid.cells[1].tolist() == ["Sé", "1"] and "Windows-1252" in grid.warning and not grid.typed
    (tmp_path / "a.csv").write_text("<!DOCTYPE html><p>Sign in")
    assert "is a web page" in refusal(tmp_path / "a.csv")
