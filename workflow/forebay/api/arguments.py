"""What the API's functions share in reading their arguments."""

import os
from collections.abc import Iterable
from pathlib import Path

from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import suggest

Folder = str | os.PathLike[str]


def absolute(folder: Folder) -> Path:
    """So that a later change of the working directory changes nothing."""
    return Path(folder).expanduser().resolve()


def refusal(place: object, message: str, remedy: str) -> InputError:
    """Return the error for a fault. `place` is the argument or the file that is at fault."""
    return InputError([Problem(str(place), message, remedy)])


def unknown(place: object, name: object, kind: str, known: Iterable[str]) -> InputError:
    return refusal(place, f"{quote(name)} is not {kind}", suggest(str(name), list(known)))
