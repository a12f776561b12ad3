"""What every step of reading one file needs: the settings, and where to put remarks and faults."""

import unicodedata
from dataclasses import dataclass, field

from forebay.case.source import Source
from forebay.errors import InputError, Problem
from forebay.ingest.findings import Repair


def fold(text: str) -> str:
    """A name without its case, accents and padding."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


def setting(key: str, name: str) -> str:
    """A setting as the user gives it: a key of case.yaml, or else a flag of `forebay inspect`."""
    return f"`{key}.{name}`" if key else f"`{name}` (`--{name.replace('_', '-')}`)"


class UndecidedError(InputError):
    """One file does not show its date order or decimal mark, though another of the same glob may."""


@dataclass
class FileContext:
    file: str
    source: Source
    key: str
    shown: dict[str, str] = field(default_factory=dict)  # `decimal` and `date_order`, as files showed them
    notes: list[str] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)

    def setting(self, name: str) -> str:
        return setting(self.key, name)

    def error(
        self, message: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> InputError:
        return InputError([Problem(self.file, message, remedy, row, column)])

    def assume(self, action: str, count: int = 0) -> None:
        self.repairs.append(Repair(self.file, "", "assumption", "", "", count, action))
