"""A user's own constraints, as the files of a layer that extends the case."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Literal

import yaml

from forebay.api.arguments import refusal
from forebay.ingest.config.document import FILE

_MARK = "# Written by Forebay's with_constraints, which replaces this folder's files when called again.\n"
_HEADINGS = {
    "constraints.csv": ("name", "min", "max", "per", "penalty"),
    "constraint_terms.csv": ("constraint", "variable", "asset", "factor"),
    "changes.csv": ("table", "name", "column", "from", "to", "value"),
}


@dataclass(frozen=True)
class Constraint:
    """`min` <= the sum of factor x variable <= `max`. `terms` maps each (variable, asset) to its factor.

    It holds in each block, or with `per="stage"` for the stage's mean; and in every stage, or in `periods`,
    which are the first and the last. It is soft, at `penalty` or else at the case's own.
    """

    name: str
    terms: Mapping[tuple[str, str], float]
    _: KW_ONLY
    min: float | None = None
    max: float | None = None
    per: Literal["block", "stage"] = "block"
    periods: tuple[str, str] | None = None
    penalty: float | None = None


def layer_files(keys: Mapping[str, object], constraints: Sequence[Constraint]) -> dict[str, str]:
    """Return the text of each file. What they say is left to the reader of cases to check."""
    own: list[Sequence[object]] = []
    terms: list[Sequence[object]] = []
    changes: list[Sequence[object]] = []
    for it in constraints:
        _check_shape(it)
        limits = {"min": _cell(it, it.min), "max": _cell(it, it.max)}
        always = ("", "") if it.periods else limits.values()
        own.append([it.name, *always, it.per, _cell(it, it.penalty)])
        terms += [[it.name, *term, _cell(it, factor)] for term, factor in it.terms.items()]
        if it.periods:
            changes += [["constraints", it.name, side, *it.periods, x] for side, x in limits.items() if x]
    tables = zip(_HEADINGS.items(), (own, terms, changes), strict=True)
    document = _MARK + yaml.safe_dump(dict(keys), sort_keys=False, allow_unicode=True)
    return {FILE: document} | {file: _csv([headings, *rows]) for (file, headings), rows in tables}


def require_free(folder: Path) -> None:
    """Only a layer that was written here may be replaced."""
    held = {path.name for path in folder.glob("[!.]*")}
    ours = (folder / FILE).is_file() and (folder / FILE).read_bytes().startswith(_MARK.strip().encode())
    if folder.is_file() or (held and not (ours and held <= {FILE, *_HEADINGS})):
        raise refusal(folder, "is in use and is left as it is", "Name a new or empty folder")


def _check_shape(it: Constraint) -> None:
    place = f"constraint {it.name}"
    if not isinstance(it.terms, Mapping) or not it.terms or not all(map(_is_pair, it.terms)):
        remedy = 'Write them as in `{("thermal_mw", "coal"): 1}`'
        raise refusal(place, "its terms are not a factor for each (variable, asset)", remedy)
    if None in it.terms.values():
        raise refusal(place, "one of its factors is None", "Give a number")
    if it.periods is not None and not _is_pair(it.periods):
        remedy = 'Write them as in `("2027-01", "2027-06")`'
        raise refusal(place, "its periods are not a first and a last", remedy)


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _cell(it: Constraint, number: float | None) -> str:
    if number is None:
        return ""
    try:
        value = float(number)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        remedy = "Give a finite number, and leave out a limit that does not apply"
        raise refusal(f"constraint {it.name}", f"{number!r} is not a number that it can hold", remedy)
    # Where the case's files have decimal commas, 1.234 would be over a thousand.
    return f"{value!r}0" if f"{value!r}"[-4:-3] == "." else f"{value!r}"


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
