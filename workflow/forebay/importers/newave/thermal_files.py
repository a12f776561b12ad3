"""The deck's five thermal files as checked tables, each indexed by its line in the file.

inewave reads a field that it cannot parse as empty, and takes a blank line for the end of the file.
An empty last month means "for ever", so the raw lines are checked too.
"""

import re
from dataclasses import dataclass

import pandas as pd
from inewave.newave import Clast, Conft, Expt, Manutt, Term

from forebay.errors import InputError
from forebay.importers.newave.deck import Deck

EXPANDING = ("EE", "NE")
SHARES = ("FCMAX", "TEIFT", "IPTER")
_FIRST_ROW = 3  # two lines of comment head each block
_REMEDY = "Correct the file, or download the deck again"
_TERM_FIELDS = {
    "potencia_instalada": "POTEF",
    "fator_capacidade_maximo": "FCMAX",
    "teif": "TEIFT",
    "indisponibilidade_programada": "IPTER",
}


@dataclass(frozen=True)
class ThermalFiles:
    """The checked contents of `conft.dat`, `term.dat`, `clast.dat`, `expt.dat` and `manutt.dat`."""

    plants: pd.DataFrame  # conft.dat
    ratings: pd.DataFrame  # term.dat by plant: EXPT's keywords, and must-run output under 1 to 13
    classes: pd.DataFrame  # clast.dat by class: `fuel`, and cost under each year of the study, from 1
    cost_changes: pd.DataFrame
    expansion: pd.DataFrame
    maintenance: pd.DataFrame


@dataclass(frozen=True)
class _RawFile:
    deck: Deck
    name: str
    lines: list[str]

    def fail(self, message: str, row: int | None = None, column: str | None = None) -> InputError:
        return self.deck.error(self.name, message, _REMEDY, row, column)

    def refuse(self, faulty: pd.Series, column: str, message: str) -> None:
        """Raise InputError for the first ten lines that `faulty` marks, if it marks any."""
        if faulty.any():
            rows = faulty.index[faulty.to_numpy()].unique()[:10]
            raise InputError(self.fail(message, int(row), column).problems[0] for row in rows)

    def numbered(self, table: pd.DataFrame | None, first: int = _FIRST_ROW, each: int = 1) -> pd.DataFrame:
        """Index a file's last block by line; inewave gives `each` rows for a line."""
        table = pd.DataFrame() if table is None else table
        end = first + len(table) // each
        if any(line.strip() not in ("", "9999") for line in self.lines[end - 1 :]):
            raise self.fail("this line is blank or cut short, and records follow it", end)
        table = table.set_axis(pd.RangeIndex(first, end).repeat(each))
        return table.loc[[self.lines[row - 1].strip() not in ("", "9999") for row in table.index]]

    def require(self, table: pd.DataFrame, columns: dict[str, str]) -> None:
        for column, label in columns.items():
            self.refuse(table[column].isna(), label, "the field is empty or unreadable")

    def dated(self, table: pd.DataFrame, start: slice, end: slice) -> pd.DataFrame:
        """Add `first` and `last` as months, missing only where the file leaves them blank."""
        months = {}
        for name, column, span in (("first", "data_inicio", start), ("last", "data_fim", end)):
            months[name] = pd.to_datetime(table[column]).dt.to_period("M")
            written = [bool(self.lines[row - 1][span].strip()) for row in table.index]
            self.refuse(months[name].isna() & pd.Series(written, table.index), f"{name} month", "not a month")
        self.refuse(months["first"].isna() & months["last"].notna(), "first month", "the field is empty")
        return table.assign(**months)


def _open(deck: Deck, name: str) -> _RawFile:
    return _RawFile(deck, name, deck.content(name).split("\n"))


def read_thermal(deck: Deck) -> ThermalFiles:
    """Return the thermal files, or raise InputError where one is damaged or they disagree."""
    conft = _open(deck, "conft.dat")
    plants = _plants(deck, conft)
    running = plants[plants["usina_existente"] != "NC"]
    ratings = _ratings(deck)
    missing = ~running["codigo_usina"].isin(ratings.index)
    conft.refuse(missing, "NUM", "the plant is not in term.dat, which may be cut short")
    classes, cost_changes = _costs(deck)
    conft.refuse(~running["classe"].isin(classes.index), "CLASSE", "the class is not in clast.dat")
    return ThermalFiles(plants, ratings, classes, cost_changes, _expansion(deck, plants), _maintenance(deck))


def _plants(deck: Deck, file: _RawFile) -> pd.DataFrame:
    plants = file.numbered(deck.read(Conft, "conft.dat").usinas)
    if plants.empty:
        raise file.fail("lists no thermal plant")
    file.require(plants, {"codigo_usina": "NUM", "submercado": "SSIS", "classe": "CLASSE"})
    plants = plants.assign(usina_existente=plants["usina_existente"].str.upper())
    known = plants["usina_existente"].isin(("EX", "NC", *EXPANDING))
    file.refuse(~known, "U.EXIS", "the status is none of EX, EE, NE and NC")
    file.refuse(plants["codigo_usina"].duplicated(), "NUM", "the plant is listed twice")
    stray = ~plants["submercado"].isin(list(deck.buses)) & (plants["usina_existente"] != "NC")
    file.refuse(stray, "SSIS", "the subsystem is not in sistema.dat")
    return plants.astype({"codigo_usina": int, "submercado": int, "classe": int})


