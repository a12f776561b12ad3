"""Finds and checks the user's own files that shape the report: a logo, and templates."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from forebay.case.report import OURS, TEMPLATE_NAMES, image_kind
from forebay.case.settings import Settings
from forebay.errors import InputError, Problem, quote
from forebay.ingest.config.document import FILE
from forebay.ingest.findings import listing, suggest
from forebay.ingest.formats.sources import layer_folders

_BUILT_IN = Path(__file__).parents[2] / "report" / "templates"
_LIKE_TEMPLATES = {".j2", ".jinja", ".jinja2", ".css", ".typ", ".html"}
_LARGEST_LOGO_MB = 5


def report_files(case: Path, settings: Settings) -> dict[str, Path]:
    """Return the logo and templates, by their names as inputs of the report's job.

    Raises `InputError` with every fault.
    """
    files: dict[str, Path] = {}
    problems: list[Problem] = []
    for key, take in (("logo", _logo), ("templates", _templates)):
        if written := getattr(settings.report, key):
            try:
                files |= take(_locate(case, settings, key, written))
            except InputError as error:
                problems += error.problems
    if problems:
        raise InputError(problems)
    return files


def _locate(case: Path, settings: Settings, key: str, written: str) -> Path:
    """Return the file or folder in the case, or else in the strongest layer that has it."""
    kind, is_kind = ("file", Path.is_file) if key == "logo" else ("folder", Path.is_dir)
    remedy = f"Give the {kind}'s path from the folder of {FILE}"
    try:
        relative = Path(written.replace("\\", "/")).expanduser()
        for layer in reversed(layer_folders(case, settings)):
            if is_kind(layer / relative):
                return layer / relative
    except (OSError, RuntimeError) as error:
        remedy = f"{remedy} ({getattr(error, 'strerror', 'no such home folder')})"
    raise InputError([Problem(FILE, f"{quote(written)} is not a {kind}", remedy, column=f"report.{key}")])


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        problem = Problem(str(path), f"cannot be read ({error.strerror})", "Check its permissions")
        raise InputError([problem]) from None


def _logo(path: Path) -> dict[str, Path]:
    if fault := _logo_fault(_read(path)):
        remedy = f"Save the logo as PNG, JPEG or SVG, of up to {_LARGEST_LOGO_MB} MB"
        raise InputError([Problem(str(path), fault, remedy)])
    return {"logo": path}


def _logo_fault(image: bytes) -> str | None:
    if len(image) > _LARGEST_LOGO_MB * 1e6:
        return f"has {len(image) / 1e6:.1f} MB, which every report would carry"
    if (kind := image_kind(image)) is None:
        return "is not a PNG, JPEG or SVG image"
    if kind == "svg":
        try:
            if ElementTree.fromstring(image).tag != "{http://www.w3.org/2000/svg}svg":
                return 'is not an SVG image that a browser shows: it lacks xmlns="http://www.w3.org/2000/svg"'
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            return f"is a damaged SVG image ({error})"
    fault = _typst_fault(f'#image("logo.{kind}", width: 1cm)', {f"logo.{kind}": image})
    return fault and f"cannot be put in the PDF: {fault.splitlines()[0].removeprefix('error: ')}"


def _typst_fault(main: str, files: dict[str, bytes]) -> str | None:
    """Return Typst's own message if it cannot compile `main`, and else None."""
    import typst

    with tempfile.TemporaryDirectory() as root:
        Path(root, OURS).mkdir()
        for name, content in (files | {"main.typ": main.encode()}).items():
            Path(root, name).write_bytes(content)
        try:
            typst.compile(Path(root, "main.typ"), root=Path(root), ignore_system_fonts=True, format="pdf")
        except typst.TypstError as error:
            return str(error.diagnostic)
    return None


def _templates(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    problems: list[Problem] = []
    for path in sorted(folder.glob("[!.]*")):
        if path.name in TEMPLATE_NAMES:
            files[path.name] = path
            try:
                problems += _template_faults(path)
            except InputError as error:
                problems += error.problems
        elif Path(path.name.lower().removesuffix(".txt")).suffix in _LIKE_TEMPLATES:
            remedy = suggest(path.name, TEMPLATE_NAMES, "Rename it, or move it out of the folder")
            problems.append(Problem(str(path), "is not the name of a template", remedy))
    if not files and not problems:
        remedy = f"Put {listing(TEMPLATE_NAMES, 'or')} in it, or remove `report.templates`"
        problems.append(Problem(str(folder), "holds no template", remedy))
    if problems:
        raise InputError(problems)
    return files


def _template_faults(path: Path) -> Iterator[Problem]:
    content = _read(path)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        yield Problem(str(path), "is not UTF-8 text", "Save it with the encoding UTF-8", line)
        return
    if path.suffix == ".j2":
        yield from _jinja_faults(path, text)
    elif path.suffix == ".typ":
        files = {"own.typ": text.encode(), f"{OURS}style.typ": (_BUILT_IN / path.name).read_bytes()}
        if fault := _typst_fault('#import "own.typ"', files):
            place = re.search(r"own\.typ:(\d+):", fault)
            message = fault.splitlines()[0].removeprefix("error: ")
            yield Problem(str(path), message, "Correct the Typst code", int(place[1]) if place else None)


def _jinja_faults(path: Path, text: str) -> Iterator[Problem]:
    from jinja2 import Environment, TemplateSyntaxError, meta, nodes

    environment = Environment()
    ours = environment.parse((_BUILT_IN / path.name).read_text(encoding="utf-8"))
    # Nothing is rendered here, so the report's own filters need only their names.
    environment.filters = {it.name: str for it in ours.find_all(nodes.Filter)} | environment.filters
    try:
        own = environment.parse(text)
        undeclared = meta.find_undeclared_variables(own)
    except TemplateSyntaxError as error:
        yield Problem(str(path), str(error.message).rstrip("."), "Correct the template", error.lineno)
        return
    macros = [macro.name for macro in ours.find_all(nodes.Macro)]
    known = sorted({*meta.find_undeclared_variables(ours), *macros})
    unknown = undeclared - {*known, "super", "self", *(macro.name for macro in own.find_all(nodes.Macro))}
    # A block does not see that a name was set outside it.
    unknown -= {name.name for name in own.find_all(nodes.Name) if name.ctx != "load"}
    for name in own.find_all(nodes.Name):
        if name.name in unknown:
            unknown.remove(name.name)
            yield Problem(
                str(path), f"{quote(name.name)} is not known", suggest(name.name, known), name.lineno
            )
    blocks = [block.name for block in ours.find_all(nodes.Block)]
    for block in own.body if own.find(nodes.Extends) else ():
        if isinstance(block, nodes.Block) and block.name not in blocks:
            message = f"{quote(block.name)} is not one of the report's blocks"
            yield Problem(str(path), message, suggest(block.name, blocks), block.lineno)
