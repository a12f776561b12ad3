"""Brings the report's catalogues up to date with the code, and lists what is still untranslated.

    python tools/make_catalogues.py [TRANSLATIONS.json ...]

Each JSON file holds {"English": {"pt": "...", "es": "..."}}. A later file wins over an earlier one, and any
file over the catalogue. Exits with 1 while a message lacks a translation with the same placeholders.
"""

import argparse
import ast
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from string import Formatter

from babel.messages.pofile import escape, read_po

from forebay.report.text.conventions import CONVENTIONS
from forebay.report.text.declared import declared_messages
from forebay.report.text.language import CATALOGUES

PACKAGE = CATALOGUES.parents[2]
LANGUAGES = [code for code in CONVENTIONS if code != "en"]
DECLARED = tuple(declared_messages())
# Where each function takes its messages.
MARKERS = {"t": slice(0, 1), "later": slice(0, 1), "tn": slice(0, 2), "ts": slice(1, 2)}
HEADER = 'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\n"\n'


def arguments(package: Path = PACKAGE) -> Iterator[tuple[str, ast.expr]]:
    """Every expression that is given as a message, with its place."""
    for path in sorted(package.rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if "forebay.report.text.language" not in source:
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in MARKERS:
                for argument in node.args[MARKERS[node.func.id]]:
                    yield f"{path.relative_to(package)}:{node.lineno}", argument


def branches(node: ast.expr) -> list[ast.expr]:
    return [*branches(node.body), *branches(node.orelse)] if isinstance(node, ast.IfExp) else [node]


def messages(package: Path = PACKAGE, declared: Iterable[str] = DECLARED) -> list[str]:
    """Return the package's and the `declared` messages, sorted. `{step}` makes two of one: see `ts`."""
    nodes = (node for _, argument in arguments(package) for node in branches(argument))
    found = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    found.update(declared)
    return sorted({text.replace("{step}", step) for text in found if text for step in ("month", "week")})


def placeholders(text: str) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def read(path: Path) -> dict[str, str]:
    if not path.exists():
        return {}
    with path.open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id}


def faults(wanted: list[str], known: dict[str, str]) -> Iterator[str]:
    for message in wanted:
        if not known.get(message):
            yield f"untranslated: {message}"
        elif placeholders(known[message]) != placeholders(message):
            yield f"other placeholders: {message}"


def update(path: Path, wanted: list[str], given: dict[str, str]) -> list[str]:
    """Rewrites one catalogue, and returns its faults."""
    known = read(path) | given
    entries = [f"msgid {escape(it)}\nmsgstr {escape(known.get(it, ''))}\n" for it in wanted]
    draft = path.with_suffix(".part")
    draft.write_text("\n".join([HEADER, *entries]), encoding="utf-8")
    draft.replace(path)
    return list(faults(wanted, known))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("translations", nargs="*", type=Path)
    files = [json.loads(path.read_text(encoding="utf-8")) for path in parser.parse_args().translations]
    wanted, found = messages(), []
    for code in LANGUAGES:
        given = {message: texts[code] for file in files for message, texts in file.items() if texts.get(code)}
        found += [f"{code}: {fault}" for fault in update(CATALOGUES / f"{code}.po", wanted, given)]
    print(*found, f"{len(wanted)} messages, {len(found)} faults", sep="\n")
    return bool(found)


if __name__ == "__main__":
    raise SystemExit(main())