def _ratings(deck: Deck) -> pd.DataFrame:
    file = _open(deck, "term.dat")
    table = file.numbered(deck.read(Term, "term.dat").usinas, each=13)
    if table.empty:
        raise file.fail("lists no thermal plant")
    table = table.rename(columns=_TERM_FIELDS)
    file.require(table, {"codigo_usina": "NUM", **{name: name for name in _TERM_FIELDS.values()}})
    # NEWAVE reads a blank as zero, which suits the months before the study but not a line that stops early.
    fields = [file.lines[row - 1][38 + 7 * month : 44 + 7 * month] for row, month in table["mes"].items()]
    blank = pd.Series([field == " " * 6 for field in fields], table.index)
    table["GTMIN"] = table["geracao_minima"].mask(blank.to_numpy(), 0.0)
    file.require(table, {"GTMIN": "GTMIN"})
    for name in ("POTEF", "GTMIN", *SHARES):
        file.refuse(table[name] < 0, name, "the value is negative")
        file.refuse((table[name] > 100) & (name in SHARES), name, "the percentage is above 100")
    ratings = table[table["mes"] == 1]
    file.refuse(ratings["codigo_usina"].duplicated(), "NUM", "the plant is listed twice")
    must_run = table.pivot(index="codigo_usina", columns="mes", values="GTMIN")
    return ratings.set_index("codigo_usina")[list(_TERM_FIELDS.values())].join(must_run)


def _costs(deck: Deck) -> tuple[pd.DataFrame, pd.DataFrame]:
    file = _open(deck, "clast.dat")
    clast = deck.read(Clast, "clast.dat")
    table = clast.usinas
    if table is None or table.empty:
        raise file.fail("its list of classes is empty, or stops before the closing 9999")
    columns = int(table["indice_ano_estudo"].max())
    closing = _FIRST_ROW + len(table) // columns
    if not re.match(r"\s*9999(\s|$)", file.lines[closing - 1]):
        raise file.fail("a cost that begins with 9999 is taken for the end of the list", closing)
    years = deck.periods[deck.study_stages - 1].year - deck.periods[0].year + 1
    if columns < years:
        raise file.fail(f"has costs for {columns} years, and the study has {years}", 2)
    table = table.set_axis(pd.RangeIndex(_FIRST_ROW, closing).repeat(columns))
    table = table[table["indice_ano_estudo"] <= years]
    file.require(table, {"codigo_usina": "NUM", "valor": "CUSTO"})
    first = table[table["indice_ano_estudo"] == 1]
    file.refuse(first["codigo_usina"].duplicated(), "NUM", "the class is listed twice")
    classes = table.pivot(index="codigo_usina", columns="indice_ano_estudo", values="valor")
    classes["fuel"] = first.set_index("codigo_usina")["tipo_combustivel"]

    changes = file.numbered(clast.modificacoes, closing + _FIRST_ROW)
    if changes.empty:
        return classes, pd.DataFrame(columns=["codigo_usina"])
    file.require(changes, {"codigo_usina": "NUM", "custo": "CUSTO"})
    return classes, file.dated(changes, slice(17, 24), slice(26, 33))


def _expansion(deck: Deck, plants: pd.DataFrame) -> pd.DataFrame:
    expanding = plants[plants["usina_existente"].isin(EXPANDING)]
    if expanding.empty and not deck.has("expt.dat"):
        return pd.DataFrame(columns=["codigo_usina"])
    file = _open(deck, "expt.dat")
    table = file.numbered(deck.read(Expt, "expt.dat").expansoes)
    if table.empty:
        table = pd.DataFrame(columns=["codigo_usina"])
    else:
        table = file.dated(table.assign(tipo=table["tipo"].str.upper()), slice(20, 27), slice(28, 35))
        file.require(table, {"codigo_usina": "NUM", "modificacao": "MODIF", "first": "first month"})
        known = table["tipo"].isin(("POTEF", "GTMIN", *SHARES))
        file.refuse(~known, "TIPO", "the keyword is none of POTEF, GTMIN, FCMAX, TEIFT and IPTER")
        file.refuse(table["modificacao"] < 0, "MODIF", "the value is negative")
        excessive = table["tipo"].isin(SHARES) & (table["modificacao"] > 100)
        file.refuse(excessive, "MODIF", "the percentage is above 100")
        stray = ~table["codigo_usina"].tail(1).isin(plants["codigo_usina"])
        file.refuse(stray, "NUM", "the plant is not in conft.dat, which may be cut short")
    # Neither file marks its end, but they list plants in the same order: a cut shows in the last plants.
    tail = expanding[~expanding["codigo_usina"].isin(table["codigo_usina"])[::-1].cummax()[::-1]]
    lost = tail[tail["usina_existente"] == "EE"]
    if len(lost):
        name = lost["nome_usina"].iloc[0]
        raise file.fail(f"seems cut short: it has no record for {name} (EE in conft.dat) or any later plant")
    return table


def _maintenance(deck: Deck) -> pd.DataFrame:
    nothing = pd.DataFrame(columns=["codigo_usina"])
    if not deck.dger.num_anos_manutencao_utes:
        return nothing
    if deck.find("manutt.dat") and not deck.has("manutt.dat"):
        return nothing
    file = _open(deck, "manutt.dat")
    table = file.numbered(deck.read(Manutt, "manutt.dat").manutencoes)
    if table.empty:
        return nothing
    file.require(
        table, {"codigo_usina": "COD", "data_inicio": "DDMMAAAA", "duracao": "DUR", "potencia": "POT"}
    )
    file.refuse(table["duracao"] < 0, "DUR", "the value is negative")
    file.refuse(table["potencia"] < 0, "POT", "the value is negative")
    return table
