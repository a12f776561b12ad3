"""A deck's files by their usual names, whatever they are called and however they are encoded."""

import codecs
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from inewave.newave import Dger, Sistema

from forebay.errors import InputError, Problem
from forebay.importers.newave.locate import locate
from forebay.importers.newave.wholeness import BINARY_SIZES, binary_fault, has_rows, text_fault

File = TypeVar("File")

# `arquivos.dat` names one file on each line, from column 31, in this order.
_LISTED = (
    "dger sistema confhd modif conft term clast exph expt patamar cortes cortesh pmo parp forward forwarh "
    "shist manutt newdesp vazpast itaipu bid c_adic loss gtminpat elnino ensoaux dsvagua penalid curva "
    "agrint adterm ghmin sar cvar ree re tecno abertura gee clasgas simfinal cortes-pos cortesh-pos "
    "volref_saz"
)
# `indices.csv` names the newer files, each on a line of kind; description; name.
_INDEXED = {"RESTRICAO-ELETRICA-ESPECIAL": "restricao-eletrica.csv"}
AGAIN = "Download the deck again, or restore this file"


@contextmanager
def open_deck(path: Path) -> Iterator["Deck"]:
    """Yield the deck in a folder or zip. Its files can be read until the block ends."""
    with tempfile.TemporaryDirectory(prefix="forebay-deck-") as scratch:
        yield Deck(*locate(Path(path), Path(scratch)))


class _Subsystems(Sistema):
    """`sistema.dat` as far as the deficit costs. Its monthly tables are read in `grids`."""

    SECTIONS = Sistema.SECTIONS[:2]


