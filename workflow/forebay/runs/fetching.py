"""Fetches the downloads of a case. That comes before its jobs are planned, whose fingerprints need them."""

import logging
import sys
from multiprocessing.pool import ThreadPool
from pathlib import Path

from forebay.case.downloads import Remote
from forebay.case.settings import Settings
from forebay.downloads.cache import VARIABLE, cache_folder, cached_path, may_have_grown, remotes_of
from forebay.errors import InputError, Problem
from forebay.ingest.formats.sources import layer_folders

_AT_ONCE = 2


def fetch_missing(case: Path, settings: Settings, refresh: bool = False) -> list[Remote]:
    """Fetch and return what the cache lacks, and the files of a year that is not over.

    With `refresh`, all files without a checksum count as missing.
    """
    wanted = {
        remote.key: remote
        for remote in remotes_of(settings)
        if not cached_path(remote).is_file() or (refresh and not remote.sha256) or may_have_grown(remote)
    }
    if not wanted:
        return []
    if any(cache_folder().is_relative_to(layer.resolve()) for layer in layer_folders(case, settings)):
        message = f"the cache {cache_folder()} is inside the case"
        raise InputError([Problem(VARIABLE, message, "Set it to a folder apart from the case")])
    errors = _fetch_all(list(wanted.values()), refresh)
    if any(isinstance(error, OSError) for error in errors):
        raise OSError("\n".join(map(str, errors)))
    if errors:
        raise InputError(it for error in errors if isinstance(error, InputError) for it in error.problems)
    return list(wanted.values())


def _fetch_all(remotes: list[Remote], refresh: bool) -> list[Exception]:
    """Try every file, show the progress, and return the errors."""
    from forebay.downloads.transfer import fetch, log, renew

    def attempt(remote: Remote) -> Exception | None:
        try:
            if cached_path(remote).is_file() and not refresh and may_have_grown(remote):
                renew(remote)
            else:
                fetch(remote, refresh)
        except (InputError, OSError) as error:
            return error
        return None

    progress, level, propagates = logging.StreamHandler(sys.stdout), log.level, log.propagate
    progress.setFormatter(logging.Formatter("[download] %(message)s"))
    log.addHandler(progress)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        # This pool's threads do not hold up the exit after Ctrl-C.
        with ThreadPool(_AT_ONCE) as pool:
            return [error for error in pool.map(attempt, remotes, chunksize=1) if error is not None]
    finally:
        log.removeHandler(progress)
        log.setLevel(level)
        log.propagate = propagates
