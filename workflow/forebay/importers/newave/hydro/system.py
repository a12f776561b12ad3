"""The deck's plants, the rivers that join them, and their equivalent reservoirs (REEs)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from inewave.newave import Confhd, Dsvagua, Exph, Hidr, Ree

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import Deck
from forebay.importers.newave.hydro.modifications import read_modifications
from forebay.importers.newave.hydro.plant import HydroPlant, build_plant
from forebay.importers.newave.hydro.timeline import monthly, stage_of

_NEEDED = ["codigo_usina", "posto", "codigo_usina_jusante", "ree", "volume_inicial_percentual"]
_STRAY_FLAGS = 2  # more plants flagged in vain mean that modif.dat is cut short
_EXPANSION = ["codigo_usina", "data_inicio_enchimento", "data_entrada_operacao"]


@dataclass(frozen=True)
class EquivalentReservoir:
    """An REE. NEWAVE models its plants one by one in the first `individual_stages`."""

    name: str
    bus: str
    individual_stages: int = 0


@dataclass(frozen=True)
class HydroSystem:
    """The plants by their codes, the next plant below each, and the REEs by their codes."""

    plants: dict[int, HydroPlant]
    downstream: dict[int, int]  # 0 at a river's end
    rees: dict[int, EquivalentReservoir]

    def course(self, code: int) -> Iterator[HydroPlant]:
        """Yield the plant and then each plant below it."""
        while code:
            yield self.plants[code]
            code = self.downstream[code]

    def upstream(self, code: int) -> list[HydroPlant]:
        """Return the plants just above this one."""
        return [self.plants[above] for above, below in self.downstream.items() if below == code]

    def members(self, ree: int) -> list[HydroPlant]:
        """Return the plants of an REE."""
        return [plant for plant in self.plants.values() if plant.ree == ree]

    def headwaters_first(self) -> list[HydroPlant]:
        """Return all plants, each before those below it."""
        return sorted(self.plants.values(), key=lambda plant: -len(list(self.course(plant.code))))

    def accumulated(self, productivity: Callable[[HydroPlant], np.ndarray]) -> dict[int, np.ndarray]:
        """Return, by plant, the MW over (month,) that a m3/s gives there and at all working plants below."""
        total = {0: np.zeros(1)}
        for plant in reversed(self.headwaters_first()):
            total[plant.code] = productivity(plant) * (plant.max_mw > 0) + total[self.downstream[plant.code]]
        return total

    def twins(self) -> dict[int, int]:
        """Return the real plant's code by that of each fictitious one, which repeats it in another REE."""
        found = {}
        for copy in self.plants.values():
            for real in self.plants.values():
                if real.gauge != copy.gauge or _named_fictitious(real) or copy.max_mw.any():
                    continue
                if _named_fictitious(copy) or (real.ree != copy.ree and real.max_mw.any()):
                    found[copy.code] = real.code
        return found

    def physical(self) -> "HydroSystem":
        """Return the system without its fictitious plants, whose links the real ones take over."""
        twins = self.twins()
        below = {code: to for code, to in self.downstream.items() if code not in twins}
        for copy, real in twins.items():
            below[real] = below[real] or self.downstream[copy]
        below = {code: twins.get(to, to) for code, to in below.items()}
        return HydroSystem({code: self.plants[code] for code in below}, below, self.rees)


def _named_fictitious(plant: HydroPlant) -> bool:
    return plant.name.upper().startswith("FIC")


