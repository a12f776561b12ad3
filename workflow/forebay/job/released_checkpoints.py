"""Tells which training a checkpoint of version 0.1 is from.

Such a checkpoint holds only its job's fingerprint, and the first run after an upgrade replaces the stage
problems and inflows for which that stands. So the run first sets them aside, with their own fingerprints.
"""

import hashlib
import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from forebay.files import atomic, write_text

CHECKPOINT = "checkpoint.nc"
_KEPT, _FINGERPRINTS = "checkpoint.inputs", "fingerprints.json"
# What went into the fingerprint of a training in version 0.1: its code, and these keys in this order.
_CODE_DIGEST = "d4e8b7f44b1e543914117a53765e886cde5018e64b797c77477a545ea19ea7c7"
_SECTIONS = {
    "sddp": ("seed", "stop", "gap", "max_iterations", "time_limit_s", "lanes", "warm_start"),
    "risk": ("cvar_weight", "cvar_tail"),
}
_OTHER_KEYS = ("deterministic", "study", "previous")
_INPUTS = ("stages", "inflows")
_RECORD_FIELDS = {"fingerprint", "started", "status", "message"}


def keep_inputs(study: Path, inputs: Mapping[str, tuple[Path, Path]]) -> None:
    """Copies the inputs of the study's checkpoint, if version 0.1 made them.

    `inputs` has, by name, each input of the training and the record of the job that makes it.
    """
    if not (study / CHECKPOINT).is_file():
        return
    fingerprints = [_released_fingerprint(*inputs[name]) for name in _INPUTS]
    if all(fingerprints):
        (study / _KEPT / _FINGERPRINTS).unlink(missing_ok=True)
        for name in _INPUTS:
            with atomic(study / _KEPT / f"{name}.nc") as partial:
                shutil.copyfile(inputs[name][0], partial)
        write_text(study / _KEPT / _FINGERPRINTS, json.dumps(fingerprints))


def kept_training(
    study: Path, settings: Mapping[str, Any], fingerprint: str
) -> tuple[dict[str, Path], dict[str, Any]] | None:
    """Returns the kept inputs and those of `settings` that version 0.1 had, if they give `fingerprint`."""
    try:
        upstream = json.loads((study / _KEPT / _FINGERPRINTS).read_bytes())
    except (OSError, ValueError):
        return None
    known = {section: {key: settings[section][key] for key in keys} for section, keys in _SECTIONS.items()}
    known |= {key: settings[key] for key in _OTHER_KEYS if key in settings}
    if hashlib.sha256(json.dumps([_CODE_DIGEST, known, upstream]).encode()).hexdigest() != fingerprint:
        return None
    return {name: study / _KEPT / f"{name}.nc" for name in _INPUTS}, known


def discard_inputs(study: Path) -> None:
    shutil.rmtree(study / _KEPT, ignore_errors=True)


def _released_fingerprint(file: Path, record: Path) -> str | None:
    """Returns the fingerprint of a file, if a job of version 0.1 finished it. Later records hold more."""
    with suppress(OSError, ValueError, AttributeError):
        fields = json.loads(record.read_bytes())
        if fields.keys() == _RECORD_FIELDS and fields["status"] == 0 and file.is_file():
            return str(fields["fingerprint"])
    return None
