"""Asks whether the pressures allow what a study dispatches."""

import logging
from contextlib import ExitStack

import xarray as xr

from forebay.case.case import Case
from forebay.case.topology import unlimited_nodes
from forebay.files import open_dataset, write_netcdf
from forebay.gas.network import has_pressures
from forebay.gas.pressure_check import check_pressures
from forebay.sddp.solvers.failure import explaining_failures
from forebay.step import Step, run_step

log = logging.getLogger("forebay")


def main(step: Step) -> None:
    case, output = Case.load(step.input["case"]), step.output["pressure_check"]
    if not has_pressures(case):
        if nodes := unlimited_nodes(case):
            log.warning("pressures are not checked: give `max_bar` in gas_nodes for %s", ", ".join(nodes))
        write_netcdf(output, xr.Dataset())
        return
    with ExitStack() as stack, explaining_failures(output.parent):
        names = [name for name in ("simulation", "gas_check") if name in step.input]
        check_pressures(
            output, case, *(stack.enter_context(open_dataset(step.input[name])) for name in names)
        )


if __name__ == "__main__":
    run_step(main)
