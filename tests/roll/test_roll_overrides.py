"""Rolling a case that was run with `--set`."""

import pytest

import forebay
from forebay.cli import main
from forebay.ingest.config.read import load_settings
from months import write_month


def test_overrides_find_the_results_and_stay_in_the_new_case(tmp_path, results_of, capsys):
    case = write_month(tmp_path, 1, studies="{base: &plain {gas: integrated}, v1.5: *plain}")
    keys = case / "case.yaml"
    written = keys.read_text()
    keys.write_text(written.replace("name: test", "name: short").replace("stages: 2", "stages: 1"))
    results_of(case, tmp_path / "out")
    keys.write_text(written)
    command = ["roll", str(case), str(tmp_path / "b"), "--results", str(tmp_path / "out")]

    assert main([*command[:2], str(tmp_path / "out/case.nc/b"), *command[3:]]) == 2
    assert "case.nc is a file" in capsys.readouterr().err
    assert main(command) == 2
    assert "the same `--set`" in capsys.readouterr().err
    assert main([*command, "--set", "name=short", "--set", "studies.v1.5.risk.cvar_weight=0.5"]) == 0
    assert "had a length of 1" in " ".join(capsys.readouterr().out.split())
    new = load_settings(tmp_path / "b")
    assert (new.name, new.horizon.start, new.horizon.stages) == ("short", "2027-02", 2)
    assert [study.risk.cvar_weight for study in new.studies.values()] == [0, 0.5]

    opened = forebay.open_case(case, {"name": "short", "horizon.stages": 1, "sddp.gap": 1e-05})
    settings = opened.roll(tmp_path / "c", tmp_path / "out").settings
    assert (settings["name"], settings["horizon"]["stages"], settings["sddp"]["gap"]) == ("short", 1, 1e-05)
    assert "had a length" not in str(settings["notes"])


def test_a_fault_of_the_new_keys_names_no_row_of_the_copy_and_leaves_no_folder(tmp_path, rolled, monkeypatch):
    case = write_month(tmp_path, 1)
    monkeypatch.setattr("forebay.ingest.checks.studies.MAX_TREE_PATHS", 2)
    with pytest.raises(forebay.InputError, match=r"case\.yaml, key simulation\.scenarios"):
        rolled(case, to=tmp_path / "new/er/b")
    assert not (tmp_path / "new").exists()
