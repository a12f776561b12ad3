"""Follows `extends`, and merges the keys of every layer. Imports no numerical library."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from forebay.case.downloads import PREFIX
from forebay.case.settings import Reading, Settings
from forebay.case.what_if import BLOCK_KINDS
from forebay.errors import InputError, quote
from forebay.ingest.config.document import FILE, ConfigDocument, Key, apply_override, read_document
from forebay.ingest.findings import Findings, findings_in, within
from forebay.ingest.formats.limits import MOST_LAYERS
from forebay.ingest.formats.sources import candidates

# By real folder: each layer's path from the case, and its document.
_Layers = dict[Path, tuple[str, ConfigDocument]]


def read_layers(folder: Path, overrides: Sequence[str], findings: Findings) -> ConfigDocument:
    """Return the merged keys. Their `extends` lists every layer's path from the case, the weakest first."""
    own = read_document(folder, findings)
    early = [text for text in overrides if text.partition("=")[0].strip() == "extends"]
    for override in early:
        apply_override(own, override)
    layers: _Layers = {}
    _gather(folder, "", own, [folder.resolve()], layers)
    document = own
    if layers:
        documents = [*(layer for _, layer in layers.values()), own]
        _require_agreement(documents)
        document = ConfigDocument(findings)
        for layer in documents:
            _merge(document, document.data, layer, layer.data, ())
    for override in overrides:
        if override not in early:
            apply_override(document, override)
    document.data.setdefault("extends", [path for path, _ in layers.values()])
    return document


def may_extend(folder: Path, overrides: Sequence[str]) -> bool:
    """Return whether a case whose keys cannot be read may have layers, and so more tables than its own."""
    try:
        written = (folder / FILE).read_bytes().replace(b"\0", b"")
    except OSError:
        written = b""
    return bool(re.search(rb"extends\W*:", written)) or any("extends" in text for text in overrides)


def _gather(case: Path, path: str, document: ConfigDocument, trail: list[Path], layers: _Layers) -> None:
    """Add what `document` extends. A layer that is reached twice keeps its first place."""
    for key, written in _named_layers(document):
        layer, real = _locate(case, path, written, document, key)
        if real in trail:
            loop = " -> ".join(quote(step.name) for step in [*trail[trail.index(real) :], real])
            remedy = "Remove one of these links, so that no folder extends itself"
            raise InputError([document.problem(key, f"{quote(written)} makes a cycle: {loop}", remedy)])
        if len(trail) > MOST_LAYERS:
            message = f"leads through more than {MOST_LAYERS} layers"
            raise InputError([document.problem(key, message, "Extend the first of them directly")])
        if real in layers:
            continue
        with findings_in(layer, document.findings) as own:
            inner = read_document(real, own)
        inner.findings, inner.file = document.findings, within(layer, FILE)
        _rebase_series(inner, layer)
        _rebase_study_layers(inner, layer)
        if "horizon" in inner.data and not inner.data.get("extends") and not inner.data.get("currency"):
            # A case that stands alone has its costs in the default currency.
            inner.data["currency"] = Settings.model_fields["currency"].default
        _gather(case, layer, inner, [*trail, real], layers)
        layers[real] = layer, inner


def _named_layers(document: ConfigDocument) -> list[tuple[Key, str]]:
    written = document.data.pop("extends", None) or []
    paths = written if isinstance(written, list) else [written]
    if not all(isinstance(path, str) and path and path.isprintable() for path in paths):
        remedy = "Write `extends: ../gas`, or `extends: [../deck, ../gas]`"
        raise InputError([document.problem(("extends",), "is not a path or a list of paths", remedy)])
    return [(("extends", place), path) for place, path in enumerate(paths)]


def _locate(case: Path, parent: str, written: str, document: ConfigDocument, key: Key) -> tuple[str, Path]:
    """Return a layer's path from the case, and its real folder."""
    path = Path(parent, os.path.expanduser(written.replace("\\", "/")))  # noqa: PTH111 (keeps `~name`)
    real = Path(os.path.realpath(case / path))
    if os.path.isfile(real / FILE):  # noqa: PTH113 (false for a path that is too long, too)
        short = Path(os.path.normpath(path))
        # `link/..` is not where it seems to be.
        return (short if Path(os.path.realpath(case / short)) == real else real).as_posix(), real
    if os.path.isdir(real):  # noqa: PTH112
        message, remedy = f"has no {FILE}", "Add one there; `format: 1` is enough for a layer"
    elif os.path.exists(real):  # noqa: PTH110
        message, remedy = "is a file", f"Name the folder that holds {FILE}"
    else:
        message, remedy = f"is not a folder ({real})", f"Give its path from the folder of {document.file}"
    raise InputError([document.problem(key, f"{quote(written)} {message}", remedy)])