def read_system(deck: Deck, draft: CaseDraft) -> HydroSystem:
    """Return the plants that `confhd.dat` puts in the study, with their links and REEs."""
    entries, rees = _entries(deck), _rees(deck)
    register = deck.read(Hidr, "hidr.dat").cadastro
    records = read_modifications(deck, draft)
    file = deck.optional(Exph, "exph.dat")
    expansion = file.expansoes if file and file.expansoes is not None else pd.DataFrame(columns=_EXPANSION)
    withdrawals = _withdrawals(deck)
    listed = set(entries["codigo_usina"])
    if unknown := sorted(set(expansion["codigo_usina"]) - listed):
        raise deck.error("exph.dat", f"plant {unknown[0]} is not in confhd.dat", "Add it there, or remove it")

    plants, stages = {}, np.arange(len(deck.periods))
    for entry in entries[entries["usina_existente"] != "NC"].itertuples():
        code, row = int(entry.codigo_usina), entry.Index + 3
        if code not in register.index or not str(register.loc[code, "nome_usina"]).strip(" \0"):
            raise deck.error(
                "confhd.dat", f"plant {code} is not in hidr.dat", "Correct its number", row, "NUM"
            )
        if entry.ree not in rees:
            raise deck.error("confhd.dat", f"REE {entry.ree} is not in ree.dat", "Correct it", row, "REE")
        grows = (expansion["codigo_usina"] == code) & (entry.usina_existente != "EX")
        plant = plants[code] = build_plant(
            deck,
            entry,
            register.loc[code].to_dict(),
            records.get(code, []) if entry.usina_modificada else [],
            expansion[grows],
            withdrawals.get(code, np.zeros(len(stages))),
            stages < rees[entry.ree].individual_stages,
        )
        if plant.useful_hm3 < 0:
            message = f"plant {code} has a least volume above its most"
            raise deck.error("modif.dat", message, "Correct VOLMIN or VOLMAX, or the volumes in hidr.dat")

    modified = set(entries.loc[entries["usina_modificada"] != 0, "codigo_usina"]) & set(plants)
    for what, codes in (
        ("Plants that confhd.dat marks NC are left out", listed - set(plants)),
        (
            "Records of modif.dat are not used for plants that confhd.dat does not flag",
            set(records) - modified,
        ),
        (
            "Withdrawals of dsvagua.dat are not used for plants outside the study",
            set(withdrawals) - set(plants),
        ),
    ):
        if codes:
            draft.left_out(f"{what}: {', '.join(str(code) for code in sorted(codes))}.")
    _require_whole(deck, draft, entries, sorted(modified - set(records)), expansion, rees)
    if deck.dger.calcula_volume_inicial == 0:
        plants = _filled_by_ree(deck, plants, list(rees))
    return HydroSystem(plants, _links(deck, entries, plants), rees)


def _require_whole(
    deck: Deck,
    draft: CaseDraft,
    entries: pd.DataFrame,
    unmodified: list[int],
    expansion: pd.DataFrame,
    rees: dict[int, EquivalentReservoir],
) -> None:
    """Raise InputError if other files show that `confhd.dat`, `modif.dat` or `exph.dat` is cut short."""
    if deck.find("ree.dat") and (
        empty := [r.name for code, r in rees.items() if code not in set(entries["ree"])]
    ):
        raise deck.error("confhd.dat", f"has no plant in REE {empty[0]}")
    if unmodified:
        codes = ", ".join(str(code) for code in unmodified)
        if len(unmodified) > _STRAY_FLAGS or not deck.has("modif.dat"):
            remedy = "Restore the file if it is missing or cut short, or set their MODIF to 0"
            raise deck.error(
                "modif.dat", f"has no records for plants {codes}, which confhd.dat flags", remedy
            )
        draft.left_out(f"confhd.dat flags these plants as modified, but modif.dat has no records: {codes}.")
    growing = set(entries.loc[entries["usina_existente"].isin(["NE", "EE"]), "codigo_usina"])
    if growing and (deck.text("exph.dat") or "").split()[-1:] != ["9999"]:
        raise deck.error("exph.dat", f"is missing or cut short, and plant {min(growing)} needs it")
    if idle := sorted(growing - set(expansion["codigo_usina"])):
        draft.left_out(
            f"These plants get no new machines, since exph.dat has none: {', '.join(map(str, idle))}."
        )


