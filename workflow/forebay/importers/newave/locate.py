"""Finds the one deck in a folder or zip, however deep it lies."""

from pathlib import Path

from forebay.errors import InputError, Problem
from forebay.importers.archive import UnpackBudget, unpack

_MARKS = ("caso.dat", "arquivos.dat", "dger.dat")
_MAX_ZIP_DEPTH = 3
_MAX_FOLDER_DEPTH = 6


def locate(source: Path, scratch: Path) -> tuple[Path, str]:
    """Return the deck's folder, and what messages call it. Zips are unpacked below `scratch`."""
    if not source.exists():
        raise InputError([Problem(str(source), "does not exist", "Name a NEWAVE deck: a zip or a folder")])
    decks = _search(source, str(source), scratch, UnpackBudget(), 0)
    if not decks:
        message = "holds no NEWAVE deck: there is no dger.dat, arquivos.dat or caso.dat in it"
        raise InputError(
            [Problem(str(source), message, "Name the deck's zip, or the folder with those files")]
        )
    if len(decks) > 1:
        message = f"holds {len(decks)} decks: {', '.join(shown for _, shown in decks)}"
        raise InputError([Problem(str(source), message, "Name one of them, after unpacking if need be")])
    return decks[0]


def _search(
    source: Path, shown: str, scratch: Path, allowance: UnpackBudget, depth: int
) -> list[tuple[Path, str]]:
    if source.is_file():
        if depth == _MAX_ZIP_DEPTH:
            message = f"lies within {depth} other zips"
            raise InputError([Problem(shown, message, "Unpack the deck yourself and name its folder")])
        folder = scratch / str(allowance.files)
        allowance.files -= 1
        folder.mkdir()
        unpack(source, folder, shown, allowance)
        source, depth = folder, depth + 1
    decks, zips = _walk(source, _MAX_FOLDER_DEPTH)
    found = [(deck, str(shown / deck.relative_to(source))) for deck in decks]
    if not found:
        for inner in zips:
            found += _search(inner, str(shown / inner.relative_to(source)), scratch, allowance, depth)
    return found


def _walk(folder: Path, levels: int) -> tuple[list[Path], list[Path]]:
    """Return the folders that hold a deck, and the zips that lie outside them."""
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    if any(entry.name.lower() in _MARKS and entry.is_file() for entry in entries):
        return [folder], []
    decks: list[Path] = []
    zips = [entry for entry in entries if entry.suffix.lower() == ".zip" and entry.is_file()]
    for entry in entries:
        if levels and entry.is_dir() and not entry.is_symlink():
            more_decks, more_zips = _walk(entry, levels - 1)
            decks += more_decks
            zips += more_zips
    return decks, zips
