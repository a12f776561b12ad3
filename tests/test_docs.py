"""The manual against the product: its commands parse, its links and paths exist, and its keys are valid."""

import re
import shlex
from pathlib import Path
from urllib.parse import unquote

import pytest
import yaml
from snakemake.cli import get_argument_parser

from forebay.cli import _parse
from forebay.errors import InputError
from forebay.ingest.config.read import load_settings
from forebay.runs.config import read_config

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "CHANGELOG.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"(?:^|[\s/])((?:forebay|snakemake) +[^=\s].*)")
# What a fragment of case.yaml may take for granted.
AROUND = {"format": "1", "name": "case", "horizon": {"start": "2027-01", "stages": "12"}}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, *languages):
    return [text for kind, text in FENCE.findall(page.read_text(encoding="utf-8")) if kind in languages]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def spans(page):
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def words_of(command):
    """Up to the shell's next operator."""
    lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    words = []
    for word in lexer:
        if set(word) <= set("&|;<>()"):
            break
        words.append(word)
    return words


def commands(page):
    """Each with whether it is whole. One in a sentence may leave arguments out, or be a synopsis."""
    for block in blocks(page, "sh", "bash", "console", "cron", "crontab", "yaml"):
        for line in block.replace("\\\n", " ").splitlines():
            for part in re.split(r"&&|;", re.sub(r"(^|\s)#.*", "", line)):
                if match := COMMAND.search(part):
                    yield words_of(match[1]), True
    for span in spans(page):
        if re.match(r"(\S*/bin/)?(forebay|snakemake) ", span):
            plain = re.sub(r"[][]|\.\.\.|\\\|\w+|^\S*/bin/", "", span)
            yield words_of(re.sub(r"\bN\b", "2", plain)), False


@pytest.fixture(scope="module")
def parses():
    snakemake = get_argument_parser()

    def attempt(words):
        try:
            if words[0] == "forebay":
                snakemake.parse_args(getattr(_parse(words[1:]), "snakemake", []))
            else:
                snakemake.parse_args(words[1:])
        except SystemExit as stop:
            return not stop.code
        return True

    def parse(words, whole):
        if whole:
            return attempt(words)
        if not any(word.startswith("-") for word in words):
            return attempt([*words, "--help"])
        first = next(n for n, word in enumerate(words) if word.startswith("-"))
        return any(attempt([*words[:first], *["X"] * lacking, *words[first:]]) for lacking in range(4))

    return parse


@each_page
def test_commands_parse(page, parses):
    assert not [shlex.join(words) for words, whole in commands(page) if not parses(words, whole)]


def test_a_wrong_command_would_be_noticed(tmp_path, parses):
    page = tmp_path / "page.md"
    page.write_text(
        "`forebay run --cores N`, `forebay run --core-s 2`, `forebay ran`, `forebay init DIR [--no X]`\n"
        "```sh\ncd x && .venv/bin/snakemake --coress 2 > log\nforebay run\nforebay run x -- --no-such\n"
        "forebay check x  # or run\n```\n"
    )
    assert [parses(*command) for command in commands(page)] == [False] * 3 + [True] * 2 + [False] * 3


def anchors(page):
    """As GitHub makes them."""
    found = []
    for heading in re.findall(r"^#+ +(.*)", prose(page), re.MULTILINE):
        text = re.sub(r"\]\(.*?\)", "", heading).strip().lower()
        found.append(re.sub(r"[^\w\- ]", "", text).replace(" ", "-"))
    return {f"{slug}-{n}" if (n := found[:at].count(slug)) else slug for at, slug in enumerate(found)}


def links(page):
    """The file and the anchor of each that is relative."""
    for pair in re.findall(
        r'\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"', re.sub(r"`[^`]+`", "", prose(page))
    ):
        if not re.match(r"[a-z]+:", target := "".join(pair)):
            file, _, anchor = unquote(target).partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


@each_page
def test_links_resolve(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_the_readme_links_to_every_page():
    linked = {file for file, _ in links(PAGES[0])}
    assert not [page.name for page in PAGES[1:] if page.resolve() not in linked]


@each_page
def test_files_and_tests_that_are_named_exist(page):
    """A module may be named from the package's folder."""
    lacking, package = [], ROOT / "workflow" / "forebay"
    for span in spans(page):
        if match := re.fullmatch(
            r"((?:tests|scripts|tools|workflow|docs)/[\w./*-]*|\w+/[\w/]+\.py)(?:::(\w+))?", span
        ):
            files = [file for folder in (ROOT, package.parent, package) for file in folder.glob(match[1])]
            if not files or (match[2] and f"def {match[2]}(" not in files[0].read_text(encoding="utf-8")):
                lacking.append(span)
    assert not lacking


@each_page
def test_yaml_is_valid(page, tmp_path):
    """A block is of config.yaml if it has one of that file's keys, and a scheduler's if it has jobs."""
    for text in blocks(page, "yaml"):
        keys = yaml.safe_load(text)
        if {"cases", "results", "mpi", "republish"} & keys.keys():
            read_config({"cases": ["case"]} | keys)
        elif "jobs" not in keys and not re.search(r"^\s+script:", text, re.MULTILINE):
            check_case_keys(tmp_path, text)


def check_case_keys(folder, text):
    """The layers that a fragment names are made up as empty ones."""
    keys, case = yaml.safe_load(text), folder / "case"
    case.mkdir(exist_ok=True)
    extended = keys.get("extends", [])
    layers = [
        *([extended] if isinstance(extended, str) else extended),
        *re.findall(r"layer: ([\w./-]+)", text),
    ]
    for layer in layers:
        (case / layer).mkdir(parents=True, exist_ok=True)
        (case / layer / "case.yaml").write_text("format: 1\n")
    around = "".join(yaml.safe_dump({key: value}) for key, value in AROUND.items() if key not in keys)
    (case / "case.yaml").write_text(text + around, encoding="utf-8")
    load_settings(case)


def test_a_wrong_key_would_be_noticed(tmp_path):
    with pytest.raises(InputError, match="seed"):
        check_case_keys(tmp_path, "sddp: {sed: 2}\n")


def test_every_equation_has_index_sets_that_the_formulation_defines():
    text = (ROOT / "docs/method/formulation.md").read_text(encoding="utf-8")
    defined = set(re.findall(r"([A-Z]) ⊆", text)) | set(re.findall(r"∈ ([A-Z])", text.split("\n## ")[1]))
    tables = re.findall(r"^\| Constraint \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    rows = [row.split("|") for table in tables for row in table.splitlines()]
    used = {name: set(re.findall(r"∈ ([A-Z])", indices)) for _, name, indices, *_ in rows}
    assert len(used) > 30
    assert not [name for name, sets in used.items() if not sets or sets - defined]
