"""The starter gas layer, copied once for the user to edit and keep from one import to the next."""

import shutil
import tempfile
from pathlib import Path

from forebay.errors import InputError, Problem
from forebay.files import is_unused
from forebay.importers.draft import move_into_place
from forebay.runs.layout import ROOT

BRAZIL_GAS = ROOT / "resources" / "layers" / "brazil-gas"


def attach_gas_layer(layer: Path) -> bool:
    """Copy the starter layer to `layer`, whole or not at all. Return False if a layer is there already."""
    if (layer / "case.yaml").is_file():
        return False
    if not is_unused(layer):
        remedy = "Name a new or empty folder for the starter layer, or add a case.yaml with `format: 1`"
        raise InputError([Problem(str(layer), "is not a layer: it has no case.yaml", remedy)])
    try:
        layer.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=layer.parent) as scratch:
            partial = Path(scratch, "layer")
            partial.mkdir()
            # Contents only: an installation's files may be read-only, and the copy is there to be edited.
            for file in BRAZIL_GAS.iterdir():
                shutil.copyfile(file, partial / file.name)
            move_into_place(partial, layer)
    except OSError as error:
        message = f"the gas layer cannot be written here ({error.strerror})"
        raise InputError([Problem(str(layer), message, "Name a folder that you may write to")]) from error
    return True
