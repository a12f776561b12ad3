"""What an output folder says of itself, whatever has become of its case and of Forebay's code since."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from forebay.files import write_text
from forebay.job.record import JobRecord
from forebay.runs.digests import value_digest

STATE = Path(".snakemake", "forebay")
PLANNED = STATE / "planned.json"
_ORIGIN = STATE / "origin.json"
_START = re.compile(r"\d{4}-\d\d(-\d\d)?")
_BATCH = re.compile(r"[a-z_]+_batch\d+(\..*)?")


@dataclass(frozen=True)
class Origin:
    """The case as it was when its last run began. `case` is its path from the output folder."""

    case: str = ""
    inputs: dict[str, str] = field(default_factory=dict)
    lead_study: str = ""
    language: str = "en"
    caveats: list[str] = field(default_factory=list)
    format: int = 1

    def save(self, out: Path) -> None:
        write_text(out / _ORIGIN, json.dumps(asdict(self)))

    @classmethod
    def load(cls, out: Path) -> "Origin":
        known = read_mapping(out / _ORIGIN)
        return cls(
            **{key: known[key] for key, usual in asdict(cls()).items() if type(known.get(key)) is type(usual)}
        )


def month_folders(parent: Path) -> list[Path]:
    """Return the folders that are named as a horizon's start, the earliest first."""
    return sorted(path for path in parent.glob("[0-9]*") if _START.fullmatch(path.name) and path.is_dir())


def read_summary(out: Path) -> dict[str, Any]:
    """Return the folder's summary, which is empty if it is missing or damaged."""
    summary = read_mapping(out / "summary.json")
    return summary if isinstance(summary.get("studies"), dict) else {}


def is_finished(out: Path, but: tuple[str, ...] = ()) -> bool:
    """Return whether the last run that began there did all its jobs, but for those named in `but`.

    Results that were copied without their records count as finished if they have a summary.
    """
    for name, fingerprint in read_mapping(out / PLANNED).items():
        if name not in but and not _BATCH.fullmatch(name):
            record = JobRecord.load(out / STATE / f"{name}.json")
            if record is None or (record.status, record.fingerprint) != (0, fingerprint):
                return False
    return (out / "summary.json").is_file()


def damaged_files(out: Path) -> list[Path]:
    """Return the results, from the output folder, whose sizes are not those that their jobs wrote.

    Their content is not read, as every command asks this of all earlier months.
    """
    paths = [out / STATE / f"{name}.json" for name in read_mapping(out / PLANNED)]
    records = {path: record for path in paths if (record := JobRecord.load(path))}
    files = (file for path, record in records.items() for file in record.altered(path, by_size=True))
    return sorted(Path(os.path.relpath(file, out)) for file in files if file.exists())


def plan_identity(fingerprints: Mapping[str, str]) -> str:
    """Return a digest of all that a later month reads, given the jobs' fingerprints by name.

    The simulations descend from the case, the inflows, the stage problems and the policies. Thresholds,
    titles and the like stay out, so that they train no later month again.
    """
    return value_digest(sorted(pair for pair in fingerprints.items() if pair[0].startswith("simulate.")))


def stored_identity(out: Path) -> str:
    planned = read_mapping(out / PLANNED)
    return plan_identity(planned) if planned else value_digest(read_summary(out).get("studies"))


def read_mapping(file: Path) -> dict[str, Any]:
    """Return the JSON object in a file, which is empty if the file is missing or damaged."""
    try:
        found = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return {}
    return found if isinstance(found, dict) else {}
