"""Where fetched files are kept: outside every case, in a folder for each file."""

import os
import re
from datetime import date
from pathlib import Path

from platformdirs import user_cache_path

from forebay.case.downloads import PREFIX, Remote
from forebay.case.settings import Settings
from forebay.errors import InputError, Problem, quote

VARIABLE = "FOREBAY_CACHE"


def cache_folder() -> Path:
    return Path(os.environ.get(VARIABLE) or user_cache_path("forebay")).expanduser().resolve()


def cached_path(remote: Remote) -> Path:
    return cache_folder() / remote.key / remote.file_name


def may_have_grown(remote: Remote) -> bool:
    """Return whether the cached file was fetched before its year's last data can have been published."""
    if remote.sha256 or remote.year is None:
        return False
    return date.fromtimestamp(cached_path(remote).stat().st_mtime) < date(remote.year + 1, 2, 1)


def remotes_of(settings: Settings) -> list[Remote]:
    return [remote for name, download in settings.downloads.items() for remote in download.remotes(name)]


def downloaded_files(reference: str) -> list[Path]:
    """Return the files behind a `download:NAME` that the settings have pinned."""
    found = re.fullmatch(rf"{PREFIX}(.*)#((?:[0-9a-f]{{20}},?)+)", reference)
    if not found:
        message = f"{quote(reference)} names no download"
        raise InputError([Problem("case.yaml", message, "Add it under `downloads`", column="series")])
    files = [sorted((cache_folder() / key).glob("[!.]*")) for key in found[2].split(",")]
    if not all(files):
        remedy = "Fetch it with `forebay fetch CASE`; `forebay run` does so by itself"
        raise InputError([Problem("case.yaml", "is not fetched yet", remedy, column=f"downloads.{found[1]}")])
    return [paths[0] for paths in files]
