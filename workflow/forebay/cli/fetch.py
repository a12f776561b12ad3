"""Fetch the files that a case names under `downloads`, and say where they are kept."""

import argparse

from forebay.cli import check


def add_arguments(parser: argparse.ArgumentParser) -> None:
    check.add_arguments(parser)
    parser.add_argument("--refresh", action="store_true", help="fetch the files without a checksum anew")


def execute(args: argparse.Namespace) -> int:
    from forebay.downloads.cache import cached_path, remotes_of
    from forebay.files import file_digest
    from forebay.ingest.config.read import load_settings
    from forebay.runs.fetching import fetch_missing

    settings = load_settings(args.case, args.overrides)
    fetch_missing(args.case, settings, args.refresh)
    for remote in remotes_of(settings):
        path = cached_path(remote)
        print(f"{remote.name}: {path}\n  sha256: {file_digest(path)}")
    if not settings.downloads:
        print(f"{settings.name} has no downloads.")
    return 0
