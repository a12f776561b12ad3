"""Reads the raw series that a source names, from one file or a glob."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from forebay.case.source import Source
from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import listing, suggest
from forebay.ingest.formats.limits import MOST_BYTES, MOST_FILES
from forebay.ingest.formats.memory import refusing_excess
from forebay.ingest.formats.sources import series_files
from forebay.ingest.series.assemble import assemble
from forebay.ingest.series.context import FileContext, UndecidedError, fold
from forebay.ingest.series.layout import SeriesPiece, read_pieces
from forebay.ingest.series.load import load_table
from forebay.ingest.series.raw import RawSeries
from forebay.ingest.series.table import RawTable

Loaded = dict[tuple[Path, str | None, str | None], tuple[RawTable, FileContext]]


def read_series(
    folder: Path,
    source: Source,
    key: str = "",
    wanted: Collection[str] | None = None,
    loaded: Loaded | None = None,
) -> RawSeries:
    """Return the values as the files have them, neither converted nor filled.

    `key` is the source's key in case.yaml, for messages. With `wanted`, only those series are read, and the
    columns come back spelled as they were asked for. Calls that share `loaded` open each file once.
    """
    with refusing_excess(source.file):
        return _read(folder, FileContext(source.file, source, key), wanted, loaded)


def _read(
    folder: Path, context: FileContext, wanted: Collection[str] | None, loaded: Loaded | None
) -> RawSeries:
    paths = find_files(folder, context)
    folded = None if wanted is None else {fold(name) for name in wanted}
    read: dict[Path, tuple[list[SeriesPiece], list[str]]] = {}
    for last_try in (False, True):
        for path in paths:
            if path not in read:
                own = replace(context, file=_shown(path, folder), notes=[], repairs=[])
                try:
                    read[path] = read_pieces(_table(path, own, loaded), own, folded, len(paths) > 1)
                except UndecidedError:
                    if last_try or len(paths) == 1:
                        raise
                    continue
                context.notes += own.notes
                context.repairs += dict.fromkeys(own.repairs)
    pa.default_memory_pool().release_unused()  # the files' text, which Arrow would otherwise hold on to
    pieces = _named([piece for path in paths for piece in read[path][0]])
    known = [name for path in paths for name in read[path][1] if name] + [piece.name for piece in pieces]
    raw = assemble(_chosen(pieces, list(dict.fromkeys(known)), wanted, context), context)
    files = [f"{len(paths):,} files: {listing(path.name for path in paths)}"] if len(paths) > 1 else []
    return replace(raw, description=tuple(dict.fromkeys(files + context.notes)))


def _table(path: Path, context: FileContext, loaded: Loaded | None) -> RawTable:
    if loaded is None:
        return load_table(path, context)
    if (key := (path, context.source.sheet, context.source.encoding)) not in loaded:
        own = replace(context, notes=[], repairs=[])
        loaded[key] = load_table(path, own), own
    table, own = loaded[key]
    context.notes += own.notes
    context.repairs += own.repairs
    return table


def find_files(folder: Path, context: FileContext) -> list[Path]:
    """Return the source's files in the order of their names. A name that exists is never taken as a glob."""
    pattern = context.source.file
    path = folder / pattern
    paths = series_files(folder, pattern)
    if not paths:
        if path.is_dir():
            raise context.error("is a folder", f"Name a file, or several as in `{pattern.rstrip('/')}/*.csv`")
        beside = sorted(file.name for file in path.parent.glob("*") if file.is_file())
        remedy = f"Correct `{context.key}.file`" if context.key else "Correct the name"
        raise context.error("matches no file", suggest(path.name, beside, remedy))
    size = sum(path.stat().st_size for path in paths)
    if len(paths) > MOST_FILES or size > MOST_BYTES:
        message = f"matches {len(paths):,} files, and the limit is {MOST_FILES:,}"
        if size > MOST_BYTES:
            message = f"has {size:,} bytes, and the limit is {MOST_BYTES:,}"
        raise context.error(message, "Keep only the years and series that the case needs")
    return paths


def _shown(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name


def _named(pieces: list[SeriesPiece]) -> list[SeriesPiece]:
    """Return the pieces, with those that have no label named after their files.

    Files that cover the same times are different series, and others are parts of one.
    """
    bare = [piece for piece in pieces if not piece.name]
    if not bare:
        return pieces
    stems = [Path(piece.file).stem for piece in bare]
    walls = np.concatenate([piece.wall for piece in bare])
    if len(bare) > 1 and len(np.unique(walls)) > 0.75 * len(walls):
        stems = [os.path.commonprefix(stems).rstrip("0123456789_- ") or "value"] * len(bare)  # noqa: RUF071
    names = iter(stems)
    return [piece if piece.name else replace(piece, name=next(names)) for piece in pieces]


def _chosen(
    pieces: list[SeriesPiece], known: list[str], wanted: Collection[str] | None, context: FileContext
) -> dict[str, list[SeriesPiece]]:
    """Return the pieces of each wanted series. Raises `InputError` if one is missing, empty or ambiguous."""
    by_name: dict[str, list[SeriesPiece]] = {}
    for piece in pieces:
        by_name.setdefault(fold(piece.name), []).append(piece)
    by_alias: dict[str, list[SeriesPiece]] = {}
    for piece in pieces if wanted else ():
        for alias in set(map(fold, piece.aliases)):
            by_alias.setdefault(alias, []).append(piece)
    series, problems, empty = {}, [], []
    for name in [same[0].name for same in by_name.values()] if wanted is None else wanted:
        found = by_name.get(fold(name)) or by_alias.get(fold(name), [])
        held = [replace(piece, name=name) for piece in found if not np.isnan(piece.values).all()]
        units = {fold(piece.unit): piece.unit for piece in held if piece.unit}
        if not found:
            problems.append(
                (f"has no series {quote(name)}", f"It has {listing(known, most=30)}. Use one of these names")
            )
        elif len({fold(piece.name) for piece in found}) > len({piece.file for piece in found}):
            problems.append(
                (f"{quote(name)} may mean {listing((p.name for p in found), 'or')}", "Write the name in full")
            )
        elif len(units) > 1:
            problems.append(
                (
                    f"gives {quote(name)} in {listing(units.values())}",
                    "Read files with different units separately",
                )
            )
        elif held:
            series[name] = held
        elif wanted is None:
            empty.append(name)
        else:
            problems.append((f"has no values for {quote(name)}", "Leave that series out"))
    if empty:
        context.assume(f"Series without any value were left out: {listing(empty, most=20)}.", len(empty))
    if not problems and not series:
        problems.append(("has no values", "Check that the download is complete"))
    if problems:
        raise InputError(Problem(context.file, message, remedy) for message, remedy in problems)
    return series
