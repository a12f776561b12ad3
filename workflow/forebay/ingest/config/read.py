"""Reads and checks `case.yaml`. Imports no numerical library, so that the Snakefile starts quickly."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from forebay.case.schema import LARGEST
from forebay.case.section import section_of
from forebay.case.settings import Settings, Study
from forebay.case.what_if import fields_of, with_keys
from forebay.errors import InputError, Problem, quote
from forebay.ingest.config.document import ConfigDocument, Fault, Key, read_format
from forebay.ingest.config.endless_keys import endless_faults
from forebay.ingest.config.key_errors import SWITCH_REMEDY, explain, key_of
from forebay.ingest.config.layers import read_layers
from forebay.ingest.config.series_keys import series_faults
from forebay.ingest.config.what_if_keys import MOST_POINTS, expand_sweeps, link_faults
from forebay.ingest.findings import Findings, listing, nearest, suggest
from forebay.ingest.formats.limits import MOST_BLOCKS, MOST_STUDIES, MOST_YAML_NODES
from forebay.ingest.parse.periods import parse_day, parse_month, period_text
from forebay.ingest.parse.shares import sums_to_one

# What a run writes beside the studies' folders.
_RESERVED_NAMES = ("logs", "data")
_RESERVED_ENDINGS = (".nc", ".json", ".html", ".pdf", ".xlsx", ".csv")
_LONGEST_NAME = 60
# A file's name has up to 255, and those of a study's logs and records add to its own.
_LONGEST_NAME_BYTES = 220
_STAND_INS = {"format": 1, "name": "case"}
_STAND_IN_HORIZON = {"start": "2000-01", "stages": 1}


@dataclass(frozen=True)
class DraftSettings:
    """Settings with stand-ins for the faulty keys, so that the tables can be checked all the same."""

    settings: Settings
    faulty: frozenset[Key]
    document: ConfigDocument
    folder: Path

    def sound(self, *key: str) -> bool:
        """Return whether the key is valid: nothing at, above or below it is a stand-in."""
        return not any(bad[: len(key)] == key[: len(bad)] for bad in self.faulty)

    @property
    def has_stages(self) -> bool:
        """Whether the keys that define the stages and their blocks are all valid."""
        keys = ("start", "step", "stages", "buffer_stages")
        return self.sound("blocks") and all(self.sound("horizon", key) for key in keys)


def load_settings(folder: Path, overrides: Sequence[str] = ()) -> Settings:
    """Return the case's settings, with `KEY=VALUE` overrides applied.

    Raises `InputError` with every fault.
    """
    findings = Findings()
    draft = draft_settings(folder, overrides, findings)
    findings.raise_problems()
    return draft.settings


def draft_settings(folder: Path, overrides: Sequence[str], findings: Findings) -> DraftSettings:
    """Return the settings with stand-ins for faulty keys, whose faults go to `findings`.

    Raises `InputError` only where the file cannot be read at all.
    """
    document = read_layers(folder, overrides, findings)
    read_format(document)
    faulty: set[Key] = set()
    _require_few_studies(document)
    for key, message, remedy in expand_sweeps(document):
        document.report(key, message, remedy)
        faulty.add(key)
    settings = _validated(document, faulty)
    written = document.data.get("studies")
    faults = [*link_faults(settings, written if isinstance(written, dict) else {}), *_set_faults(settings)]
    faults += endless_faults(settings, faulty | {key for key, _, _ in faults})
    for key, message, remedy in faults:
        if not any(key[: len(bad)] == bad for bad in faulty):
            document.report(key, message, remedy)
            faulty.add(key)
    if faults:
        sound = {name: it for name, it in settings.studies.items() if not _lies_in(faulty, name)}
        settings = settings.model_copy(update={"studies": sound or {"base": Study()}})
    findings.problems[:] = sorted(
        _once_for_a_sweep(findings.problems), key=lambda problem: (problem.file == "--set", problem.row or 0)
    )
    return DraftSettings(settings, frozenset(faulty), document, folder)


def _require_few_studies(document: ConfigDocument) -> None:
    """Raise `InputError` if sweeps and `value_of_storage` would make too many studies, or too many keys."""
    studies, stores = document.data.get("studies"), document.data.get("value_of_storage")
    points = {}
    for name, study in studies.items() if isinstance(studies, dict) else ():
        sweep = study.get("sweep") if isinstance(study, dict) else None
        points[name] = len(sweep) if isinstance(sweep, list) and 0 < len(sweep) <= MOST_POINTS else 1
    added = len(stores) if isinstance(stores, list) else 0
    count = sum(points.values()) + added
    values = sum(
        points.get(key[1], 0)
        for key in document.lines
        if key[0] == "studies" and len(key) > 2 and key[2] != "sweep"
    )
    for size, most, what in ((count, MOST_STUDIES, "studies"), (values, MOST_YAML_NODES, "values")):
        if size > most:
            key = "value_of_storage" if 2 * added > count else "studies"
            message = f"makes {size:,} {what}, and the limit is {most:,}"
            raise InputError([document.problem((key,), message, "Split the studies among several cases")])


def _lies_in(faulty: set[Key], study: str) -> bool:
    return any(key[:2] == ("studies", study) for key in faulty)


def _once_for_a_sweep(problems: list[Problem]) -> list[Problem]:
    """Return the problems without the repeats that the points of one sweep cause."""
    firsts: dict[object, Problem] = {}
    for number, it in enumerate(problems):
        inner = re.fullmatch(r"(studies\..+) [-+.\de]*\d(\.\D.*)?", it.column or "")
        firsts.setdefault((it.file, it.row, it.message, inner.groups()) if inner else number, it)
    return list(firsts.values())


def _set_faults(settings: Settings) -> Iterator[Fault]:
    """Yield the faults of each study's `set`, judged as the same keys would be in the file."""
    for name, study in settings.studies.items():
        if study.set:
            keys = settings.model_dump(mode="json", exclude={"studies", "value_of_storage"})
            document = ConfigDocument(Findings(), with_keys(keys, study.set))
            _validated(document, set())
            for it in document.findings.problems:
                yield ("studies", name, "set", it.column or ""), it.message, it.remedy


