"""Edits `case.yaml` with its comments and order kept, and its paths led from the new place."""

import glob
import io
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, CommentedMap, YAMLError
from ruamel.yaml.util import load_yaml_guess_indent

from forebay.case.downloads import PREFIX
from forebay.case.rolled import ROLLED_CAVEAT, ROLLED_CAVEAT_START, ROLLED_HEADING
from forebay.errors import InputError, Problem
from forebay.files import write_text
from forebay.ingest.config.document import FILE, dotted_key
from forebay.ingest.formats.text import read_text


class Keys:
    """The `case.yaml` of the case, or of a layer in its folder."""

    def __init__(self, folder: Path) -> None:
        # The case's reader allows tabs wherever they hide no indent.
        text = re.sub(
            r"(?m)^[ \t]+(?=#|$)", lambda gap: gap[0].replace("\t", " "), read_text(folder / FILE).content
        )
        text = re.sub(r"(?<=\S)[ \t]+", lambda gap: gap[0].replace("\t", " "), text)
        self._yaml = YAML()
        self._yaml.preserve_quotes, self._yaml.width = True, 100_000
        try:
            self.data = self._yaml.load(text)
            _, indent, offset = load_yaml_guess_indent(text)
        except (YAMLError, ValueError) as error:
            message = f"cannot be edited ({str(error).splitlines()[0]})"
            raise InputError([Problem(FILE, message, "Write it as plain keys and values")]) from None
        self._yaml.indent(mapping=2, sequence=max(indent or 2, (offset or 0) + 2), offset=offset or 0)

    def override(self, text: str) -> None:
        """Write in a `KEY=VALUE` that the case's reader has accepted."""
        dotted, _, written = text.partition("=")
        section, (*outer, name) = self.data, dotted_key(self.data, dotted.strip().split("."))
        for part in outer:
            inner = section.get(part)
            # A copy, since an alias may share the mapping.
            section[part] = inner.copy() if isinstance(inner, dict) else CommentedMap()
            section = section[part]
        if (value := self._yaml.load(written)) is None:
            section.pop(name, None)
        else:
            section[name] = value

    def rebase(self, moved: Callable[[str], str]) -> None:
        for holder, key in _paths(self.data):
            if isinstance(written := holder[key], str) and (new := moved(written)) != written:
                holder[key] = new

    def advance(self, start: str, previous: str, assumptions: Sequence[str], caveat: bool) -> None:
        data = self.data
        if not isinstance(data.get("horizon"), dict):
            data["horizon"] = {}
        data["horizon"]["start"] = start
        if "previous" in data:
            data["previous"] = previous
        else:
            data.insert(list(data).index("horizon"), "previous", previous)

        caveats = data.get("caveats") or []
        caveats = caveats if isinstance(caveats, list) else [caveats]
        for sentence in [it for it in caveats if str(it).startswith(ROLLED_CAVEAT_START)]:
            caveats.remove(sentence)
        if caveat:
            caveats.append(ROLLED_CAVEAT)
        if caveats or "caveats" in data:
            data["caveats"] = caveats

        if not isinstance(data.get("notes"), dict):
            data["notes"] = {}
        data["notes"].pop(ROLLED_HEADING, None)
        if assumptions:
            data["notes"][ROLLED_HEADING] = list(assumptions)

    def write(self, folder: Path) -> None:
        text = io.StringIO()
        self._yaml.dump(self.data, text)
        write_text(folder / FILE, text.getvalue())


def relative(path: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def mover(
    case: Path, new_case: Path, inner: Path, renamed: Mapping[Path, str | None]
) -> Callable[[str], str]:
    """Return what moves the paths written in the folder `inner` of the case.

    What lies in the case is copied along.
    """

    def moved(written: str) -> str:
        path = Path(written.replace("\\", "/"))
        if written.startswith((PREFIX, "~")) or path.is_absolute():
            return written
        if kept := renamed.get(case / inner / path):
            return path.with_name(kept).as_posix()
        parts = Path(os.path.normpath(inner / path)).parts
        if not (ups := parts.count("..")):
            return written
        way = relative(case.resolve().joinpath(*parts[:ups]), new_case / inner)
        return Path(glob.escape(way) if glob.escape(written) != written else way, *parts[ups:]).as_posix()

    return moved


def _paths(data: Any) -> Iterator[tuple[Any, str | int]]:
    """Yield the place of every key that holds a path. An alias yields its place once."""

    def entries(name: str) -> list[Any]:
        return list(data[name].values()) if isinstance(data.get(name), dict) else []

    extends = data.get("extends")
    places: list[tuple[Any, str | int]] = [(data, "extends")]
    places += [(extends, place) for place in range(len(extends))] if isinstance(extends, list) else []
    places += [(entry, "file") for entry in (*entries("series"), *entries("profiles"))]
    places += [(study, "layer") for study in entries("studies")]
    places += [
        place for study in entries("studies") if isinstance(study, dict) for place in _files(study.get("set"))
    ]
    places += [(data.get("report"), key) for key in ("logo", "templates")]
    # A key that is merged from an anchor follows the anchor's.
    own = {
        (id(holder), key): (holder, key)
        for holder, key in places
        if isinstance(holder, list) or (isinstance(holder, dict) and key in dict(holder.non_merged_items()))  # type: ignore[attr-defined]
    }
    yield from own.values()


def _files(keys: Any) -> Iterator[tuple[Any, str | int]]:
    """Yield the series' files among the keys that a study sets, which may be written with dots."""
    for name, value in keys.items() if isinstance(keys, dict) else ():
        if str(name).rpartition(".")[2] == "file":
            yield keys, name
        yield from _files(value)
