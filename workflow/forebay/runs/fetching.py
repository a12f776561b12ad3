"""Runs the download rule. It is a workflow of its own, as every other job's fingerprint needs its files."""

import json
import os
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from forebay.case.downloads import Remote
from forebay.case.settings import Settings
from forebay.downloads.cache import VARIABLE, cache_folder, cached_path, remotes_of
from forebay.errors import InputError, Problem
from forebay.ingest.formats.sources import layer_folders
from forebay.receipts import Receipt
from forebay.runs.layout import ROOT
from forebay.runs.processes import supervise

_AT_ONCE = 2


def fetch_missing(case: Path, settings: Settings, refresh: bool = False) -> list[Remote]:
    """Returns what was fetched. With `refresh`, files without a checksum count as missing."""
    wanted = {
        remote.key: remote
        for remote in remotes_of(settings)
        if not cached_path(remote).is_file() or (refresh and not remote.sha256)
    }
    if not wanted:
        return []
    if any(cache_folder().is_relative_to(layer.resolve()) for layer in layer_folders(case, settings)):
        message = f"the cache {cache_folder()} is inside the case"
        raise InputError([Problem(VARIABLE, message, "Set it to a folder apart from the case")])
    # Jobs run in another folder, where a relative setting would mean another cache.
    os.environ[VARIABLE] = str(cache_folder())
    with tempfile.TemporaryDirectory(prefix="forebay-") as scratch:
        folder = Path(scratch)
        for key, remote in wanted.items():
            request = {"remote": asdict(remote), "refresh": refresh}
            (folder / f"{key}.request").write_text(json.dumps(request), encoding="utf-8")
        command = [sys.executable, "-P", "-m", "snakemake", "--cores", str(_AT_ONCE), "--keep-going"]
        command += ["--snakefile", str(ROOT / "workflow" / "rules" / "download.smk"), "--scheduler", "greedy"]
        log = folder / "snakemake.log"
        with log.open("wb") as chatter:
            status = supervise(command, folder, chatter)
        if status:
            receipts = [Receipt.load(folder / f"{key}.json") for key in wanted]
            failed = [receipt for receipt in receipts if receipt and receipt.status != 0]
            causes = "\n".join(receipt.message or "A download was killed." for receipt in failed)
            if failed and all(receipt.status == 2 for receipt in failed):
                raise InputError(
                    Problem(**fields)
                    for file in sorted(folder.glob("*.problems"))
                    for fields in json.loads(file.read_text(encoding="utf-8"))
                )
            raise OSError(causes or log.read_text(encoding="utf-8", errors="replace")[-2000:])
    return list(wanted.values())
