"""The results of the plan before, which training starts from and the report compares with."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from forebay.case.settings import Settings
from forebay.runs.months import damaged_files, is_finished, month_folders, read_summary, stored_identity


@dataclass(frozen=True)
class Previous:
    """`identity` changes with the results, and not with their place."""

    folder: Path
    identity: str


def find_previous(
    case: Path, settings: Settings, out: Path, coming: Mapping[Path, str]
) -> tuple[Previous | None, list[str]]:
    """Return the plan before, and warnings.

    `coming` has the identities that this command gives to other folders.
    """
    if settings.previous is False or not settings.studies:
        return None, []
    out = out.resolve()
    if settings.previous:
        found, said = _named((case / settings.previous).resolve(), settings, out, coming)
        return found, [f"Warning: {case / 'case.yaml'}, key previous: {text}." for text in said]
    warnings: list[str] = []
    for folder in _earlier_siblings(out, settings, coming):
        if (fault := _fault(folder, coming)) is None:
            return _previous(folder, coming), warnings
        warnings.append(f"Warning: {folder} {fault}, so {settings.horizon.start} does not follow it.")
    return None, warnings


def _named(
    folder: Path, settings: Settings, out: Path, coming: Mapping[Path, str]
) -> tuple[Previous | None, list[str]]:
    """A path that a roll wrote goes astray when a folder moves, and stale when the start is moved by hand."""
    earlier = [it for it in _earlier_siblings(out, settings, coming) if _fault(it, coming) is None]
    said = []
    if not folder.exists() and folder not in coming and (moved := out.with_name(folder.name)) in earlier:
        said.append(f"{folder} does not exist, so {moved} is followed. Mend the path, or remove the key")
        folder = moved
    if fault := "is this run's own output folder" if folder == out else _fault(folder, coming):
        outcome = "so training starts cold and the report compares with nothing"
        return None, [f"{folder} {fault}, {outcome}. Run that month first, or mend the path"]
    if folder in earlier[1:] and is_finished(earlier[0]):
        said.append(f"{folder} is followed, though {earlier[0].name} is later. Remove the key to follow that")
    return _previous(folder, coming), said


def _earlier_siblings(out: Path, settings: Settings, coming: Mapping[Path, str]) -> Iterator[Path]:
    """Yield the earlier results, the latest first.

    Weeks follow weeks and months follow months, of a case of the same name.
    """
    start = settings.horizon.start
    siblings = {*month_folders(out.parent), *(folder for folder in coming if folder.parent == out.parent)}
    for folder in sorted(siblings - {out}, reverse=True):
        earlier = len(folder.name) == len(start) and folder.name[:4].isdigit() and folder.name < start
        if earlier and (folder in coming or read_summary(folder).get("case", settings.name) == settings.name):
            yield folder


def _fault(folder: Path, coming: Mapping[Path, str]) -> str | None:
    if folder in coming:
        return None
    if not folder.is_dir():
        return "is no folder" if folder.exists() else "does not exist"
    if not is_finished(folder, but=("summarise", "report")):
        return "holds no finished results"
    if damaged := [file for file in damaged_files(folder) if file.suffix == ".nc"]:
        return f"has a damaged {damaged[0]}"
    return None if read_summary(folder) else "has a damaged summary.json"


def _previous(folder: Path, coming: Mapping[Path, str]) -> Previous:
    return Previous(folder, coming.get(folder) or stored_identity(folder))
