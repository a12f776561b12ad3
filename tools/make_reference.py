"""Write the manual's reference pages, and the JSON Schema of case.yaml, from the code's declarations.

Run `python tools/make_reference.py` after a change to a key, a column, a flag or the Python API.
"""

import argparse
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

import forebay
from forebay.case.schema import TABLES, Column
from forebay.case.section import section_of
from forebay.case.settings import Settings
from forebay.case.what_if import fields_of
from forebay.cli import COMMANDS
from forebay.files import write_text
from forebay.runs.config import Config

DOCS = Path(__file__).parents[1] / "docs"
NOTICE = "<!-- Written by tools/make_reference.py. Edit the declarations in the code, and run it again. -->"
# Keys that `forebay run` passes to the workflow, and that no user writes.
INTERNAL_KEYS = ("supervised",)
# The sections of a study in which the word `sweep` may stand for a number.
SWEPT_SECTIONS = ("Study", "Risk", "Foresight", "Change", "Scale")
EMPTY = {"type": "null"}
KEY_HEADER = ("| Key | Default | Meaning |", "|---|---|---|")


def reference_files() -> dict[Path, str]:
    """Return the text that each generated file should have."""
    pages = {"keys": _keys(), "tables": _tables(), "commands": _commands(), "api": _api()}
    texts = {f"{name}.md": "\n".join([NOTICE, "", *lines]).rstrip() for name, lines in pages.items()}
    texts = {name: re.sub(r"\]\(([\w-]+\.md)", _placed, text) for name, text in texts.items()}
    texts["case.schema.json"] = json.dumps(case_schema(), indent=1)
    return {DOCS / "reference" / name: text + "\n" for name, text in texts.items()}


def _placed(link: re.Match[str]) -> str:
    """Return the link with its page's folder, since a declaration names the page alone."""
    pages = list(DOCS.glob(f"*/{link[1]}"))
    if len(pages) != 1:
        raise ValueError(f"A description links to {link[1]}, and {len(pages)} pages have that name")
    part = pages[0].parent.name
    return link[0] if part == "reference" else f"](../{part}/{link[1]}"


def _keys() -> Iterator[str]:
    yield from ["# Keys", "", "## case.yaml", ""]
    yield "[The case format](case-format.md) has the rules that span keys, and a schema for your editor.\n"
    sections: dict[str, list[str]] = {}
    for row in _key_rows(Settings, ""):
        sections.setdefault(re.split(r"[`.]", row)[1], []).append(row)
    yield from [*KEY_HEADER, *(rows[0] for rows in sections.values() if len(rows) == 1), ""]
    for name, rows in sections.items():
        if len(rows) > 1:
            yield from [f"### {name}", "", *KEY_HEADER, *rows, ""]
    yield from ["## config/config.yaml", ""]
    yield "This file says what `snakemake` runs [in a checkout](running.md#in-a-checkout).\n"
    yield from [*KEY_HEADER, *_key_rows(Config, "")]


def _key_rows(section: type[BaseModel], prefix: str) -> Iterator[str]:
    """Yield a table row for each key of `section`, and of the sections within it."""
    for name, field in fields_of(section).items():
        if prefix + name in INTERNAL_KEYS:
            continue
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


def _tables() -> Iterator[str]:
    yield from ["# Tables and columns", ""]
    yield "The default serves for an absent column or an empty cell; `-` means not applicable."
    yield "[The case format](case-format.md#tables) has the rules that span rows and tables.\n"
    for table in TABLES.values():
        yield from [f"## {table.file}", "", table.description, ""]
        yield from ["| Column | Unit | Default | Limits | Meaning |", "|---|---|---|---|---|"]
        for c in table.columns:
            yield f"| `{c.name}` | {c.unit} | {_default(c)} | {_limits(c)} | {c.description} |"
        if stock := table.stock:
            yield f"\nThe results give its level as `{stock.level}`, and its value as `{stock.value}`."
        yield ""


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


def _commands() -> Iterator[str]:
    yield from ["# Commands", ""]
    yield "`python -m forebay` is the same as `forebay`, and `forebay --version` prints the version."
    yield "The exit status is 0 when done, 2 for bad input, and 1 for anything else.\n"
    for name, module in COMMANDS.items():
        parser = argparse.ArgumentParser(f"forebay {name}", description=module.__doc__, add_help=False)
        module.add_arguments(parser)
        yield from _command(parser)


