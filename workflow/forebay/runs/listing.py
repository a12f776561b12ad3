"""From the cases that the config lists to the runs that they ask for, each month after the one before."""

import glob
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from forebay.case.settings import Settings
from forebay.errors import InputError, Problem
from forebay.ingest.config.read import draft_settings, load_settings
from forebay.ingest.findings import Findings
from forebay.ingest.formats.sources import layer_folders
from forebay.runs.config import FILE, Config, Entry, check_entry, with_alerts
from forebay.runs.fetching import fetch_missing
from forebay.runs.layout import EXAMPLES
from forebay.runs.published import difference, is_published, last_output
from forebay.runs.run import Run, results_folder


@dataclass
class Listing:
    runs: list[Run] = field(default_factory=list)
    # The output folders of the months that stay as they are.
    published: list[Path] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _ListedCase:
    """`settings` is None if they are faulty, and then `out` may be unknown."""

    entry: Entry
    settings: Settings | None
    out: Path | None
    matched: bool


def load_runs(config: Config, check: bool, fetch: bool = False) -> Listing:
    """With `check`, each case that has work to do is validated in full before any job starts."""
    listing, problems = Listing(), []
    cases = _without_replaced_examples(_cases(config, listing.notices))
    folders = [case.out.resolve() for case in cases if case.out]
    if not cases:
        listing.notices.append(f"Warning: no folder matches the `cases` of {FILE}.")
    asked = _asked_again(config, folders)
    for case in sorted(cases, key=lambda case: case.settings.horizon.start if case.settings else ""):
        if case.out and (out := case.out.resolve()) not in asked and is_published(out, folders):
            listing.published.append(case.out)
            if check and (line := difference(case.entry.path, case.settings, case.out)):
                listing.notices.append(line)
            continue
        try:
            run = _load_run(case, config, listing.runs, check, fetch)
            _require_usable_folder(run, listing.runs)
            listing.runs.append(run)
            listing.notices += run.warnings + (run.damage_warnings() if check else [])
        except InputError as error:
            if len(cases) > 1:
                message = f"the case {case.entry.path} has faults"
                problems.append(Problem(FILE, message, "Mend those that follow"))
            problems += error.problems
    if problems:
        raise InputError(problems)
    return listing


def _cases(config: Config, notices: list[str]) -> list[_ListedCase]:
    """A pattern passes over cases that are listed before it or by name, and layers that cannot run alone."""
    patterns = [it for it in config.cases if glob.has_magic(str(it.path)) and not it.path.exists()]
    seen = {entry.path.resolve() for entry in config.cases}
    cases = []
    for entry in config.cases:
        if entry not in patterns:
            cases.append(_read(entry, config, matched=False))
            continue
        if entry.out:
            message = f"the cases of the pattern {entry.path} cannot share one `out`"
            raise InputError([Problem(FILE, message, "Remove it, or list each case by name")])
        for path in sorted(map(Path, glob.glob(str(entry.path)))):  # noqa: PTH207 (the pattern may be absolute)
            if path.is_dir() and path.resolve() not in seen:
                seen.add(path.resolve())
                if (path / "case.yaml").exists():
                    cases.append(_read(entry.model_copy(update={"path": path}), config, matched=True))
                else:
                    notices.append(f"Warning: {path} has no case.yaml, and is passed over.")
    layers = {
        layer.resolve()
        for case in cases
        if case.settings
        for layer in layer_folders(case.entry.path, case.settings)[:-1]
    }
    return [it for it in cases if it.out or not it.matched or it.entry.path.resolve() not in layers]


def _without_replaced_examples(cases: list[_ListedCase]) -> list[_ListedCase]:
    """A copy from `forebay init` has its example's name and start, and takes that example's place."""
    own = [it for it in cases if it.entry.path.resolve().parent.parts[-2:] != EXAMPLES.parts[-2:]]
    taken = {it.out.resolve() for it in own if it.out}
    return [it for it in cases if it in own or not it.out or it.out.resolve() not in taken]


def _read(entry: Entry, config: Config, matched: bool) -> _ListedCase:
    findings = Findings()
    with suppress(InputError):
        draft = draft_settings(entry.path, entry.set, findings)
        if draft.sound("name") and draft.sound("horizon", "start"):
            out = entry.out or results_folder(config.results, draft.settings)
            return _ListedCase(entry, None if findings.problems else draft.settings, out, matched)
    return _ListedCase(entry, None, entry.out or last_output(entry.path, config.results), matched)


def _asked_again(config: Config, folders: list[Path]) -> set[Path]:
    asked = set()
    for name in config.republish:
        named = {it for it in folders if name in ("all", it.name, f"{it.parent.name}/{it.name}")}
        if not named and name != "all":
            remedy = "Give a listed case's start, as in `2027-01` or `<case>/2027-01`, or `all`"
            raise InputError([Problem(FILE, f"no listed case starts in {name}", remedy, column="republish")])
        asked |= named
    return asked


def _load_run(case: _ListedCase, config: Config, earlier: list[Run], check: bool, fetch: bool) -> Run:
    entry = case.entry
    if case.settings is None:
        check_entry(entry)  # lists the tables' faults along with those of the keys
    settings = with_alerts(case.settings or load_settings(entry.path, entry.set), config.alerts)
    if fetch:
        fetch_missing(entry.path, settings)
    coming = {run.out.resolve(): run.identity for run in earlier}
    run = Run(
        entry.path, settings, case.out or results_folder(config.results, settings), config.report, coming
    )
    try:
        # Telling what is stale reads every result, which a cluster's job must not.
        has_work = run.jobs and check and run.stale()
    except OSError:
        check_entry(entry)  # says which file cannot be read
        raise
    if has_work and not run.was_checked():
        check_entry(entry)
    return run


def _require_usable_folder(run: Run, earlier: list[Run]) -> None:
    run.require_apart(FILE)
    for other in earlier:
        if other.out.resolve() == run.out.resolve():
            message = f"two cases would both write to {run.out}: {other.case} and {run.case}"
            remedy = "Give one of them another name, start or `out`, or take it off the list"
            raise InputError([Problem(FILE, message, remedy)])
    if set("{}<>") & set(str(run.out)):
        message = f"Snakemake would read the brackets in the output folder {run.out} as a pattern"
        raise InputError([Problem(FILE, message, "Choose a folder without them, or use `forebay run --out`")])