def _rebase_series(document: ConfigDocument, layer: str) -> None:
    groups = [document.data.get(key) for key in ("series", "profiles")]
    for entry in (entry for group in groups if isinstance(group, dict) for entry in group.values()):
        file = entry.get("file") if isinstance(entry, dict) else None
        if isinstance(file, str) and file and not file.startswith((PREFIX, "~")):
            is_glob = glob.escape(file) != file
            entry["file"] = Path(glob.escape(layer) if is_glob else layer, file).as_posix()


def _rebase_study_layers(document: ConfigDocument, layer: str) -> None:
    studies = document.data.get("studies")
    for study in studies.values() if isinstance(studies, dict) else ():
        if isinstance(study, dict) and isinstance(study.get("layer"), str):
            study["layer"] = Path(layer, study["layer"]).as_posix()


def _require_agreement(documents: list[ConfigDocument]) -> None:
    """Report layers that differ in `currency` or `reading`, which say what a layer's numbers mean."""
    remedies: dict[Key, str] = {("currency",): "Convert the costs of one of them, and give both one currency"}
    for name in Reading.model_fields:
        remedies["reading", name] = "Write the files of both in the same way, as one value holds for all"
    for key, remedy in remedies.items():
        stated = [(document, text) for document in documents if (text := _text_at(document.data, key))]
        for document, text in stated[1:]:
            if text.casefold() != stated[0][1].casefold():
                message = f"is {quote(text)}, but {quote(stated[0][1])} in {stated[0][0].file}"
                document.report(key, message, remedy)


def _text_at(data: Any, key: Key) -> str:
    for part in key:
        data = data.get(part) if isinstance(data, dict) else None
    return data if isinstance(data, str) else ""


def _merge(
    merged: ConfigDocument, target: dict[str, Any], layer: ConfigDocument, own: dict[str, Any], at: Key
) -> None:
    if at == ("blocks",) and any(own.get(kind) for kind in BLOCK_KINDS):
        for kind in BLOCK_KINDS:
            target.pop(kind, None)
    for name, value in own.items():
        key, old = (*at, name), target.get(name)
        if value is None and name in target:
            continue
        # How one series is split among assets is a single statement.
        if isinstance(value, dict) and isinstance(old, dict) and at[::2] != ("series", "columns"):
            _merge(merged, old, layer, value, key)
        elif old and _accumulates(key) and not isinstance(value, dict):
            target[name] = items = old if isinstance(old, list) else [old]
            for place, item in enumerate(value if isinstance(value, list) else [value]):
                if item not in items:
                    _adopt(merged, (*key, len(items)), layer, (*key, place))
                    items.append(item)
        else:
            target[name] = value
            _adopt(merged, key, layer, key)


def _accumulates(key: Key) -> bool:
    return key == ("caveats",) or key[:-1] == ("notes",)


def _adopt(merged: ConfigDocument, key: Key, layer: ConfigDocument, source: Key) -> None:
    """Record that all at and below `key` was written at `source` in `layer`."""
    merged.lines = {old: line for old, line in merged.lines.items() if old[: len(key)] != key}
    for written, line in layer.lines.items():
        if written[: len(source)] == source:
            place = (*key, *written[len(source) :])
            merged.lines[place], merged.files[place] = line, layer.file


def check_study_layer(folder: Path, layer: str | None, study: str, document: ConfigDocument) -> None:
    """Report a study's `layer` unless it is another folder, with tables and without keys."""
    if layer is None:
        return
    key, path = ("studies", study, "layer"), folder / layer
    if not path.is_dir():
        document.report(key, f"{quote(layer)} is not a folder", "Give its path from the case's folder")
    elif path.resolve() == folder.resolve():
        document.report(key, "is the case itself", "Put the tables that differ in a folder of their own")
    elif not candidates(path):
        document.report(key, f"{quote(layer)} holds no table", "Add one, such as `pipelines.csv`")
    elif (path / FILE).exists():
        try:
            with findings_in(layer, document.findings) as findings:
                keys = [name for name in read_document(path, findings).data if name != "format"]
        except InputError as error:
            document.findings.problems += error.problems
            return
        if keys:
            message = f"{quote(layer)} has {quote(keys[0])} in its {FILE}, and only its tables are read"
            document.report(key, message, "Move its keys to the study's `set`")
