"""Puts what pydantic finds wrong with a key into a message and a remedy. Imports no numerical library."""

import re
from collections.abc import Mapping
from typing import Any

from forebay.case.hourly import LOADS
from forebay.errors import quote
from forebay.ingest.config.document import Key
from forebay.ingest.findings import suggest

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
SWITCH_REMEDY = "Write its keys beneath it, indented, or `{}` for the defaults. To go without it, remove it"
_TARIFF = "Give each price by the hour at which it begins, as in `{0: 80, 18: 200, 21: 80}`"
# For the keys of `hourly` and `sizing` whose entries are single values.
_ENTRIES = {
    **dict.fromkeys(LOADS, "Give each name its profile, as in `{NAME: PROFILE}`"),
    "tariff": _TARIFF,
    "weekend_tariff": _TARIFF,
    "power_curve_kw": "Give the output by wind speed, as in `{3: 0, 12: 2000, 25: 2000}`",
}


def key_of(error: Mapping[str, Any], data: Any) -> Key:
    """Return the key of a pydantic error, without the names that it adds for the branches of a union."""
    key: Key = ()
    for part in error["loc"]:
        if not isinstance(data, list if isinstance(part, int) else dict):
            break
        key = (*key, part)
        data = data.get(part) if isinstance(data, dict) else data[part]
    return key


def explain(error: Mapping[str, Any], key: Key) -> tuple[str, str]:
    """Return the message and the remedy for a pydantic error."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    shown = (
        "a group of keys"
        if isinstance(value, dict)
        else "a list"
        if isinstance(value, list)
        else quote(value)
    )
    if kind == "missing":
        examples = {
            "format": "1",
            "horizon": "{start: 2027-01, stages: 12}",
            "start": "2027-01",
            "stages": "12",
            "file": "raw/load.csv",
            "table": "demand",
            "value": "0",
            "factor": "1.1",
        }
        return "is missing", f"Add it, as in `{key[-1]}: {examples.get(str(key[-1]), 'example')}`"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
        return f"{shown} is not one of the choices", suggest(str(value), choices)
    if bound := next((name for name in _BOUNDS if name in context), None):
        hint = ", as in 0.1 for 10%" if context[bound] == 1 and bound == "le" else ""
        return f"{shown} is out of range", f"Make it {_BOUNDS[bound]} {context[bound]:.15g}{hint}"
    if kind.startswith("date_"):
        return f"{shown} is not a day", "Write it as `2027-01-31`, with no time"
    if kind == "dict_type" and key[-1] in _ENTRIES:
        return f"{shown} does not fit here", _ENTRIES[str(key[-1])]
    if kind == "model_type" and str(value).casefold() in ("true", "false", "yes", "no", "on", "off"):
        return f"{shown} does not fit here", SWITCH_REMEDY
    if kind.startswith("int_") and key[:-1] in (("sizing", "tariff"), ("sizing", "weekend_tariff")):
        return f"{shown} is not a whole hour", _TARIFF
    if kind.startswith("int_"):
        also = ", or `all`" if key[-1] == "scenarios" else ""
        return f"{shown} is not a whole number", f"Write it in digits alone, as in `24`{also}"
    if kind.startswith("float_") or kind == "finite_number":
        return f"{shown} is not a number", "Write it with a decimal point and no unit, as in `0.1`"
    if kind in ("too_short", "string_too_short"):
        return "is empty", "Fill it in"
    shapes = {
        "bool_parsing": "Write `true` or `false`",
        "list_type": "Write a list, as in `[a, b]`",
        "string_type": "Write text, in quotes if it holds `: ` or brackets",
        "model_type": "Write its keys beneath it, indented, as `key: value`",
        "dict_type": "Write each entry beneath it, indented, as `name: {key: value}`",
    }
    return f"{shown} does not fit here", shapes.get(kind, error["msg"])