def _entries(deck: Deck) -> pd.DataFrame:
    rows = deck.read(Confhd, "confhd.dat").usinas
    if rows is None or rows.empty:
        raise deck.error("confhd.dat", "lists no plant")
    rows = rows.reset_index(drop=True).fillna({"usina_modificada": 0})
    rows["usina_existente"] = rows["usina_existente"].str.strip().str.upper()
    known = rows["usina_existente"].isin(["EX", "EE", "NE", "NC"])
    below = rows["codigo_usina_jusante"]
    for faulty, message, remedy in (
        (rows[_NEEDED].isna().any(axis=1) | ~known, "the plant's line is incomplete", "Restore the line"),
        (rows["codigo_usina"].duplicated(), "the plant is listed twice", "Remove one line"),
        (~rows["volume_inicial_percentual"].between(0, 100), "V.INIC is not a percentage", "Give 0 to 100"),
        (
            ~below.isin([0, *rows["codigo_usina"]]),
            "the plant downstream (JUS) is not listed",
            "Correct its number, or restore the file if it is cut short",
        ),
    ):
        if faulty.any():
            raise deck.error("confhd.dat", message, remedy, int(faulty.idxmax()) + 3)
    rows = rows.astype(dict.fromkeys(_NEEDED[:4], int))
    names = rows["nome_usina"].fillna("").str.strip()
    unclear = names.duplicated(keep=False) | (names == "")
    return rows.assign(
        nome_usina=names.mask(unclear, (names + " " + rows["codigo_usina"].astype(str)).str.strip())
    )


def _rees(deck: Deck) -> dict[int, EquivalentReservoir]:
    # Decks from before REEs have one reservoir for each subsystem.
    if deck.find("ree.dat") is None and not deck.lists("ree.dat"):
        return {code: EquivalentReservoir(name, name) for code, name in deck.buses.items()}
    rows = deck.read(Ree, "ree.dat").rees
    if rows is None:
        raise deck.error("ree.dat", "lists no REE")
    rees = {}
    for place, row in enumerate(rows.itertuples()):
        if row.submercado not in deck.buses:
            message = f"subsystem {row.submercado} is not in sistema.dat"
            raise deck.error("ree.dat", message, "Correct its number", place + 4, "SUBM")
        end = (row.ano_fim_individualizado, row.mes_fim_individualizado)
        name = row.nome.strip()
        if not name or (rows["nome"].str.strip() == name).sum() > 1:
            name = f"{name} {row.codigo}".strip()
        stages = 0 if any(pd.isna(part) for part in end) else stage_of(deck, *end)
        rees[int(row.codigo)] = EquivalentReservoir(name, deck.buses[row.submercado], stages)
    return rees


def _withdrawals(deck: Deck) -> dict[int, np.ndarray]:
    """Return the m3/s taken at each plant, over (month,). The file's lines are negative, and add up."""
    if not deck.dger.outros_usos_da_agua:
        return {}
    rows = deck.read(Dsvagua, "dsvagua.dat").desvios
    if rows is None:
        return {}
    return {int(code): 0.0 - monthly(deck, own) for code, own in rows.groupby("codigo_usina")}


def _filled_by_ree(deck: Deck, plants: dict[int, HydroPlant], order: list[int]) -> dict[int, HydroPlant]:
    given = dict(zip(order, deck.dger.volume_inicial_subsistema, strict=False))
    for plant in plants.values():
        if given.get(plant.ree) is None:
            remedy = "Give one for each REE, or set CALCULA VOL.INICIAL to 1"
            raise deck.error("dger.dat", f"gives no initial storage for REE {plant.ree}", remedy, 24)
    return {c: replace(p, initial_fill=(given[p.ree] or 0) / 100 * p.built[0]) for c, p in plants.items()}


def _links(deck: Deck, entries: pd.DataFrame, plants: dict[int, HydroPlant]) -> dict[int, int]:
    """Return the code of the next plant in the study below each, or 0 at a river's end."""
    listed = dict(zip(entries["codigo_usina"], entries["codigo_usina_jusante"], strict=True))
    links = {}
    for code in plants:
        course = [code]
        while below := listed[course[-1]]:
            if below in course:
                raise deck.error(
                    "confhd.dat", f"the river below plant {code} runs in a circle", "Correct JUS"
                )
            course.append(below)
        links[code] = next((int(below) for below in course[1:] if below in plants), 0)
    return links
