"""Finds the files that hold a case's tables and series. It opens none, and imports no numerical library."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from forebay.case.downloads import PREFIX
from forebay.case.schema import TABLES
from forebay.case.settings import Settings
from forebay.case.source import Source
from forebay.downloads.cache import cache_folder, downloaded_files
from forebay.errors import InputError
from forebay.ingest.findings import nearest
from forebay.ingest.parse.names import identifier

WORKBOOKS = ("xlsx", "xlsm", "xls", "ods")
READ = ("csv", "tsv", "parquet", "nc", *WORKBOOKS)
_NOT_READ = ("gz", "zip", "xlsb", "")
# Hidden files, a spreadsheet's lock files, and the user's own.
IGNORED = (".", "~", "_", "note")


def series_files(folder: Path, source_file: str) -> list[Path]:
    """Return the files that a path, a glob or a `download:NAME` stands for. Raises if it is not fetched."""
    if source_file.startswith(PREFIX):
        return downloaded_files(source_file)
    for written in dict.fromkeys([source_file, source_file.replace("\\", "/")]):
        pattern = os.path.expanduser(written)  # noqa: PTH111 (leaves an unknown `~name` as it is)
        if (folder / pattern).is_file():
            return [folder / pattern]
        # Path.glob takes no absolute pattern.
        paths = (folder / name for name in glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        if files := [path for path in paths if path.is_file() and not path.name.startswith("~$")]:
            return sorted(files, key=natural_order)
    return []


def used_by(folder: Path, sources: Iterable[Source]) -> Iterator[tuple[Path, str | None]]:
    """Yield each existing file of these sources, with its sheet. The series' reader reports missing ones."""
    for source in sources:
        with suppress(InputError):
            yield from ((path, source.sheet) for path in series_files(folder, source.file))


def layer_folders(folder: Path, settings: Settings) -> list[Path]:
    """Return the folders that the case extends, then its own, then any layer of the study being read."""
    return list(dict.fromkeys([*(folder / layer for layer in settings.extends), folder]))


def source_files(folder: Path, settings: Settings) -> list[Path]:
    """Return every file other than `case.yaml` whose content decides how the case is read."""
    layers = layer_folders(folder, settings)
    tables = [path for layer in layers for path in candidates(layer) if not _is_stray(layer, path)]
    return sorted({*tables, *(path for path, _ in used_by(folder, settings.series.values()))})


def profile_files(folder: Path, settings: Settings) -> list[Path]:
    """Return the files that the entries of `profiles` name."""
    return sorted({path for path, _ in used_by(folder, settings.profiles.values())})


def by_name(folder: Path, files: Iterable[Path]) -> dict[str, Path]:
    """Return the files, sorted, by names that are the same wherever the case and the cache are."""
    cache = cache_folder()

    def name(path: Path) -> str:
        if path.is_relative_to(cache):
            return f"download:{path.parent.name}/{path.name}"
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()

    return dict(sorted((name(path), path) for path in files))


def candidates(folder: Path) -> list[Path]:
    """Return the files that may be tables: those in `folder`, and in its folders named for a table."""
    paths = []
    for path in _listed(folder):
        stem, ending = name_parts(path)
        if path.is_dir() and identifier(path.name) in TABLES:
            paths += [part for part in _listed(path) if name_parts(part)[1] in (*READ, "txt")]
        elif not path.is_dir() and (
            ending in READ
            or (ending == "txt" and (stem in TABLES or numbered_part(stem)))
            or (ending in _NOT_READ and stem.partition(".")[0] in TABLES)
        ):
            paths.append(path)
    return [path for path in paths if path.is_file() or not path.exists()]


def numbered_part(stem: str) -> str | None:
    """Return the table of a name such as `demand_2027`, `demand-2027-01` or `demand_part2`, or None."""
    found = re.fullmatch(r"(.+?)_(?:part_?)?\d[\d_]*", stem)
    return found[1] if found and found[1] in TABLES else None


def near_miss(stem: str, absent: Collection[str]) -> str | None:
    """Return the table of which `stem` is a likely misspelling. `absent` tables match more loosely."""
    return nearest(stem, TABLES, cutoff=0.88) or nearest(stem, absent, cutoff=0.7)


def name_parts(path: Path) -> tuple[str, str]:
    """Return a file's stem and ending, each as an identifier."""
    return identifier(path.stem), identifier(path.suffix[1:])


def natural_order(path: Path) -> list[str]:
    """Return a sort key that puts `part2` before `part10`."""
    return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", path.as_posix())]


def _listed(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir(), key=natural_order) if folder.is_dir() else []
    return [path for path in paths if not path.name.casefold().startswith(IGNORED)]


def _is_stray(folder: Path, path: Path) -> bool:
    """Return whether the name alone shows that the file will not be read."""
    stem, ending = name_parts(path)
    if not path.is_file():
        return True
    return path.parent == folder and not (
        ending in WORKBOOKS or numbered_part(stem) or near_miss(stem, TABLES)
    )
