"""What a deck requires of its hydro plants, and the prices of missing it."""

import re
from dataclasses import dataclass

import numpy as np
from inewave.newave import Curva, Ghmin, Patamar, Penalid, Re

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import Deck
from forebay.importers.newave.hydro.system import HydroSystem
from forebay.importers.newave.hydro.timeline import monthly, stage_of, steps

_SPECIAL = "restricao-eletrica.csv"
_LIMIT = "RE-LIM-FORM-PER-PAT"
_SPECIAL_CELLS = {"RE": 3, "RE-HORIZ-PER": 4, _LIMIT: 7}
_PLANT_TERM = re.compile(r"(?:1\.?0*\*?)?ger_usih\((\d+)\)")
_YEARLY_WORST = 1  # curva.dat's MAXPEN


@dataclass(frozen=True)
class MinStorageCurve:
    """An REE's least storage in `curva.dat` and the price of missing it, each over (month,)."""

    share: np.ndarray  # of the REE's most stored energy
    price_per_mwh: np.ndarray


@dataclass(frozen=True)
class OutputLimit:
    """A limit on the summed output of some plants."""

    name: str
    plants: list[int]
    mw: np.ndarray  # by block and month; NaN where there is none


@dataclass(frozen=True)
class HydroLimits:
    """All that the deck requires of its hydro plants."""

    prices: dict[tuple[str, int], float]  # for each MWh, by penalid.dat's keyword and REE
    curves: dict[int, MinStorageCurve]
    least_output: list[OutputLimit]
    most_output: list[OutputLimit]

    def price(self, ree: int, *keywords: str) -> float:
        """Return the price for a MWh of the first keyword that has one, or NaN for the case's own penalty."""
        return next((self.prices[word, ree] for word in keywords if (word, ree) in self.prices), np.nan)


def read_limits(deck: Deck, draft: CaseDraft, system: HydroSystem) -> HydroLimits:
    """Return the limits and prices in the files that `dger.dat` switches on."""
    blocks = deck.read(Patamar, "patamar.dat").numero_patamares or 1
    least = _least_output(deck, blocks) if deck.dger.considera_ghmin else []
    most = _most_output(deck, blocks) if deck.dger.restricoes_eletricas else []
    if deck.dger.restricoes_eletricas_especiais:
        most += _special_limits(deck, draft, blocks)
    for limit in least + most:
        if unknown := [code for code in limit.plants if code not in system.plants]:
            file = {"GHMIN": "ghmin.dat", "RE": "re.dat"}.get(limit.name.split()[0], _SPECIAL)
            raise deck.error(file, f"plant {unknown[0]} is not in the study", "Correct it, or see confhd.dat")
    return HydroLimits(
        _prices(deck, draft), _curves(deck, draft) if deck.dger.curva_aversao else {}, least, most
    )


def _prices(deck: Deck, draft: CaseDraft) -> dict[tuple[str, int], float]:
    file = deck.optional(Penalid, "penalid.dat")
    if file is None or file.penalidades is None:
        return {}
    rows = file.penalidades
    second = rows["patamar_penalidade"] != 1
    if rows["valor_R$_hm3"].notna().any() or rows.loc[second, "valor_R$_MWh"].notna().any():
        draft.left_out("Of penalid.dat, only each requirement's first price for a MWh is used.")
    rows = rows[~second].dropna(subset=["codigo_ree_submercado", "valor_R$_MWh"])
    keys = zip(
        rows["variavel"].str.strip().str.upper(), rows["codigo_ree_submercado"].astype(int), strict=True
    )
    return dict(zip(keys, rows["valor_R$_MWh"], strict=True))


def _curves(deck: Deck, draft: CaseDraft) -> dict[int, MinStorageCurve]:
    file = deck.optional(Curva, "curva.dat")
    if file is None or file.curva_seguranca is None:
        return {}
    costs = file.custos_penalidades
    prices = {} if costs is None else dict(zip(costs["codigo_ree"], costs["penalidade"], strict=True))
    kind, month, *_ = file.configuracoes_penalizacao or (None, None)
    weight = np.ones(len(deck.periods))
    if kind == _YEARLY_WORST:
        # The whole price in every month would make a dry season below the curve dearer than unserved demand.
        weight = np.where(deck.periods.month == month, 1, 1 / 12)
        draft.left_out(
            "curva.dat charges once for each year's worst shortfall of storage. The case charges that "
            f"price in month {month}, and a twelfth of it in each other month."
        )
    return {
        int(ree): MinStorageCurve(monthly(deck, rows) / 100, prices.get(ree, np.nan) * weight)
        for ree, rows in file.curva_seguranca.groupby("codigo_ree")
    }


