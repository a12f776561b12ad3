"""The report's language. Messages are written in English, and looked up in `locale/<language>.po`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from babel.messages.pofile import read_po

from forebay.report.text.conventions import CONVENTIONS, Conventions

CATALOGUES = Path(__file__).with_name("locale")

_LANGUAGE = ContextVar("language", default="en")


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Write all text in the language `code` until the block ends."""
    token = _LANGUAGE.set(code)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def language() -> str:
    """Return the current language's code, such as `pt`."""
    return _LANGUAGE.get()


def conventions() -> Conventions:
    """Return how the current language writes numbers, dates and lists."""
    return CONVENTIONS[language()]


def t(message: str, /, **values: object) -> str:
    """Return the message in the report's language, with its `{named}` values, which are never translated."""
    text = _catalogue(language()).get(message, message)
    return _contracted(text, values).format(**values) if values else text


def tn(one: str, many: str, how_many: int, /, **values: object) -> str:
    """Return `one` or `many`, translated. All three languages use the singular for exactly 1."""
    return t(one if how_many == 1 else many, **values)


def ts(step: str, message: str, /, **values: object) -> str:
    """Return a message, translated, with `month` or `week` for `{step}`. The catalogues hold both forms."""
    return t(message.replace("{step}", step), **values)


def later(message: str) -> str:
    """Return the message unchanged, and mark it for the catalogues. Apply `t` to it where it is used."""
    return message


def _contracted(text: str, values: Mapping[str, object]) -> str:
    """Return the text with prepositions fused to a week's article, as in Portuguese `na semana de`."""
    rules = conventions()
    if not rules.contractions:
        return text
    weeks = (rules.week.format(""), rules.weeks.format(""))

    def fuse(found: re.Match[str]) -> str:
        word, value = found[1], str(values.get(found[2], ""))
        article, _, rest = value.partition(" ")
        fused = rules.contractions.get(f"{word.lower()} {article}")
        if not fused or not value.startswith(weeks):
            return found[0]
        rest = rest.replace("{", "{{").replace("}", "}}")
        return f"{fused.capitalize() if word.istitle() else fused} {rest}"

    return re.sub(r"(\w+) \{(\w+)\}", fuse, text)


@cache
def _catalogue(code: str) -> dict[str, str]:
    """Return a language's translations by their English text."""
    if code == "en":
        return {}
    with (CATALOGUES / f"{code}.po").open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string}
