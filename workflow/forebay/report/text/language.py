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
    token = _LANGUAGE.set(code)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def language() -> str:
    return _LANGUAGE.get()


def conventions() -> Conventions:
    return CONVENTIONS[language()]


def t(message: str, /, **values: object) -> str:
    """The message in the report's language, with its `{named}` values, which are never translated."""
    text = _catalogue(language()).get(message, message)
    return _contracted(text, values).format(**values) if values else text


def tn(one: str, many: str, how_many: int, /, **values: object) -> str:
    """All three languages have one form for a single thing, and one for any other number."""
    return t(one if how_many == 1 else many, **values)


def ts(step: str, message: str, /, **values: object) -> str:
    """For a message in which `{step}` is `month` or `week`. The catalogues hold it whole for each."""
    return t(message.replace("{step}", step), **values)


def later(message: str) -> str:
    """Marks a message for the catalogues, where `t` is applied to it only later."""
    return message


def _contracted(text: str, values: Mapping[str, object]) -> str:
    """Portuguese fuses `em {period}` with a week's article, as `na semana de`."""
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
    if code == "en":
        return {}
    with (CATALOGUES / f"{code}.po").open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string}
