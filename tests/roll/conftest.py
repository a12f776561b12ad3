import json

import pytest
import xarray as xr

from forebay.files import write_netcdf
from forebay.ingest.read import check_case
from forebay.model.simulation import simulate
from forebay.roll.forward import roll
from forebay.roll.plan import COMPARED
from forebay.sddp.paths import all_paths
from planning import plan


def write_results(case, out, solve=False):
    """The files of a run that a roll reads. Without `solve`, from a stand-in plan that moves no storage."""
    if solve:
        made = plan(case)
        (case / "simulation.nc").unlink()
        settings, data, paths = made.settings, made.case, all_paths(made.process, stages=1)
        simulate(out / "base/first_stage.nc", made.models, made.process, made.training.policy, paths)
    else:
        made, (settings, data) = None, check_case(case)
        first = {
            "storage_hm3": data.hydro["initial_hm3"],
            "inflow_m3s": (data.inflows["m3s"] * data.inflows["probability"]).sum("outcome"),
            "gas_storage_dam3": data.gas_storage["initial_dam3"],
        }
        first = xr.Dataset(first).isel(stage=[0]).expand_dims("scenario")
        write_netcdf(
            out / settings.lead_study / "first_stage.nc", first.assign_coords(probability=("scenario", [1.0]))
        )
    write_netcdf(out / "case.nc", xr.DataTree.from_dict({table: getattr(data, table) for table in COMPARED}))
    summary = {"case": settings.name, "start": settings.horizon.start, "studies": {settings.lead_study: {}}}
    (out / "summary.json").write_text(json.dumps(summary))
    return data, made


class Rolled:
    def __init__(self, case, observed=None, to=None, solve=False):
        self.results, self.folder = (
            case.with_name(f"{case.name}-results"),
            to or case.with_name(f"{case.name}+"),
        )
        self.before, self.plan = write_results(case, self.results, solve)
        file = None
        if observed:
            file = case.with_name("observed.csv")
            file.write_text("period,quantity,name,value\n" + observed.replace(";", "\n"))
        self.assumptions = roll(case, self.folder, self.results, file)
        self.said = "\n".join(self.assumptions)
        self.settings, self.case = check_case(self.folder)

    def text(self, file):
        return (self.folder / file).read_text(encoding="utf-8")


@pytest.fixture
def rolled():
    """`rolled(case)` writes results for the case and rolls it. Observed rows have `;` between them."""
    return Rolled


@pytest.fixture(scope="session")
def results_of():
    return write_results
