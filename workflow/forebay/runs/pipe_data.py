"""Whether a case may have pipe constants. Jobs are planned before its tables are read."""

import re
from collections.abc import Iterable
from pathlib import Path

from forebay.ingest.formats.sources import candidates, name_parts

_HEADINGS = re.compile(rb"weymouth|diameter", re.IGNORECASE)
_TEXT, _HEAD_BYTES = ("csv", "tsv", "txt"), 1 << 16


def may_have_pipe_constants(layers: Iterable[Path]) -> bool:
    """False only if every table is text, and none has a heading that a constant could come from."""
    return any(_may_have(path) for layer in layers for path in candidates(layer) if path.is_file())


def _may_have(path: Path) -> bool:
    if name_parts(path)[1] not in _TEXT:
        return True
    with path.open("rb") as file:
        # Without its zero bytes, a heading in UTF-16 reads as in ASCII.
        return bool(_HEADINGS.search(file.read(_HEAD_BYTES).replace(b"\0", b"")))
