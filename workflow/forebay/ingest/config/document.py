"""Reads `case.yaml` and its `--set` overrides as plain data, and remembers where each key was written.

Every scalar stays the text that was typed, and the settings' own types convert it later. That avoids YAML's
guesses, by which `no` is false, `2027-01-01` a date, `010` eight and `1e-7` not a number.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import Findings
from forebay.ingest.formats import limits
from forebay.ingest.formats.text import read_text
from forebay.ingest.parse.names import clean

FILE = "case.yaml"
Key = tuple[str | int, ...]
# The key, the message and the remedy.
Fault = tuple[Key, str, str]

_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}
_LESS_YAML = "Put long lists in tables, and repeat less by aliases"


@dataclass
class ConfigDocument:
    """The keys of a case as plain data, with the file and line of each."""

    findings: Findings
    data: dict[str, Any] = field(default_factory=dict)
    lines: dict[Key, int | None] = field(default_factory=dict)  # None: set on the command line
    nodes: int = 0
    characters: int = 0
    faults: int = 0
    file: str = FILE
    files: dict[Key, str] = field(default_factory=dict)  # of each key, once layers are merged

    def problem(self, key: Key, message: str, remedy: str) -> Problem:
        """Return a problem placed at `key`, or at the nearest enclosing key that was written."""
        written = next((key[:n] for n in range(len(key), 0, -1) if key[:n] in self.lines), None)
        line = None if written is None else self.lines[written]
        file = "--set" if written is not None and line is None else self.files.get(written or (), self.file)
        return Problem(file, message, remedy, line, ".".join(p for p in key if isinstance(p, str)) or None)

    def report(self, key: Key, message: str, remedy: str) -> None:
        """Add a problem at `key` to the findings. Raises `InputError` once there are too many to list."""
        self.faults += 1
        if self.faults > limits.MOST_KEY_FAULTS:
            message = f"has over {limits.MOST_KEY_FAULTS} faulty keys, and the rest were not checked"
            raise InputError([Problem(self.file, message, "Correct these first")])
        self.findings.add(self.problem(key, message, remedy))

    def place_problems(self) -> None:
        """Give each problem that names only its key the file and line on which that key was written."""
        problems = self.findings.problems
        for number, problem in enumerate(problems):
            if problem.file == FILE and problem.row is None and problem.column:
                key = tuple(problem.column.split("."))
                problems[number] = self.problem(key, problem.message, problem.remedy)


def read_document(folder: Path, findings: Findings) -> ConfigDocument:
    """Return the `case.yaml` of one folder. Raises if it cannot be read; lesser faults go to `findings`."""
    path = _locate(folder)
    if path.is_file():
        limits.require_within(FILE, path.stat().st_size, limits.MOST_YAML_TEXT, "has {} bytes", _LESS_YAML)
    text = read_text(path)
    if text.warning:
        findings.warn(text.warning)
    document = ConfigDocument(findings)
    root = _compose(text.content)
    if not isinstance(root, yaml.MappingNode):
        message = "is empty" if root is None else "does not hold keys and values"
        remedy = "Write at least `format: 1`, `name: ...` and `horizon: {start: 2027-01, stages: 12}`"
        raise InputError([Problem(FILE, message, remedy)])
    document.data = _plain(root, (), document, in_file=True)
    read_format(document)
    return document


def read_format(document: ConfigDocument) -> None:
    """Turn `format` into a number. Raises `InputError` if it is newer than this version reads."""
    written = document.data.get("format")
    if isinstance(written, str) and re.fullmatch(r"[0-9]{1,6}(\.0)?", written):
        document.data["format"] = number = int(float(written))
        if number > 1:
            # Its other keys may be right for that format, so say nothing of them.
            message = f"is {number}, and this version of Forebay reads format 1"
            raise InputError([document.problem(("format",), message, "Upgrade Forebay")])


def _locate(folder: Path) -> Path:
    path = folder / FILE
    if path.exists():
        return path
    if folder.is_file():
        problem = Problem(
            str(folder), "is a file, and a case is a folder", f"Name the folder that holds {FILE}"
        )
    elif not folder.is_dir():
        problem = Problem(
            str(folder), "no such folder", "Check the path, or start a case with `forebay init`"
        )
    elif alike := sorted(folder.glob("[cC][aA][sS][eE].[yY]*")):
        problem = Problem(str(path), "is missing", f"Rename {quote(alike[0].name)} to {FILE}")
    else:
        problem = Problem(str(path), "is missing", "Name a case's folder, or start one with `forebay init`")
    raise InputError([problem])


class _CountingLoader(yaml.BaseLoader):
    """A loader that gives up on too many values, as it takes long over each."""

    count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.count += not (isinstance(parent, yaml.MappingNode) and index is None)
        limits.require_within(FILE, self.count, limits.MOST_YAML_NODES, "has at least {} values", _LESS_YAML)
        return super().compose_node(parent, index)


def _compose(content: str) -> yaml.Node | None:
    # Tabs mean nothing within or after a line's text. In an indent they hide its depth, and are refused.
    content = re.sub(r"(?m)^[ \t]+(?=#|$)", "", content)
    content = re.sub(r"(?<=\S)[ \t]+", lambda gap: gap[0].replace("\t", " "), content)
    try:
        documents = list(yaml.compose_all(content, _CountingLoader))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        row = mark.line + 1 if mark else None
        if "'\\t'" in str(error.problem):
            raise InputError([Problem(FILE, "is indented with a tab", "Indent with spaces", row)]) from None
        begun = f", {error.context} from row {error.context_mark.line + 1}" if error.context_mark else ""
        remedy = "Check the indents and brackets, and put quotes around text that holds `: ` or `#`"
        raise InputError(
            [Problem(FILE, f"is not valid YAML ({error.problem}{begun})", remedy, row)]
        ) from None
    except (yaml.YAMLError, RecursionError):
        remedy = "Remove control characters and needless brackets"
        raise InputError([Problem(FILE, "is not valid YAML", remedy)]) from None
    documents = [node for node in documents if node.value]
    if len(documents) > 1:
        row = documents[1].start_mark.line + 1
        raise InputError([Problem(FILE, "holds a second document", "Remove the `---` above this row", row)])
    return documents[0] if documents else None


def _plain(node: yaml.Node, key: Key, document: ConfigDocument, in_file: bool) -> Any:
    document.nodes += 1
    if document.nodes > limits.MOST_YAML_NODES or len(key) > limits.MOST_YAML_DEPTH:
        message = "is nested or repeated without end"
        raise InputError([document.problem(key[:2], message, "Remove aliases that hold themselves")])
    _count_text(node, key, document)
    if node.tag not in _TAGS:
        document.report(key, f"has the YAML tag {quote(node.tag)}", "Remove the tag, or quote the text")
    if isinstance(node, yaml.ScalarNode):
        in_list = bool(key) and isinstance(key[-1], int)
        return None if node.style is None and node.value in _NULLS and not in_list else node.value.strip()
    if isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            document.lines[(*key, index)] = item.start_mark.line + 1 if in_file else None
        return [_plain(item, (*key, n), document, in_file) for n, item in enumerate(node.value)]
    return _mapping(node, key, document, in_file)


def _count_text(node: yaml.Node, key: Key, document: ConfigDocument) -> None:
    """Raise `InputError` if a text is too long, or all are together, with each counted at every alias."""
    length = len(node.value) if isinstance(node, yaml.ScalarNode) else 0
    document.characters += length
    if length > limits.LONGEST_YAML_VALUE:
        message = f"has a text of {length:,} characters, and the limit is {limits.LONGEST_YAML_VALUE:,}"
        raise InputError([document.problem(key, message, "Shorten it")])
    if document.characters > limits.MOST_YAML_TEXT:
        message = f"passes the limit of {limits.MOST_YAML_TEXT:,} characters once aliases are written out"
        raise InputError([document.problem(key[:2], message, _LESS_YAML)])


def _mapping(node: yaml.Node, key: Key, document: ConfigDocument, in_file: bool) -> dict[str, Any]:
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for name_node, value_node in node.value:
        if not isinstance(name_node, yaml.ScalarNode):
            document.report(key, "has a list or a mapping as a key", "Write `key: value`")
            continue
        _count_text(name_node, key, document)
        name, line = name_node.value, name_node.start_mark.line + 1 if in_file else None
        if name == "<<":
            value = _plain(value_node, (*key, name), document, in_file)
            for source in value if isinstance(value, list) else [value]:
                if isinstance(source, dict):
                    merged = source | merged
                else:
                    document.report(key, "merges something that is not a mapping", "Write `<<: *anchor`")
            continue
        first = document.lines.get((*key, name))
        document.lines[(*key, name)] = line
        if name in own:
            message = "is given twice" + (f", first in row {first}" if first else "")
            document.report((*key, name), message, "Keep one of them")
        own[name] = _plain(value_node, (*key, name), document, in_file)
    return merged | own


def apply_override(document: ConfigDocument, override: str) -> None:
    """Set the key that a `KEY=VALUE` text names, or report why that cannot be done."""
    dotted, equals, text = clean(override).partition("=")
    parts = dotted.strip().split(".")
    if not equals or not all(parts):
        remedy = "Write, for example, `--set sddp.seed=2`"
        document.findings.add(Problem("--set", f"{quote(override)} is not KEY=VALUE", remedy))
        return
    try:
        node = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError):
        remedy = "Close its brackets, or put quotes around it"
        document.findings.add(Problem("--set", f"{quote(text)} is not valid YAML", remedy, column=dotted))
        return
    section, key = document.data, dotted_key(document.data, parts)
    for depth, name in enumerate(key[:-1], 1):
        if not isinstance(section.get(name), dict):
            section[name], document.lines[key[:depth]] = {}, None
        section = section[name]
    document.lines = {old: line for old, line in document.lines.items() if old[: len(key)] != key}
    document.lines[key] = None
    section[key[-1]] = None if node is None else _plain(node, key, document, in_file=False)


def dotted_key(data: Any, parts: list[str]) -> tuple[str, ...]:
    """Return the names that the parts of a dotted key stand for. A study's name may itself hold dots."""
    if not parts:
        return ()
    section = data if isinstance(data, dict) else {}
    length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in section), 1)
    name = ".".join(parts[:length])
    return name, *dotted_key(section.get(name), parts[length:])
