"""What a job leaves behind to say which inputs it worked on and how it ended."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from forebay.files import write_text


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

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> "JobRecord | None":
        """Return the record, or None if it is absent or unreadable."""
        try:
            return cls(**json.loads(path.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None
