"""Input past a limit is refused before it is expanded, and the manual states each limit rightly."""

import re
import struct
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from forebay.case.settings import MAX_TREE_PATHS, Settings
from forebay.case.source import Source
from forebay.errors import InputError
from forebay.importers import archive
from forebay.ingest.checks.sizing import MOST_MIXES
from forebay.ingest.config.what_if_keys import MOST_POINTS
from forebay.ingest.formats import limits, memory
from forebay.ingest.formats.read import read_table
from forebay.ingest.formats.text import read_text
from forebay.ingest.series.read import read_series

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "size-limits.md"
KEYS = "format: 1\nname: small\nhorizon: {start: 2027-01, stages: 2}\n"
NUMBERS = (
    "horizon.stages",
    "horizon.buffer_stages",
    "blocks.count",
    "inflows.outcomes",
    "uncertainty.outcomes",
    "simulation.scenarios",
    "explain.scenarios",
    "balancing.lookahead_steps",
)
# The words that begin each limit's row in the manual.
STATED = {
    "MOST_BYTES": "Bytes of a file",
    "MOST_CELLS": "Cells of a text",
    "MOST_COLUMNS": "Columns",
    "MOST_SHEET_CELLS": "Cells of a sheet",
    "MOST_SHEET_TEXT": "Bytes of text in a sheet",
    "LONGEST_CELL": "Characters in a cell",
    "LONGEST_NAME": "Characters in a name",
    "MOST_FILES": "Files of one",
    "MOST_SERIES": "Series in",
    "MOST_YAML_TEXT": "Bytes of `case.yaml`",
    "LONGEST_YAML_VALUE": "Characters in one value",
    "MOST_YAML_NODES": "Values in `case.yaml`",
    "MOST_YAML_DEPTH": "Depth of keys",
    "MOST_KEY_FAULTS": "Faulty keys",
    "MOST_LAYERS": "Depth of layers",
    "MOST_STUDIES": "Studies",
    "MOST_BLOCKS": "Entries of `blocks",
    "MOST_CASE_VALUES": "Stages x blocks",
}


def test_the_manual_states_every_limit():
    own = {name: it for name, it in vars(limits).items() if name.startswith(("MOST", "LONGEST"))}
    expected = {STATED[name]: value for name, value in own.items()} | {
        "Values of one `sweep`": MOST_POINTS,
        "Paths of the whole tree": MAX_TREE_PATHS,
        "Mixes": MOST_MIXES,
        "Files in an archive": archive.MAX_FILES,
        "Bytes that an archive": archive.MAX_BYTES,
        "Compression": archive.MAX_RATIO,
    }
    sections = Settings.model_json_schema()["$defs"]
    for key in NUMBERS:
        section, name = key.split(".")
        schema = sections[section.title()]["properties"][name]
        expected[f"`{key}`"] = schema.get("anyOf", [schema])[0]["maximum"]
    rows = re.findall(r"^\| (.+?) \| ([\d,]+) \|", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    for words, value in expected.items():
        assert [figure for what, figure in rows if what.startswith(words)] == [f"{value:,}"], words


def test_too_many_columns(fault, tmp_path):
    text = ",".join(["period", *(f"b{at}" for at in range(20_000))]) + "\n"
    text += "".join(f"2027-0{month}" + ",1" * 20_000 + "\n" for month in (1, 2))
    assert "demand.csv: has 20,001 columns, and the limit is 10,000" in fault(demand=text)
    with pytest.raises(InputError, match="has 20,001 columns"):
        read_series(tmp_path, Source(file="demand.csv"))


def test_short_rows_under_a_wide_header(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 100_000)
    (tmp_path / "wide.csv").write_text("a," * 999 + "a\n" + "1,2\n" * 200)
    with pytest.raises(InputError, match="spans 201,000 cells"):
        read_table(tmp_path / "wide.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (">x<", f">{'x' * 200_000}<", "has a cell of at least"),
        (">x<", f">{'x' * 100_000}<", "holds at least 300,0.* bytes of text"),
        ('uniqueCount="1"', 'uniqueCount="4000000000"', "has 4,000,000,000 texts"),
    ],
    ids=["long", "repeated", "announced"],
)
def test_shared_strings(tmp_path, old, new, message):
    with xlsxwriter.Workbook(tmp_path / "small.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["x"] * 3000)
    with (
        zipfile.ZipFile(tmp_path / "small.xlsx") as small,
        zipfile.ZipFile(tmp_path / "large.xlsx", "w") as large,
    ):
        for name in small.namelist():
            large.writestr(name, small.read(name).decode().replace(old, new))
    assert len(read_table(tmp_path / "small.xlsx").lines) == 3000
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "large.xlsx")


def test_a_text_that_a_parquet_file_repeats(tmp_path):
    texts = pa.DictionaryArray.from_arrays([0] * 30_000, ["x" * 100_000])
    pq.write_table(pa.table({"name": texts}), tmp_path / "large.parquet", store_schema=False)
    with pytest.raises(InputError, match="unpacks to at least 3,000,000,000 bytes"):
        read_table(tmp_path / "large.parquet")
    pd.DataFrame({"name": ["a", None]}).to_parquet(tmp_path / "small.parquet")
    assert read_table(tmp_path / "small.parquet").cells.tolist() == [["name"], ["a"]]


