import numpy as np
import pytest
import xarray as xr

from forebay.batches import batch_files, share, slices
from forebay.files import load_dataset, write_text
from forebay.gas.check import check_gas
from forebay.ingest.read import check_case
from forebay.job.record import JobRecord
from forebay.model.simulation import merge, simulate
from forebay.runs.run import Run
from forebay.scenarios.paths import simulation_paths
from forebay.sddp.cuts import Policy
from planning import inflows_of, prepare


@pytest.mark.parametrize("count", [401, 600, 2_001, 20_001, 1_000_000])
def test_every_scenario_is_in_one_batch(count):
    batches = len(batch_files("simulate", {"scenarios": count, "sampling": "in-sample"}))
    shares = [share(slices(count, "sampled"), number, batches) for number in range(1, batches + 1)]
    assert 1 < batches <= 100 and all(shares)
    covered = np.concatenate([np.arange(part.start, part.stop) for parts in shares for part in parts])
    assert np.array_equal(covered, np.arange(count))


@pytest.mark.parametrize(
    ("count", "sampling"), [(400, "in-sample"), ("all", "in-sample"), (999, "historical")]
)
def test_a_few_scenarios_a_tree_and_the_history_are_one_job(count, sampling):
    assert batch_files("simulate", {"scenarios": count, "sampling": sampling}) == []


def test_a_batch_is_due_only_until_it_is_done_or_merged(small_case, tmp_path):
    def planned(scenarios):
        settings, _ = check_case(small_case, [f"simulation.scenarios={scenarios}"])
        return Run(small_case, settings, tmp_path / "out")

    def finish(job):
        JobRecord(job.fingerprint, 0.0, 0).save(run.record_file(job))
        for file in job.outputs:
            write_text(run.out / file, "")

    run = planned(450)
    merging = run.job("simulate", "integrated")
    finish(merging.batches[1])
    run.remove_obsolete()
    assert [job.batch for job in merging.batches if job in run.stale()] == [1, 3]
    finish(merging)
    assert not {merging, *merging.batches} & set(run.stale())
    planned(451).remove_obsolete()
    assert not list(run.out.glob("*/batches/*"))


@pytest.mark.parametrize("scenarios", [450, "all"])
def test_merged_batches_equal_one_job(small_case, tmp_path, scenarios):
    """A tree stands for a case with nothing random: two of its three batches are empty."""
    settings, case, models, process = prepare(small_case, f"simulation.scenarios={scenarios}")
    paths = simulation_paths(inflows_of(settings, case), process, settings.simulation, seed=1)
    given = (models, process, Policy.untrained(models.problem, process), paths)
    batches = [tmp_path / f"{number}.nc" for number in (1, 2, 3)]
    for number, path in enumerate(batches, 1):
        simulate(path, *given, batch=(number, 3))
    merge(tmp_path / "merged.nc", models, paths, batches)
    simulate(tmp_path / "whole.nc", *given)
    merged = load_dataset(tmp_path / "merged.nc")
    xr.testing.assert_identical(merged, load_dataset(tmp_path / "whole.nc"))
    drawn = process.stages[1].offsets[paths.choices[:, 1]]
    assert merged["inflow_m3s"].values[:, 1] == pytest.approx(drawn)

    check_gas(tmp_path / "check.nc", case, merged, settings.penalties, seed=1)
    burnt = (merged["gas_burn_dam3_per_day"] * merged["hours"] / 24).sum(["block", "thermal"])
    assert load_dataset(tmp_path / "check.nc")["asked_dam3"].values == pytest.approx(burnt.values)
