"""Validate a case without solving it, and list every problem."""

import argparse
import gc
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from forebay.case.case import Case
    from forebay.case.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="the folder that holds case.yaml")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help="override a key of case.yaml, as in sddp.seed=2; may be repeated",
    )


def execute(args: argparse.Namespace) -> int:
    _import_quickly()
    from forebay.ingest.read import check_case

    settings, case = check_case(args.case, args.overrides)
    for warning in case.warnings:
        print(f"Warning: {warning}")
    if settings.extends:
        print(f"Layers, the weakest first: {', '.join(settings.extends)}, and the case itself.")
    print(describe(settings, case))
    return 0


def _import_quickly() -> None:
    """Import the reader without dask and pint, which would take as long as all the rest.

    xarray imports both, if it can, the first time that it tests an array's type, and keeps the answer.
    """
    if sys.modules.keys() & {"xarray", "dask", "pint"}:
        return
    gc.disable()  # imports leave little garbage
    sys.modules["dask"] = sys.modules["pint"] = None  # type: ignore[assignment]
    try:
        import_module("forebay.ingest.read")
        import_module("xarray").Dataset(coords={"x": [0]})
    finally:
        # pint is still needed where a unit is converted. It too imports dask if it can.
        del sys.modules["pint"]
        gc.freeze()
        gc.enable()


def describe(settings: "Settings", case: "Case") -> str:
    counts = [
        (case.time.sizes["block"] if settings.studies else 0, "block", "blocks"),
        (case.buses.sizes["bus"], "bus", "buses"),
        (case.hydro.sizes["hydro"], "hydro plant", "hydro plants"),
        (case.thermal.sizes["thermal"], "thermal plant", "thermal plants"),
        (case.gas_nodes.sizes["gas_node"], "gas node", "gas nodes"),
        (case.power_nodes.sizes.get("power_node", 0), "power node", "power nodes"),
        (case.regimes.sizes.get("regime", 0), "regime", "regimes"),
        (len(settings.profiles), "profile", "profiles"),
        (len(settings.studies), "study", "studies"),
    ]
    parts = ", ".join(f"{count} {one if count == 1 else many}" for count, one, many in counts if count)
    stages = settings.horizon.stages
    span = f"{stages} {settings.horizon.step}{'' if stages == 1 else 's'} from {settings.horizon.start}"
    span += f" (the last {settings.horizon.repeat} recurring for ever)" if settings.horizon.repeat else ""
    return f"{settings.name} is valid: {span if settings.studies else 'no monthly plan'}, {parts}."
