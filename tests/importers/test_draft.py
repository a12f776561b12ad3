"""What a draft writes is what the case reader gets back."""

import numpy as np
import pandas as pd
import pytest

from forebay.errors import InputError
from forebay.importers.draft import CaseDraft
from forebay.ingest.read import check_case

MONTHS = pd.period_range("2030-11", periods=38, freq="M")
SETTINGS = {
    "format": 1,
    "name": "draft",
    "horizon": {"start": "2030-11", "stages": len(MONTHS)},
    "blocks": {"shares": [0.25, 0.75]},
}


@pytest.fixture
def draft():
    draft = CaseDraft()
    draft.add("buses", pd.DataFrame({"name": ["a", "b"], "deficit_cost_per_mwh": 100}))
    draft.add("demand", pd.DataFrame({"period": MONTHS, "bus": "a", "mw": 1}))
    draft.add("lines", pd.DataFrame([{"name": "ab", "from_bus": "a", "to_bus": "b", "max_mw": 5}]))
    return draft


@pytest.mark.parametrize(
    ("values", "rows"),
    [(np.full(38, 5), 0), (np.repeat([5, 7], 19), 1), (MONTHS.month.to_numpy(), 11), (np.arange(38) + 9, 38)],
)
def test_changes_are_few_and_read_back(draft, tmp_path, values, rows):
    draft.change("lines", "ab", "max_mw", pd.Series(values, MONTHS))
    assert len(draft.table("changes")) == rows
    draft.change("lines", "ab", "max_mw", pd.Series(5, MONTHS), block=2)
    draft.write(tmp_path / "case", SETTINGS)
    limits = check_case(tmp_path / "case", [])[1].lines["max_mw"].sel(line="ab").values
    np.testing.assert_array_equal(limits, np.column_stack([values, np.full(38, 5)]))


def test_a_folder_in_use_is_left_alone(draft, tmp_path):
    (tmp_path / "buses.csv").write_text("mine")
    for taken in (tmp_path, tmp_path / "buses.csv"):
        with pytest.raises(InputError, match="is in use"):
            draft.write(taken, SETTINGS)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_an_empty_folder_keeps_its_hidden_files(draft, tmp_path):
    (tmp_path / "case" / ".git").mkdir(parents=True)
    draft.write(tmp_path / "case", SETTINGS)
    assert {".git", "case.yaml", "lines.csv"} <= {file.name for file in (tmp_path / "case").iterdir()}


def test_a_failed_write_leaves_nothing(draft, tmp_path):
    draft.change("lines", "no such line", "max_mw", pd.Series(1, MONTHS))
    with pytest.raises(KeyError):
        draft.write(tmp_path / "case", SETTINGS)
    assert not list(tmp_path.iterdir())
