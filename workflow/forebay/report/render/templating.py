"""Fills the templates, with the user's own laid over ours, and traces a fault to the user's line."""

import difflib
import re
import shutil
import tempfile
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import typst
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

from forebay.case.report import OURS
from forebay.errors import InputError, Problem
from forebay.report.render.fonts import FONTS
from forebay.report.text.wording import table_text, unit_name

TEMPLATES = Path(__file__).parents[1] / "templates"

# The user's files by name.
Own = Mapping[str, Path]


class _Environment(ImmutableSandboxedEnvironment):
    def join_path(self, template: str, parent: str) -> str:
        """Return the template to load. One that names itself means the built-in one."""
        return OURS + template if template == parent and not parent.startswith(OURS) else template


def fill(name: str, own: Own, **values: Any) -> str:
    """Return the template `name` filled with `values`, or raise InputError at the user's faulty line.

    All that is printed is escaped: for HTML, or as a string literal where `name` is Typst's.
    """

    def load(wanted: str) -> tuple[str, str, None] | None:
        built_in = {path.name: path for path in TEMPLATES.iterdir()}
        path = own.get(wanted) if wanted in built_in else None
        path = path or built_in.get(wanted.removeprefix(OURS))
        return (_text(path), str(path), None) if path else None

    environment = _Environment(
        loader=jinja2.FunctionLoader(load),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        autoescape=True,
        finalize=typst_literal if ".typ" in name else None,
    )
    environment.filters |= {"cells": table_text, "unit": unit_name}
    try:
        return environment.get_template(name).render(**values)
    except Exception as error:
        files = {str(path) for path in own.values()}
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        if not frames:
            raise
        missing = isinstance(error, jinja2.TemplateNotFound)
        message = f"there is no template `{error}`" if missing else str(error).rstrip(".")
        problem = Problem(frames[-1].filename, message, "Correct the template", frames[-1].lineno)
        raise InputError([problem]) from None


def typst_literal(value: object) -> Markup:
    """Return a value as a Typst string literal, so that no text is ever read as code."""
    if isinstance(value, Markup):  # the template's own code, from a macro or `super()`
        return value
    escaped = (
        char if char.isprintable() and char not in '"\\' else f"\\u{{{ord(char):x}}}" for char in str(value)
    )
    return Markup(f'"{"".join(escaped)}"')


def style_sheet(own: Own) -> Markup:
    """Return the built-in CSS followed by the user's, whose rules therefore win."""
    paths = filter(None, (TEMPLATES / "style.css", own.get("style.css")))
    return Markup("\n".join(map(_text, paths)).replace("</", "<\\/"))


def typeset(main: str, images: Mapping[str, bytes], own: Own, fonts: Sequence[Path] = ()) -> bytes:
    """Return the PDF of the Typst source `main`, which can read only `images` and the two styles.

    `fonts`, if any, take the place of the bundled ones.
    """
    style = _text(own["style.typ"]) if "style.typ" in own else ""
    texts = {"main.typ": main, "own.typ": style, f"{OURS}style.typ": _text(TEMPLATES / "style.typ")}
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / OURS).mkdir()
        for name, content in {**images, **{name: text.encode() for name, text in texts.items()}}.items():
            (root / name).write_bytes(content)
        (root / "fonts").mkdir()
        for number, font in enumerate(fonts):
            shutil.copyfile(font, root / "fonts" / f"{number}{font.suffix}")
        font_folder = root / "fonts" if fonts else FONTS
        try:
            return typst.compile(
                root / "main.typ", root=root, font_paths=[font_folder], ignore_system_fonts=True, format="pdf"
            )
        except typst.TypstError as error:
            if problem := _typst_problem(str(error.diagnostic), main, own):
                raise InputError([problem]) from None
            raise


def _typst_problem(diagnostic: str, main: str, own: Own) -> Problem | None:
    """Return Typst's error placed at the user's innermost line, or None if they gave no Typst code."""
    message, remedy = diagnostic.splitlines()[0].removeprefix("error: "), "Correct the Typst code"
    for file, line in re.findall(r"\b(own|main)\.typ:(\d+):", diagnostic):
        if file == "own":
            return Problem(str(own["style.typ"]), message, remedy, int(line))
        if path := own.get("report.typ.j2"):
            # Typst counts the lines of the filled template, so the user's is found by its likeness.
            written = [_without_tags(text) for text in _text(path).split("\n")]
            wanted = _without_tags(main.split("\n")[int(line) - 1])
            if alike := difflib.get_close_matches(wanted, written, 1, 0.8):
                return Problem(str(path), message, remedy, written.index(alike[0]) + 1)
    blamed = own.get("style.typ") or own.get("report.typ.j2")
    return Problem(str(blamed), message, "Correct the Typst code, or what it sets") if blamed else None


def _without_tags(line: str) -> str:
    """Return a line without Jinja's tags, and without the strings that they print."""
    return re.sub(r'\{\{.*?\}\}|\{%.*?%\}|"[^"]*"', "", line).strip()


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig")