def _validated(document: ConfigDocument, faulty: set[Key]) -> Settings:
    """Return the settings without their faulty keys, which are reported and added to `faulty`."""
    data = _known_keys(document.data, Settings, (), document, faulty)
    for key, message, remedy in _own_faults(data):
        document.report(key, message, remedy)
        faulty.add(key)
    try:
        Settings.model_validate(data)
    except ValidationError as invalid:
        for error in invalid.errors():
            key = key_of(error, data)
            if not any(key[: len(bad)] == bad for bad in faulty):
                document.report(key, *explain(error, key))
                faulty.add(key)
    return _salvage(data, faulty)


def _known_keys(value: Any, expected: Any, key: Key, document: ConfigDocument, faulty: set[Key]) -> Any:
    """Return `value` without its unknown keys, which are reported, and without its empty ones."""
    if get_origin(expected) is list and section_of(entry := get_args(expected)[0]):
        # A single entry needs no list around it.
        entries = [value] if isinstance(value, dict) else value
        if isinstance(entries, list):
            return [_known_keys(it, entry, (*key, n), document, faulty) for n, it in enumerate(entries)]
    if not isinstance(value, dict) or expected == dict[str, Any]:
        return [value] if isinstance(value, str) and expected == list[str] else value
    if get_origin(expected) is dict:
        inner = get_args(expected)[1]
        empty: object = [] if inner == list[str] else {}
        return {
            name: _known_keys(empty if item is None else item, inner, (*key, name), document, faulty)
            for name, item in value.items()
        }
    if (section := section_of(expected)) is None:
        return value
    fields, kept = fields_of(section), {}
    for name, item in value.items():
        if name not in fields:
            homes = [] if key and isinstance(key[-1], int) else _homes_of(name, Settings)
            remedy = f"Move it to {listing(homes, 'or')}" if homes else suggest(name, list(fields))
            if homes and (near := [it for it in fields if it in name.split("_")]):
                remedy += f", or write {listing(near, 'or')} if you mean that"
            if ":" in name:
                remedy = "Put a space after the colon"
            document.report((*key, name), "is not a known key", remedy)
            if homes:
                faulty.update(tuple(home.split(".")) for home in homes)
            elif (meant := nearest(name.partition(":")[0], fields)) and meant not in value:
                faulty.add((*key, meant))
        elif item is not None:
            kept[name] = _known_keys(item, fields[name].annotation, (*key, name), document, faulty)
        elif _is_switch(fields[name]) and document.lines.get((*key, name)):
            # In a file it could mean either. `--set hourly=` has no line, and turns the step off.
            document.report((*key, name), "has no value", SWITCH_REMEDY)
            kept[name] = {}
            faulty.add((*key, name))
    return kept


def _is_switch(field: FieldInfo) -> bool:
    """Return whether the field is a section whose mere presence asks for something."""
    return field.default is None and section_of(field.annotation) is not None


def _homes_of(name: str, section: Any) -> list[str]:
    """Return the dotted places where a key that was written at the wrong depth belongs."""
    if get_origin(section) is dict:
        return [f"NAME.{home}" for home in _homes_of(name, get_args(section)[1])]
    if (section := section_of(section)) is None:
        return []
    if name in section.model_fields:
        return [name]
    fields = section.model_fields.items()
    return [f"{outer}.{home}" for outer, field in fields for home in _homes_of(name, field.annotation)]


