"""Months that a later one has followed. They stay as they were published."""

from collections.abc import Collection
from pathlib import Path

from forebay.case.settings import Settings
from forebay.errors import InputError
from forebay.runs.months import Origin, damaged_files, is_finished, month_folders
from forebay.runs.run import Run

_FILES_NAMED = 3


def is_published(out: Path, listed: Collection[Path]) -> bool:
    """Return whether the month is published.

    `listed` are the output folders of all the cases in the config, which may be yet to run.
    """
    if out not in month_folders(out.parent) or not is_finished(out):
        return False
    done = [folder for folder in month_folders(out.parent) if (folder / "summary.json").is_file()]
    return any(
        other.parent == out.parent and len(other.name) == len(out.name) and other.name > out.name
        for other in (*listed, *done)
        if other.name[:4].isdigit()
    )


def last_output(case: Path, results: Path) -> Path | None:
    """Return where a case's latest results are, for one whose `case.yaml` no longer says."""
    months = [month for folder in results.glob("*/") for month in month_folders(folder)]
    made = [
        month
        for month in months
        if (origin := Origin.load(month)).case and (month / origin.case).resolve() == case.resolve()
    ]
    return max(made, key=lambda month: month.name, default=None)


def difference(case: Path, settings: Settings | None, out: Path) -> str | None:
    """Return a line if a published month's results or case are not what they were.

    `settings` is None if they are faulty.
    """
    remedy = f"To run it again: --config republish={out.name}"
    if damaged := damaged_files(out):
        return f"{out} stays as published, though its {damaged[0]} is damaged or has been edited. {remedy}"
    before = Origin.load(out).inputs
    try:
        now = Run(case, settings, out).inputs if settings else None
    except (InputError, OSError):
        now = None
    if now is None:
        change = "can no longer be read"
    elif before and (names := sorted({name for name, _ in before.items() ^ now.items()})):
        more = f" and {len(names) - _FILES_NAMED} more" if len(names) > _FILES_NAMED else ""
        change = f"has changed ({', '.join(names[:_FILES_NAMED])}{more})"
    else:
        return None
    return f"{out} stays as published, though {case} {change}. {remedy}"
