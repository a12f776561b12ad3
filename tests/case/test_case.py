import re
from dataclasses import fields, replace
from pathlib import Path

import pytest

from forebay.case.case import Case
from forebay.case.schema import ASSET_TABLES, TABLES
from forebay.ingest.read import check_case

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/reference/case-format.md").read_text(encoding="utf-8")
DATASETS = [field.name for field in fields(Case) if field.name != "warnings"]


@pytest.mark.parametrize("name", ["mixed", "gas-check"])
def test_a_case_survives_saving_with_its_text_and_empty_tables(tmp_path, name):
    case = replace(check_case(ROOT / "tests/cases" / name)[1], warnings=("São João", "two"))
    case.save(tmp_path / "case.nc")
    loaded = Case.load(tmp_path / "case.nc")
    assert loaded.warnings == case.warnings
    for table in DATASETS:
        before, after = getattr(case, table), getattr(loaded, table)
        assert after.identical(before), table
        assert all(after[key].dtype.kind == before[key].dtype.kind for key in before.variables), table
        assert all({"units", "long_name"} <= set(variable.attrs) for variable in after.values()), table


def test_the_schema_refers_only_to_what_exists():
    assert set(ASSET_TABLES) <= set(DATASETS)
    for table in TABLES.values():
        for column in table.columns:
            assert {column.copies, column.at_least, column.at_most} <= {None, *table.headings}
            assert column.refers_to in (None, "regimes", *ASSET_TABLES)


def test_the_pages_example_is_a_valid_case(tmp_path):
    for name, content in re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).write_text(content)
    (tmp_path / "changes.csv").write_text(re.search(r"```csv\n(table,.*?)```", PAGE, re.DOTALL)[1])
    _, case = check_case(tmp_path)
    assert case.thermal["max_mw"][:, 0].values.tolist() == [60, 30]
    assert case.inflows["probability"].values.tolist() == [[1, 0], [0.7, 0.3]]
    assert case.warnings == ()