def _own_faults(data: dict[str, Any]) -> list[tuple[Key, str, str]]:
    """Return the faults that types and ranges do not catch, and respell `horizon.start` the standard way."""

    def section(name: str) -> dict[str, Any]:
        return data[name] if isinstance(data.get(name), dict) else {}

    faults: list[tuple[Key, str, str]] = []
    if isinstance(start := section("horizon").get("start"), str):
        weekly = section("horizon").get("step") == "week"
        period, month = parse_day(start) if weekly else parse_month(start), parse_month(start)
        if period is None or month is None or month // 12 > 9000:
            what, form = ("date", "2027-12-20") if weekly else ("month", "2027-01")
            faults.append((("horizon", "start"), f"{quote(start)} is not a {what}", f"Write it as `{form}`"))
        else:
            data["horizon"]["start"] = period_text(period)
    faults += _block_faults(section("blocks"))
    faults += series_faults(data)
    simulation = section("simulation")
    if simulation.get("scenarios") == "all" and simulation.get("sampling") in ("out-of-sample", "historical"):
        message = f"{quote(simulation['sampling'])} cannot go with `scenarios: all`, which is in sample"
        faults.append((("simulation", "sampling"), message, "Give a number of scenarios, or use `in-sample`"))
    if isinstance(encoding := section("reading").get("encoding"), str):
        try:
            "a".encode(encoding).decode(encoding)
        except (LookupError, ValueError):
            remedy = "Use a name such as `windows-1250` or `latin-1`"
            faults.append((("reading", "encoding"), f"{quote(encoding)} is not a known encoding", remedy))
    if data.get("studies") == {} and not {"balancing", "sizing"} & set(data):
        faults.append((("studies",), "is empty", "Name a study, or ask for `balancing` or `sizing`"))
    elif data.get("studies") == {} and data.get("value_of_storage"):
        faults.append((("value_of_storage",), "compares studies, and there are none", "Name a study"))
    seen: dict[str, str] = {}
    for name in section("studies"):
        if fault := _folder_fault(name, seen.setdefault(name.casefold(), name)):
            faults.append(
                (("studies", name), f"cannot name a folder of results: {fault}", "Rename the study")
            )
    return faults


def _block_faults(blocks: dict[str, Any]) -> list[tuple[Key, str, str]]:
    if len(given := [kind for kind in ("shares", "hours", "count") if kind in blocks]) > 1:
        return [
            (("blocks", kind), f"is given together with `{given[0]}`", "Keep one of the two")
            for kind in given[1:]
        ]
    for kind, items in blocks.items():
        if isinstance(items, list) and len(items) > MOST_BLOCKS:
            message = f"lists {len(items):,} blocks, and the limit is {MOST_BLOCKS:,}"
            return [
                (("blocks", kind), message, "Join hours of like load; `hourly` runs a stage hour by hour")
            ]
        try:
            numbers = [float(item) for item in items] if isinstance(items, list) else None
        except (TypeError, ValueError):
            continue
        if numbers == []:
            return [(("blocks", kind), "is empty", "List one number for each block, or leave `blocks` out")]
        if not numbers or not all(number > 0 for number in numbers):
            continue
        if max(numbers) > LARGEST:
            return [(("blocks", kind), f"holds {max(numbers):g}, which is too large", "Check its unit")]
        if kind == "shares" and not sums_to_one(numbers):
            return [(("blocks", kind), f"sum to {sum(numbers):.6g}", "Make them sum to 1, or give `hours`")]
    return []


def is_reserved(name: str) -> bool:
    """Return whether a run writes something else under this name, beside the studies' folders."""
    return name.casefold() in _RESERVED_NAMES or name.casefold().endswith(_RESERVED_ENDINGS)


def _folder_fault(name: str, first_spelling: str) -> str | None:
    odd = [c for c in name if not (c.isalnum() or c in " _.+-" or unicodedata.category(c).startswith("M"))]
    if odd:
        return f"it holds {quote(odd[0])}, and only letters, digits, spaces and `_.+-` are allowed"
    if not name or name[0] in ".- " or name[-1] in ". ":
        return "it must not be empty, begin with `.`, `-` or a space, or end with `.` or a space"
    if len(name) > _LONGEST_NAME:
        return f"it is longer than {_LONGEST_NAME} characters"
    if len(name.encode()) > _LONGEST_NAME_BYTES:
        return f"it takes over {_LONGEST_NAME_BYTES} bytes in UTF-8"
    if is_reserved(name):
        return "a run writes something else under that name"
    if name != first_spelling:
        return f"it differs from {quote(first_spelling)} only in letter case"
    return None


def _salvage(data: dict[str, Any], faulty: set[Key]) -> Settings:
    """Return valid settings, with the faulty keys dropped and stand-ins for those that are required."""
    for key in faulty:
        # Drop the faulty study or key, and no more, so that the rest can still be checked against the tables.
        inner = data.get(str(key[0]))
        if len(key) > 1 and isinstance(inner, dict):
            inner.pop(key[1], None)
        if len(key) == 1 or not inner or not isinstance(inner, dict):
            data.pop(str(key[0]), None)
    data = _STAND_INS | data | {"horizon": _STAND_IN_HORIZON | data.get("horizon", {})}
    try:
        return Settings.model_validate(data)
    except ValidationError as invalid:
        # A section cannot do without a key that it requires.
        broken = {error["loc"][0] for error in invalid.errors()}
        return Settings.model_validate({key: value for key, value in data.items() if key not in broken})
