"""The reference tables of the case format's page, from the schema and the settings.

After a change to either, run `python -m forebay.case.reference docs/reference/case-format.md`.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from forebay.case.schema import TABLES, Column
from forebay.case.section import section_of
from forebay.case.settings import Settings
from forebay.case.what_if import fields_of
from forebay.files import write_text


def refreshed(page: str) -> str:
    """The page with its marked parts written anew."""
    for name, lines in (("keys", _keys()), ("tables", _tables())):
        begin, end = f"<!-- generated: {name} -->", f"<!-- end: {name} -->"
        before, _, after = re.split(f"{begin}|{end}", page)
        page = before + "\n".join([begin, *lines, end]) + after
    return re.sub(r"\]\(([\w-]+\.md)", _placed, page)


def _placed(link: re.Match[str]) -> str:
    """Return the link with its page's folder, since a declaration names the page alone."""
    (page,) = (Path(__file__).parents[3] / "docs").glob(f"*/{link[1]}")
    return link[0] if page.parent.name == "reference" else f"](../{page.parent.name}/{page.name}"


def _keys() -> list[str]:
    return ["| Key | Default | Meaning |", "|---|---|---|", *_key_rows(Settings, "")]


def _key_rows(section: type[BaseModel], prefix: str) -> Iterator[str]:
    for name, field in fields_of(section).items():
        kind = field.annotation
        if get_origin(kind) is dict:
            yield f"| `{prefix}{name}` | {_shown(', '.join(field.default) or None)} | {field.description} |"
            if inner := section_of(get_args(kind)[1]):
                yield from _key_rows(inner, f"{prefix}{name}.NAME.")
        elif get_origin(kind) is list and (inner := section_of(get_args(kind)[0])):
            yield f"| `{prefix}{name}` | - | {field.description}; a list of entries |"
            yield from _key_rows(inner, f"{prefix}{name}.")
        elif inner := section_of(kind):
            if field.default is None:
                yield f"| `{prefix}{name}` | - | {field.description} |"
            yield from _key_rows(inner, f"{prefix}{name}.")
        else:
            default = "required" if field.is_required() else _shown(field.default)
            # A key that may be left out is a union of its choices and None.
            literal = next(iter(get_args(kind)), None) if field.default is None else kind
            choices = get_args(literal) if get_origin(literal) is Literal else ()
            options = f": {', '.join(map(_shown, choices))}" if choices else ""
            yield f"| `{prefix}{name}` | {default} | {field.description}{options} |"


def _tables() -> list[str]:
    lines = []
    for table in TABLES.values():
        lines += [f"### {table.file}", "", table.description, ""]
        lines += ["| Column | Unit | Default | Limits | Meaning |", "|---|---|---|---|---|"]
        lines += [
            f"| `{c.name}` | {c.unit} | {_default(c)} | {_limits(c)} | {c.description} |"
            for c in table.columns
        ]
        lines.append("")
    return lines


def _default(column: Column) -> str:
    if column.required:
        return "required"
    if column.default is None and column.copies is None:
        return column.when_empty
    return _shown(column.copies or column.default)


def _limits(column: Column) -> str:
    parts = [
        f"at least `{column.at_least}`" if column.at_least else column.limits,
        f"at most `{column.at_most}`" if column.at_most else "",
        f"a name in `{column.refers_to}`" if column.refers_to else "",
        ", ".join(map(_shown, column.choices)),
    ]
    return ", ".join(part for part in parts if part)


def _shown(value: object) -> str:
    if value is None or value == []:
        return "-"
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    return f"`{value:g}`" if isinstance(value, float) else f"`{value}`"


if __name__ == "__main__":
    target = Path(sys.argv[1])
    write_text(target, refreshed(target.read_text(encoding="utf-8")))