class Deck:
    """The files of one deck. It records in `used` which of them have been read."""

    def __init__(self, folder: Path, shown: str) -> None:
        self.shown = shown
        self.used: set[Path] = set()
        self.files: dict[str, Path] = {}
        for file in sorted(folder.iterdir()):
            if file.is_file():
                twin = self.files.setdefault(file.name.lower(), file)
                if twin != file and twin.read_bytes() != file.read_bytes():
                    message = f"holds both {twin.name} and {file.name}, and they differ"
                    raise InputError([Problem(shown, message, "Remove the one that is not meant")])
        self._read: dict[tuple[type, str], Any] = {}
        self._names: dict[str, str] = {}
        if first := (self.text("caso.dat") or "").split():
            self._names["arquivos.dat"] = first[0]
            if not self.find("arquivos.dat"):
                raise self.error("arquivos.dat", "is missing from the deck, though caso.dat names it")
        for usual, line in zip(_LISTED.split(), (self.text("arquivos.dat") or "").splitlines(), strict=False):
            if line[30:].strip():
                self._names[f"{usual}.dat"] = line[30:].split()[0]
        for line in (self.text("indices.csv") or "").splitlines():
            kind, *cells = (cell.strip() for cell in line.split(";"))
            if kind.upper() in _INDEXED and cells[1:] and cells[1]:
                self._names[_INDEXED[kind.upper()]] = cells[1]

    def lists(self, name: str) -> bool:
        """Return whether the deck's own lists name this file, be it there or not."""
        return name in self._names

    def find(self, name: str) -> Path | None:
        """Return what `path` does, without counting the file as used."""
        return self.files.get(self._names.get(name, name).lower())

    def path(self, name: str) -> Path | None:
        """Return the file that is usually called `name`, in lower case, or None if the deck lacks it."""
        if file := self.find(name):
            self.used.add(file)
        return file

    def text(self, name: str) -> str | None:
        """Return the file's text with Unix line ends, or None if the deck lacks it."""
        file = self.path(name)
        return decode(file.read_bytes()) if file else None

    def error(
        self, name: str, message: str, remedy: str = AGAIN, row: int | None = None, column: str | None = None
    ) -> InputError:
        """Return an error to raise about the file that is usually called `name`."""
        file = self.find(name)
        called = file.name if file else self._names.get(name, name)
        return InputError([Problem(str(Path(self.shown, called)), message, remedy, row, column)])

    def read(self, cls: type[File], name: str, **options: Any) -> File:
        """Return the file as an object of the inewave class `cls`. `options` go to its `read`."""
        if (cls, name) not in self._read or options:
            content = self.content(name)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    self._read[cls, name] = cls.read(content, **options)  # type: ignore[attr-defined]
            except Exception as error:  # inewave lets through whatever a malformed line causes
                raise self.error(name, f"cannot be read as NEWAVE's {name} ({error})") from error
        return self._read[cls, name]

    def optional(self, cls: type[File], name: str, **options: Any) -> File | None:
        """Return what `read` does, or None if the file is absent or has only headings."""
        return self.read(cls, name, **options) if self.has(name) else None

    def has(self, name: str) -> bool:
        """Return whether the file is there with more than headings."""
        return self.path(name) is not None and self.holds(name)

    def holds(self, name: str) -> bool:
        """Return what `has` does, without counting the file as used."""
        file = self.find(name)
        if file is None or name in BINARY_SIZES:
            return file is not None and file.stat().st_size > 0
        with file.open("rb") as opened:  # NEWAVE's results may lie here too, and run to gigabytes
            return has_rows(decode(opened.read(2**16)))

    def content(self, name: str) -> Any:
        """Return the text, or a binary file's path. Raise InputError if it is missing or cut short."""
        file = self.path(name)
        if file is None:
            raise self.error(name, "is missing from the deck")
        data = file.read_bytes()
        if not data.strip():
            raise self.error(name, "is empty")
        if name in BINARY_SIZES:
            content, fault = str(file), binary_fault(name, len(data))
        else:
            content = decode(data)
            fault = text_fault(name, content)
        if fault:
            raise self.error(name, fault)
        return content

    @property
    def dger(self) -> Dger:
        return self.read(Dger, "dger.dat")

    @property
    def subsystems(self) -> Sistema:
        return self.read(_Subsystems, "sistema.dat")

    @property
    def deficit_costs(self) -> pd.DataFrame:
        """The rows of deficit costs in `sistema.dat`: four for each subsystem, one for each tier."""
        rows = self.subsystems.custo_deficit
        if rows is None or rows["codigo_submercado"].isna().any():
            raise self.error("sistema.dat", "has no readable list of subsystems")
        return rows

    @cached_property
    def study_stages(self) -> int:
        """The number of months from the first to the December of the last study year."""
        years = self._general("num_anos_estudo", "the number of study years", 4, 1, 50)
        return 12 * years - self._start.month + 1

    @cached_property
    def periods(self) -> pd.PeriodIndex:
        """The months of the study and of the post-study years."""
        after = self._general("num_anos_pos_estudo", "the number of post-study years", 9, 0, 50)
        return pd.period_range(self._start, periods=self.study_stages + 12 * after, freq="M")

    @cached_property
    def buses(self) -> dict[int, str]:
        """Each subsystem's name by its number, fictitious nodes included."""
        rows = self.deficit_costs
        names = {int(row.codigo_submercado): row.nome_submercado.strip() for row in rows.itertuples()}
        taken = list(names.values())
        return {
            n: name if name and taken.count(name) == 1 else f"{name} {n}".strip() for n, name in names.items()
        }

    @cached_property
    def _start(self) -> pd.Period:
        month = self._general("mes_inicio_estudo", "the first month", 6, 1, 12)
        return pd.Period(
            year=self._general("ano_inicio_estudo", "the first year", 7, 1900, 2200), month=month, freq="M"
        )

    def _general(self, field: str, what: str, row: int, least: int, most: int) -> int:
        value = getattr(self.dger, field)
        if value is None or not least <= value <= most:
            remedy = f"Give a number from {least} to {most} in columns 22 to 25"
            raise self.error("dger.dat", f"does not give {what}", remedy, row)
        return int(value)


def decode(data: bytes) -> str:
    """Return bytes as text: Unicode where they are that, or else Latin-1, which keeps columns in place."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").replace("\x85", " ")
    text = text.replace("\0", " ").rstrip("\x1a")
    return text if text.endswith("\n") else text + "\n"
