"""Holds what every step of reading one file needs: its settings, and a place for remarks and faults."""

import unicodedata
from dataclasses import dataclass, field

from forebay.case.source import Source
from forebay.errors import InputError, Problem
from forebay.ingest.findings import Repair


def fold(text: str) -> str:
    """Return a name without its letter case, accents and padding."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


def setting(key: str, name: str) -> str:
    """Return a setting's name as the user gives it: a key of case.yaml, or a flag of `forebay inspect`."""
    return f"`{key}.{name}`" if key else f"`{name}` (`--{name.replace('_', '-')}`)"


class UndecidedError(InputError):
    """One file does not show its date order or decimal mark, though another of the same glob may."""


@dataclass
class FileContext:
    """The settings of the file being read, and the notes and repairs made so far."""

    file: str
    source: Source
    key: str
    shown: dict[str, str] = field(default_factory=dict)  # `decimal` and `date_order`, as files showed them
    notes: list[str] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)

    def setting(self, name: str) -> str:
        """Return the name of one of this file's settings, as the user gives it."""
        return setting(self.key, name)

    def error(
        self, message: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> InputError:
        """Return an error about this file."""
        return InputError([Problem(self.file, message, remedy, row, column)])

    def assume(self, action: str, count: int = 0) -> None:
        """Note an assumption about the whole file, which concerns `count` values."""
        self.repairs.append(Repair(self.file, "", "assumption", "", "", count, action))