def _least_output(deck: Deck, blocks: int) -> list[OutputLimit]:
    file = deck.optional(Ghmin, "ghmin.dat")
    if file is None or file.geracoes is None:
        return []
    limits = []
    for code, rows in file.geracoes.dropna().groupby("codigo_usina"):
        records = [(row.patamar, (row.data.year, row.data.month, row.geracao)) for row in rows.itertuples()]
        mw = [steps(deck, [r for at, r in records if at in (0, block + 1)], 0) for block in range(blocks)]
        limits.append(OutputLimit(f"GHMIN {int(code)}", [int(code)], np.array(mw)))
    return limits


def _most_output(deck: Deck, blocks: int) -> list[OutputLimit]:
    file = deck.optional(Re, "re.dat")
    if file is None or file.restricoes is None or file.usinas_conjuntos is None:
        return []
    limits, sets = [], file.usinas_conjuntos
    for number, rows in file.restricoes.groupby("conjunto"):
        plants = [int(code) for code in sets.loc[sets["conjunto"] == number, "codigo_usina"]]
        if not plants or rows.drop(columns="motivo").isna().any(axis=None) or rows["patamar"].max() > blocks:
            raise deck.error("re.dat", f"set {number} lacks plants, dates, a block or a limit", "Complete it")
        mw = np.full((blocks, len(deck.periods)), np.nan)
        for row in rows.itertuples():
            months = _months(deck, (row.ano_inicio, row.mes_inicio), (row.ano_fim, row.mes_fim))
            mw[int(row.patamar) - 1 if row.patamar else slice(None), months] = row.restricao
        limits.append(OutputLimit(f"RE {int(number)}", plants, mw))
    return limits


def _special_limits(deck: Deck, draft: CaseDraft, blocks: int) -> list[OutputLimit]:
    """Return the upper limits of `restricao-eletrica.csv` whose formula is a plain sum of hydro plants."""
    limits: dict[str, OutputLimit] = {}
    horizons: dict[str, np.ndarray] = {}
    others = []
    for row, (kind, *cells) in _special_records(deck, draft):
        try:
            if kind == "RE":
                terms = [_PLANT_TERM.fullmatch(term) for term in cells[1].replace(" ", "").split("+")]
                if all(terms):
                    mw = np.full((blocks, len(deck.periods)), np.nan)
                    limits[cells[0]] = OutputLimit(f"ELETRI {cells[0]}", [int(t[1]) for t in terms if t], mw)
                else:
                    others.append(cells[0])
            elif cells[0] in limits:
                months = _months(deck, *(tuple(map(int, cell.split("/"))) for cell in cells[1:3]))
                if kind == "RE-HORIZ-PER":
                    horizons[cells[0]] = months | horizons.get(cells[0], False)
                    continue
                if float(cells[4] or 0) > 0:
                    draft.left_out(f"The lower limit of constraint {cells[0]} of {_SPECIAL} is not used.")
                if (most := float(cells[5] or "inf")) < 1e9:
                    limits[cells[0]].mw[int(cells[3]) - 1 if int(cells[3]) else slice(None), months] = most
        except (ValueError, IndexError, TypeError):
            raise deck.error(_SPECIAL, f"the {kind} record is incomplete", "Correct it", row) from None
    for number, months in horizons.items():
        limits[number].mw[:, ~months] = np.nan
    if others:
        draft.left_out(
            f"Constraints {', '.join(others)} of {_SPECIAL} are not used: they sum more than hydro output."
        )
    return list(limits.values())


def _special_records(deck: Deck, draft: CaseDraft) -> list[tuple[int, list[str]]]:
    """Return the row and the cells of each record that is understood, formulas first."""
    if not (deck.lists(_SPECIAL) or deck.find(_SPECIAL)):
        return []
    records = [
        (row, [line.split(";")[0].strip().upper(), *(cell.strip() for cell in line.lower().split(";")[1:])])
        for row, line in enumerate(deck.content(_SPECIAL).splitlines(), start=1)
        if line.strip(" ;") and not line.lstrip().startswith("&")
    ]
    for row, cells in records:
        if len(cells) < _SPECIAL_CELLS.get(cells[0], 2):
            raise deck.error(_SPECIAL, f"the {cells[0]} record is incomplete", row=row)
    kinds = {cells[0] for _, cells in records}
    if unknown := sorted(kinds - set(_SPECIAL_CELLS)):
        draft.left_out(f"These records of {_SPECIAL} are not used: {', '.join(unknown)}.")
    elif "RE" in kinds and _LIMIT not in kinds:
        raise deck.error(_SPECIAL, "is cut short: it has formulas and no limits")
    known = [(row, cells) for row, cells in records if cells[0] in _SPECIAL_CELLS]
    return sorted(known, key=lambda record: record[1][0] != "RE")


def _months(deck: Deck, first: tuple[int, ...], last: tuple[int, ...]) -> np.ndarray:
    """Return a mask over (month,) from `first` to `last`, each a year and a month."""
    stages = np.arange(len(deck.periods))
    return (stages >= stage_of(deck, *first)) & (stages <= stage_of(deck, *last))