def test_a_long_name(fault):
    assert "row 2, column name" in fault(thermal=f"name,bus,max_mw\n{'x' * 1001},town,1\n")


SWEEPS = "".join(f"  s{at}: {{<<: *s}}\n" for at in range(20))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (f"blocks: {{hours: {[1] * 1001}}}", "key blocks.hours: lists 1,001 blocks, and the limit is 1,000"),
        (f"caveats: [&a {'x' * 20_001}, *a]", "key caveats: has a text of 20,001 characters"),
        (f"caveats: [&a {'x' * 20_000}{', *a' * 100}]", "once aliases are written out"),
        ("#" * 2_000_000, "bytes, and the limit is 2,000,000"),
        ("".join(f"k{at}: 1\n" for at in range(201)), "has over 200 faulty keys"),
        (f"studies:\n  s: &s {{sweep: {list(range(50))}}}\n{SWEEPS}", "makes 1,050 studies"),
        (f"value_of_storage: {list(range(1001))}", "key value_of_storage: makes 1,001 studies"),
    ],
    ids=["blocks", "text", "aliases", "bytes", "faults", "sweeps", "stores"],
)
def test_keys(problems, keys, message):
    assert message in "\n".join(map(str, problems(case=KEYS + keys)))


def test_stages_times_blocks_times_assets(fault):
    plants = "name,bus,max_mw\n" + "".join(f"p{at},town,1\n" for at in range(17))
    text = fault("horizon.stages=1200", f"blocks={{hours: {[1] * 1000}}}", thermal=plants)
    assert "thermal.csv: makes 20,400,000 values with its 17 rows, 1,200 stages and 1,000 blocks" in text


def xls(text, cells):
    """Return a workbook of [MS-XLS] in a container of [MS-CFB]. Its `cells` all show one shared text."""

    def record(kind, body):
        return struct.pack("<HH", kind, len(body)) + body

    def part(kind, body):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + body + record(0xA, b"")

    def head(start):
        # A text in two fonts comes first, and the next is wide in its first record alone.
        first = struct.pack("<IIHBH", 2, 2, 1, 8, 1) + b"x" + bytes(4) + struct.pack("<HB", len(text), 1)
        strings = record(0xFC, first + text[:9].encode("utf-16-le"))
        strings += b"".join(
            record(0x3C, b"\0" + text[at : at + 8000].encode()) for at in range(9, len(text), 8000)
        )
        return part(5, record(0x85, struct.pack("<IHBB", start, 0, 1, 0) + b"s") + strings)

    sheet = part(16, b"".join(record(0xFD, struct.pack("<HHHI", *cell, 0, 1)) for cell in cells))
    stream = (head(len(head(0))) + sheet).ljust(512 * 250, b"\0")
    end, free = 0xFFFFFFFE, 0xFFFFFFFF
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += struct.pack("<117I", 2, 2, 0, 4096, end, 0, end, 0, 0, 1, *[free] * 107)
    table = struct.pack("<256I", end - 1, end - 1, end, *range(4, 253), end, *[free] * 3)
    entries = b"".join(
        struct.pack("<64sHBB3I36xIQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, free, free, *rest)
        for name, kind, *rest in (("Root Entry", 5, 1, end, 0), ("Workbook", 2, free, 3, len(stream)))
    )
    return header + table + entries.ljust(512, b"\0") + stream


def test_the_text_and_the_cells_of_an_xls_workbook(tmp_path):
    path, text = tmp_path / "old.xls", "y" * 32_000
    path.write_bytes(xls(text, [(0, 0), (1, 0)]))
    assert read_table(path).cells.tolist() == [[text], [text]]
    path.write_bytes(xls(text, [(row, 0) for row in range(6300)]))
    with pytest.raises(InputError, match="holds at least 201,600,000 bytes of text"):
        read_table(path)
    path.write_bytes(xls(text, [(0, 0), (59_999, 999)]))
    with pytest.raises(InputError, match="spans at least 60,000,000 cells"):
        read_table(path)


def test_a_file_within_the_limits_that_would_not_fit_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "room", lambda: 25_000_000)
    (tmp_path / "long.csv").write_text("time,mw\n" + "2027-01-01,1\n" * 299_999)
    pd.DataFrame({"mw": [0.0] * 600_000}).to_parquet(tmp_path / "long.parquet")
    with xlsxwriter.Workbook(tmp_path / "long.xlsx") as book:
        book.add_worksheet().write(5999, 99, 1)
    for name in ("long.csv", "long.parquet", "long.xlsx"):
        for read in (read_table, lambda path: read_series(tmp_path, Source(file=path.name))):
            with pytest.raises(InputError, match=r"MB of memory for .*600,000 cells, and the limit is 25 MB"):
                read(tmp_path / name)


def test_cells_are_counted_before_a_text_is_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 3000)
    (tmp_path / "long.csv").write_text("1,5;2,5\n" * 1500)
    assert read_text(tmp_path / "long.csv").content.count("\n") == 1500
    (tmp_path / "long.csv").write_text("1,5;2,5\n" * 1501)
    with pytest.raises(InputError, match="has at least 3,002 cells"):
        read_table(tmp_path / "long.csv")
