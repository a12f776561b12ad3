"""Expands sweeps into studies, and checks the what-if keys of `case.yaml`. Imports no numerical library."""

import math
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from forebay.case.settings import Settings
from forebay.case.what_if import SETTABLE, leaves
from forebay.errors import quote
from forebay.ingest.config.document import ConfigDocument, Fault, Key
from forebay.ingest.findings import listing, suggest

# Stands where a sweep's values go.
MARK = "sweep"
MOST_POINTS = 50
_NAMES = ("table", "name", "column", "layer", "policy", "against", "ends_on", "regime", "point")


def expand_sweeps(document: ConfigDocument) -> list[Fault]:
    """Replace each study that has a `sweep` by one study for each of its values, and return any faults."""
    studies = document.data.get("studies")
    if not isinstance(studies, dict):
        return []
    faults: list[Fault] = []
    points: dict[str, dict[float, str]] = {}
    for name, study in studies.items():
        if isinstance(study, dict) and (study.get("sweep") is not None or any(_marks(study))):
            if fault := _sweep_fault(name, study, studies):
                faults.append((("studies", name, "sweep"), *fault))
                study.pop("sweep", None)
                for section, key in list(_marks(study)):
                    section[key] = "1"
            else:
                points[name] = {value: _point_name(name, value) for value in map(float, study["sweep"])}
    expanded = {}
    for name, study in studies.items():
        if name not in points:
            expanded[name] = study
        for value, own in points.get(name, {}).items():
            expanded[own] = keys = deepcopy(study) | {"sweep": [], "point": {"sweep": name, "value": value}}
            for section, key in list(_marks(keys)):
                section[key] = f"{value:.15g}"
            # Two sweeps over the same values meet point by point.
            for key in ("policy", "against", "ends_on"):
                if isinstance(other := keys.get(key), str):
                    keys[key] = points.get(other, {}).get(value, other)
            _copy_lines(document, name, own)
    document.data["studies"] = expanded
    return faults


def _marks(keys: Any) -> Iterator[tuple[dict[str, Any], str]]:
    if isinstance(keys, list):
        for item in keys:
            yield from _marks(item)
    elif isinstance(keys, dict):
        for key, value in keys.items():
            if key not in (*_NAMES, "without_storage", "sweep"):
                yield from [(keys, key)] if value == MARK else _marks(value)


def _point_name(sweep: str, value: float) -> str:
    return f"{sweep} {value:.15g}"


def _sweep_fault(name: str, study: dict[str, Any], studies: dict[str, Any]) -> tuple[str, str] | None:
    written, example = study.get("sweep"), "as in `sweep: [1.1, 1.2, 1.5]`"
    if written is None:
        return f"is missing, though a value is written as `{MARK}`", f"List the values, {example}"
    try:
        values = [float(item) for item in written] if isinstance(written, list) else []
    except (TypeError, ValueError):
        values = []
    if not values or not all(map(math.isfinite, values)):
        return "is not a list of numbers", f"Write them with decimal points and no units, {example}"
    if len(set(values)) < len(values):
        return "holds a value twice", "Keep one of them, and write decimals with a point"
    if len(values) > MOST_POINTS:
        return f"has {len(values)} values, each of which is a study", f"Keep at most {MOST_POINTS}"
    if not any(_marks(study)):
        return "has nowhere to put its values", f"Write `{MARK}` in place of a number, as in `factor: {MARK}`"
    if taken := [own for value in values if (own := _point_name(name, value)) in studies]:
        return f"makes a study {quote(taken[0])}, and there is one already", "Rename one of them"
    return None


def _copy_lines(document: ConfigDocument, name: str, copy: str) -> None:
    for key in [key for key in document.lines if key[:2] == ("studies", name)]:
        place = ("studies", copy, *key[2:])
        document.lines[place] = document.lines[key]
        if key in document.files:
            document.files[place] = document.files[key]


def link_faults(settings: Settings, written: dict[str, Any]) -> Iterator[Fault]:
    """Yield the faults of each study's `policy`, `against` and the keys that its `set` names.

    `written` has all studies of the file, with those that were dropped as faulty.
    """
    for name, study in settings.studies.items():
        key: Key = ("studies", name)
        for dotted, _ in leaves(study.set):
            if not any(f"{dotted}.".startswith(f"{allowed}.") for allowed in SETTABLE):
                remedy = f"A study may set {listing(SETTABLE, most=20)}; tables take `changes` or `scale`"
                yield (*key, "set", dotted), "cannot differ from study to study", remedy
        links = {link: other for link in ("policy", "against") if (other := getattr(study, link)) is not None}
        for link, other in links.items():
            if other not in settings.studies and other not in written:
                yield (*key, link), *_not_a_study(settings, other)
            elif other == name:
                yield (*key, link), "names the study itself", "Name another study"
        if not all(other in settings.studies and other != name for other in links.values()):
            continue
        if study.policy is not None:
            yield from _policy_faults(settings, name)
        baseline = settings.baseline(name)
        if baseline is not None and not study.comparable(settings.studies[baseline]):
            message = (
                f"cannot be compared with {quote(baseline)}: they differ in `gas` or `deterministic`, "
                "so their costs cover different things"
            )
            remedy = "Add a study that is like this one but alters nothing, or name one under `against`"
            yield (*key, "against") if study.against else key, message, remedy


def _not_a_study(settings: Settings, name: str) -> tuple[str, str]:
    if points := [own for own, it in settings.studies.items() if it.point and it.point.sweep == name]:
        return f"{quote(name)} is a sweep, and so several studies", f"Name {listing(points, 'or')}"
    return f"{quote(name)} is not a study", suggest(name, list(settings.studies))


def _policy_faults(settings: Settings, name: str) -> Iterator[Fault]:
    study, key, trail = settings.studies[name], ("studies", name, "policy"), [name]
    while trail[-1] in settings.studies and (other := settings.studies[trail[-1]].policy) is not None:
        if other in trail:
            loop = " -> ".join(map(quote, [*trail, other]))
            yield key, f"makes a cycle: {loop}", "Remove `policy` from one of them, so that it is trained"
            return
        trail.append(other)
    lender = settings.studies[trail[1]]
    if study.deterministic or lender.deterministic:
        yield key, "cannot go with `deterministic` in either study", "Remove one of the two keys"
    elif study.gas != lender.gas:
        message = f"{quote(trail[1])} has `gas: {lender.gas}`, so its policy values other stores"
        yield key, message, "Give both the same `gas`; a gas-blind policy meets the real gas system anyway"
    if study.risk.averse:
        message = "shapes a training, and a study with `policy` has none"
        yield ("studies", name, "risk"), message, f"Move it to {quote(trail[-1])}"
    if settings.hourly and settings.hourly.study == name:
        yield ("hourly", "study"), "has no policy of its own", "Name a study without `policy`"