def _command(parser: argparse.ArgumentParser) -> Iterator[str]:
    """Yield the section of a command, or those of its subcommands."""
    # argparse has no public list of a parser's arguments.
    actions = [it for it in parser._actions if it.dest != "help" and it.help != argparse.SUPPRESS]
    for action in actions:
        if isinstance(action.choices, dict):
            for subcommand in action.choices.values():
                yield from _command(subcommand)
            return
    needed = [_spelling(it) for it in actions if it.required]
    usage = " ".join([parser.prog, *needed, *["[OPTIONS]"] * (len(needed) < len(actions))])
    yield from [f"## {parser.prog}", "", inspect.cleandoc(parser.description or ""), ""]
    yield from ["```text", usage, "```", "", "| Argument | Meaning |", "|---|---|"]
    for action in sorted(actions, key=lambda it: not it.required):
        choices = ", ".join(map(_shown, action.choices or ()))
        meaning = ": ".join(filter(None, [(action.help or "").replace("<", r"\<"), choices]))
        yield f"| `{_spelling(action)}` | {meaning} |"
    yield ""


def _spelling(action: argparse.Action) -> str:
    value = [] if action.nargs == 0 else [str(action.metavar or action.dest.upper())]
    return " ".join([*action.option_strings[-1:], *value])


def _api() -> Iterator[str]:
    yield from ["# Python API", ""]
    yield "These names of `forebay` are the public ones, and any other module may change."
    yield "[Use Forebay from Python](python.md) has examples, and says what each attribute holds.\n"
    for name in sorted(forebay.__all__, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(forebay, name)
        yield from _entry("##", name, thing)
        for member, method in vars(thing).items():
            if inspect.isfunction(method) and not member.startswith("_"):
                yield from _entry("###", f"{name}.{member}", method)


def _entry(level: str, name: str, thing: Any) -> Iterator[str]:
    """Yield the heading, signature and docstring of a function or a class."""
    yield from [f"{level} {name}", ""]
    # Users call functions and make constraints. Objects of the other classes are given to them.
    if inspect.isfunction(thing) or thing is forebay.Constraint:
        given = inspect.signature(thing).parameters.values()
        plain = inspect.Signature([it.replace(annotation=it.empty) for it in given if it.name != "self"])
        yield from ["```text", f"{name}{plain}", "```", ""]
    yield from [inspect.getdoc(thing) or "", ""]


def case_schema() -> dict[str, Any]:
    """Return the JSON Schema of case.yaml as people write it, which is looser than the settings once read."""
    schema = Settings.model_json_schema()
    sections = schema.pop("$defs")
    entries = set(re.findall(r'"items": {"\$ref": "#/\$defs/(\w+)"', json.dumps([schema, sections])))
    for name, section in sections.items():
        # Layers merge key by key, so a file may hold part of a section. A list's entries are whole.
        _loosen_section(section, name in SWEPT_SECTIONS, section.get("required", []) * (name in entries))
    _loosen_section(schema, False, ["format"])
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Forebay's case.yaml"}
    return head | schema | {"$defs": sections}


def _loosen_section(section: dict[str, Any], swept: bool, required: list[str]) -> None:
    section.pop("title")
    section["required"] = required
    for name, key in section["properties"].items():
        about = {word: key.pop(word) for word in ("description", "default") if word in key}
        if "description" in about:
            about["description"] = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", about["description"])
        if "$ref" in key or isinstance(about.get("default"), dict):
            about.pop("default", None)
        # A key without a value takes its default.
        forms = [it for it in _forms(key, swept) if it != EMPTY] + [EMPTY] * (name not in required)
        section["properties"][name] = about | {"anyOf": forms}


def _forms(kind: dict[str, Any], swept: bool) -> list[dict[str, Any]]:
    """Return the ways in which a value of this kind may be written."""
    kind = {word: it for word, it in kind.items() if word != "title"}
    if "anyOf" in kind:
        return [form for choice in kind["anyOf"] for form in _forms(choice, swept)]
    match kind.get("type"):
        case "string" if not {"enum", "const"} & kind.keys():
            # Forebay reads every scalar as text, so a name may look like a number or a truth value.
            return [kind | {"type": ["string", "number", "boolean"]}]
        case "number" if swept:
            return [kind, {"const": "sweep"}]
        case "array":
            entry = _forms(kind["items"], swept)
            alone = entry if kind["items"].get("type") != "number" else []
            return [kind | {"items": {"anyOf": entry}}, *alone]
        case "object" if isinstance(inner := kind.get("additionalProperties"), dict):
            return [kind | {"additionalProperties": {"anyOf": [*_forms(inner, swept), EMPTY]}}]
    return [kind]


if __name__ == "__main__":
    for path, content in reference_files().items():
        write_text(path, content)
