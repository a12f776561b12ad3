"""What a job leaves behind to say which inputs it worked on, how it ended and what it wrote."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

from forebay.files import Stamp, file_digest, stamp_of, write_text


@dataclass(frozen=True)
class JobRecord:
    """`status` is the job's exit status, or None while it runs and after it was killed."""

    fingerprint: str
    started: float
    status: int | None = None
    message: str = ""
    # Measured on Linux, with the job's worker processes: their sum, and the peak of the largest.
    cpu_seconds: float = 0.0
    peak_mb: float = 0.0
    # The size and the digest of each file that it wrote, by its path from the record's folder.
    written: dict[str, tuple[int, str]] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> "JobRecord | None":
        """Return the record, or None if it is absent or unreadable."""
        try:
            keys = json.loads(path.read_text(encoding="utf-8"))
            written = {name: (size, digest) for name, (size, digest) in keys.pop("written", {}).items()}
            return cls(**keys, written=written)
        except (OSError, ValueError, TypeError, AttributeError):
            return None

    def altered(self, path: Path, by_size: bool = False) -> list[Path]:
        """Return the files that are gone, or not as the job wrote them. `path` is the record's own."""
        files = {Path(os.path.normpath(path.parent / name)): it for name, it in self.written.items()}
        return [
            file
            for file, (size, digest) in files.items()
            if not (stamp := stamp_of(file))
            or stamp[0] != size
            or not (by_size or _digest(file, stamp) == digest)
        ]


def describe(files: Iterable[Path], record: Path) -> dict[str, tuple[int, str]]:
    """Return `written` for a record at this path."""
    names = {Path(os.path.relpath(file, record.parent)).as_posix(): file for file in files}
    return {name: (file.stat().st_size, file_digest(file)) for name, file in names.items()}


@cache
def _digest(file: Path, stamp: Stamp) -> str | None:
    """Return the file's digest, which one process computes once for each `stamp`."""
    try:
        return file_digest(file)
    except OSError:
        return None
