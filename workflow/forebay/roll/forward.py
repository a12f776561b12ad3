"""From a case and its results to the next period's case."""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from forebay.case.schema import STOCKS
from forebay.errors import InputError, Problem
from forebay.files import require_unused
from forebay.importers.draft import move_into_place
from forebay.ingest.config.document import FILE
from forebay.ingest.findings import series
from forebay.ingest.parse.periods import period_text
from forebay.ingest.read import check_case
from forebay.roll.changes import extend_changes
from forebay.roll.history import HistoryUpdate
from forebay.roll.keys import Keys, mover, relative
from forebay.roll.move import Rollover
from forebay.roll.observed import read_record
from forebay.roll.plan import read_plan
from forebay.roll.regimes import carry_regime
from forebay.roll.series import extend_series
from forebay.roll.sheets import Sheets
from forebay.roll.state import carry_state
from forebay.runs.months import STATE

_NOT_COPIED = (".git", ".hg", ".svn", ".snakemake", ".venv", "__pycache__")


def roll(
    case: Path,
    new_case: Path,
    results: Path,
    observed: Path | None = None,
    overrides: Sequence[str] = (),
    regime: str | None = None,
) -> list[str]:
    """Write the case that starts one stage later, whole or not at all. Returns what it assumed.

    `results` is the folder of a finished run of `case`, and `observed` a table of observations.
    `overrides` are those of `--set`, which the new case keeps. `regime` is that of the new start, if known.
    Raises `InputError`, having written nothing, where any of them is at fault or `new_case` is in use.
    """
    require_unused(new_case)
    if new_case.resolve().is_relative_to(case.resolve()):
        remedy = "Name a folder beside the case"
        raise InputError([Problem(str(new_case), f"lies within {case}, which is never written to", remedy)])
    move = Rollover.of(case, overrides)
    plan = read_plan(results, move)
    record = read_record(move, observed)

    sheets = Sheets(move)
    unobserved = carry_state(move, plan, record, sheets)
    carry_regime(move, sheets, regime)
    HistoryUpdate(move, record, sheets).extend(plan)
    record.write(sheets)
    extend_series(move, sheets)
    extend_changes(move, sheets)
    move.assumptions += _left_as_it_was(move)
    released = sheets.release_files()

    target = new_case.resolve()
    files = [(path, released.get(path, path.name)) for path in _files(case, ())]
    # Beside the new case, so that paths out of it lead where they will afterwards.
    partial = target.with_name(f".partial-{secrets.token_hex(6)}")
    made = [folder for folder in partial.parents if not folder.exists()]
    partial.mkdir(parents=True)
    try:
        for path, name in files:
            if name is not None:
                (folder := partial / path.parent.relative_to(case)).mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, folder / name)
        sheets.write(partial)
        for inner in _documents(move, partial):
            keys = Keys(case / inner)
            for text in overrides if inner == Path() else ():
                keys.override(text)
            keys.rebase(mover(case, target, inner, released))
            if inner == Path():
                keys.advance(move.start, relative(results, target), move.assumptions, bool(unobserved))
            keys.write(partial / inner)
        _verify(partial, new_case, move)
        move_into_place(partial, target)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        with suppress(OSError):  # they are empty only after a failure
            for folder in made:
                folder.rmdir()
    return move.assumptions


def _files(folder: Path, trail: tuple[Path, ...]) -> Iterator[Path]:
    """Yield all that the folder holds, through links too, but for results and the state of tools."""
    trail = (*trail, folder.resolve())
    for path in sorted(folder.iterdir()):
        if path.name in _NOT_COPIED or path.name.startswith((".partial-", "~$")):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not any(it.is_relative_to(path.resolve()) for it in trail):
            yield from () if _holds_results(path) else _files(path, trail)


def _holds_results(folder: Path) -> bool:
    return (folder / "summary.json").is_file() or (folder / STATE).is_dir()


def _documents(move: Rollover, partial: Path) -> set[Path]:
    """Return the folders of the copy whose `case.yaml` is read, from the case's own."""
    layers = [
        *move.settings.extends,
        *(study.layer for study in move.settings.studies.values() if study.layer),
    ]
    paths = [Path(os.path.normpath(layer)) for layer in layers]
    inner = [path for path in paths if not path.is_absolute() and ".." not in path.parts]
    return {Path(), *(path for path in inner if (partial / path / FILE).is_file())}


def _left_as_it_was(move: Rollover) -> list[str]:
    settings, sentences = move.settings, []
    loads = [name for name, entry in settings.series.items() if entry.table != "inflow_history"]
    if loads:
        rates = {name: settings.series[name].growth for name in loads}
        named = [
            f"{name} ({f'growing {100 * rate:g}% a year' if rate else 'no growth'})"
            for name, rate in rates.items()
        ]
        sentences.append(
            "Raw series are as they were, and dates that they lack repeat an earlier year: "
            f"{series(named, most=20)}."
        )
    finals = [(table, stock.final) for table, stock in STOCKS.items() if stock.final]
    ends = [
        name for table, it in finals for name in move.tables[table]["name"][move.tables[table].filled(it)]
    ]
    if ends and not settings.horizon.repeat:
        sentences.append(
            f"The final levels of {series(ends)} now hold at the end of {period_text(move.new.periods[-1])}."
        )
    if altered := [name for name, study in settings.studies.items() if study.is_what_if]:
        sentences.append(f"What the studies {series(altered)} alter keeps its dates, and was not extended.")
    if steps := [name for name in ("balancing", "sizing") if getattr(settings, name)]:
        sentences.append(f"The dates and starting levels of {series(steps)} are as they were.")
    return sentences


def _verify(partial: Path, new_case: Path, move: Rollover) -> None:
    try:
        check_case(partial)
    except InputError as error:
        message = f"was not written, as the case would have the faults below once it starts in {move.start}"
        first = Problem(str(new_case), message, f"Put them right in {move.folder}, and roll again")
        # The copy's keys stand in other rows than the case's.
        faults = [replace(it, row=None) if it.file == FILE else it for it in error.problems]
        raise InputError([first, *faults]) from None
