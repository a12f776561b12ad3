"""One hydro plant over the horizon: the register, with its modifications and its expansion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from forebay.importers.newave.deck import Deck
from forebay.importers.newave.hydro.modifications import Modification
from forebay.importers.newave.hydro.timeline import HM3_PER_M3S_MONTH, stage_of, steps

USUAL_FILL = 0.65  # NEWAVE values inflows at the head of this share of the useful volume
_MONTHS = ("JAN", "FEV", "MAR", "ABR", "MAI", "JUN", "JUL", "AGO", "SET", "OUT", "NOV", "DEZ")
_FIELDS = {
    "NUMCNJ": "numero_conjuntos_maquinas",
    "PRODESP": "produtibilidade_especifica",
    "TEIF": "teif",
    "IP": "ip",
    "PERDHIDR": "perdas",
    "VAZMIN": "vazao_minima_historica",
}


@dataclass(frozen=True, eq=False)
class HydroPlant:
    """A plant whose arrays are over (month,). One with no monthly storage has `min_hm3 == max_hm3`."""

    code: int
    name: str
    gauge: int
    ree: int
    min_hm3: float
    max_hm3: float
    initial_fill: float
    level_m: Polynomial  # of the volume
    area_km2: Polynomial  # of the level
    specific_productivity: float  # MW for each m3/s and metre of net head
    loss_m: float
    loss_share: float
    forebay_m: np.ndarray  # NaN where the volume decides
    tailrace_m: np.ndarray
    built: np.ndarray  # the dead volume is full
    max_mw: np.ndarray
    max_turbine_m3s: np.ndarray
    min_outflow_m3s: np.ndarray
    withdrawal_m3s: np.ndarray
    evaporation_mm_per_day: np.ndarray
    ceiling_hm3: np.ndarray
    floor_hm3: np.ndarray

    @property
    def useful_hm3(self) -> float:
        return self.max_hm3 - self.min_hm3

    def volume(self, fill: float) -> float:
        """Return the hm3 in store when this share of the useful volume is full."""
        return self.min_hm3 + fill * self.useful_hm3

    def area(self, volume: Any) -> Any:
        """Return the surface in km2 at a volume in hm3."""
        return np.maximum(self.area_km2(self.level_m(volume)), 0)

    def productivity(self, fill: float = USUAL_FILL) -> np.ndarray:
        """Return the MW for each m3/s over (month,), with this share of the useful volume stored."""
        return self._at_level(self.level_m(self.volume(fill)))

    def mean_productivity(self, fill: float) -> np.ndarray:
        """Return the mean MW for each m3/s while the reservoir empties from this share, over (month,)."""
        low, high = self.min_hm3, self.volume(fill)
        if high - low < 1e-6:
            return self.productivity(0)
        integral = self.level_m.integ()
        return self._at_level((integral(high) - integral(low)) / (high - low))

    def most_mw(self) -> np.ndarray:
        """Return the most output over (month,) that both generators and turbines allow, at the usual head."""
        return np.minimum(self.max_mw, self.max_turbine_m3s * self.productivity())

    def _at_level(self, level: float) -> np.ndarray:
        gross = np.where(np.isnan(self.forebay_m), level, self.forebay_m) - self.tailrace_m
        return self.specific_productivity * np.maximum(gross * (1 - self.loss_share) - self.loss_m, 0)


def build_plant(
    deck: Deck,
    entry: Any,
    register: dict[str, Any],
    records: list[Modification],
    expansion: pd.DataFrame,
    withdrawal_m3s: np.ndarray,
    individual: np.ndarray,
) -> HydroPlant:
    """Return the plant of `entry`, its row of `confhd.dat`, with its modifications and expansion.

    Limits on turbined flow hold in the months that `individual` marks, as in NEWAVE.
    """
    data = _modified(register, records)
    low, high = data["volume_minimo"], data["volume_maximo"]
    dead_hm3 = low
    if data["tipo_regulacao"] != "M":
        low = high = data["volume_referencia"] or high

    def dated(keyword: str, before: float = np.nan) -> np.ndarray:
        own = [record for record in records if record.keyword == keyword]
        return steps(deck, [(r.year, r.month, _number(r, low, high)) for r in own], before)

    new = entry.usina_existente == "NE"
    built, filling_m3s = _filling(deck, expansion, dead_hm3, new)
    power, flow = _machines(deck, data, expansion, new)
    available = (1 - data["teif"] / 100) * (1 - data["ip"] / 100) * built
    turbine, least = flow * available, dated("VAZMINT", data["vazao_minima_historica"])
    if deck.dger.desconsidera_vazao_minima:
        least = np.zeros_like(least)
    if deck.dger.restricao_turbinamento in (1, 2):
        turbine = np.fmin(turbine, np.where(individual, dated("TURBMAXT"), np.nan))
    if deck.dger.restricao_turbinamento in (1, 3):
        least = np.maximum(least, np.minimum(dated("TURBMINT", 0), turbine) * individual)
    ceiling = np.where(built, np.clip(dated("VMAXT", high), low, high), low)
    floor = np.maximum(dated("VMINT", low), dated("VMINP", low) if deck.dger.curva_aversao else low)
    depths = np.array([data[f"evaporacao_{month}"] for month in _MONTHS], dtype=float)
    # February's depth is spread over 28 days in every year, so that the rates repeat.
    days = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    in_percent = data["tipo_perda"] == 1
    return HydroPlant(
        code=int(entry.codigo_usina),
        name=entry.nome_usina,
        gauge=int(entry.posto),
        ree=int(entry.ree),
        min_hm3=low,
        max_hm3=high,
        initial_fill=entry.volume_inicial_percentual / 100 * built[0],
        level_m=Polynomial([data[f"a{power}_volume_cota"] for power in range(5)]),
        area_km2=Polynomial([data[f"a{power}_cota_area"] for power in range(5)]),
        specific_productivity=data["produtibilidade_especifica"],
        loss_m=0 if in_percent else data["perdas"],
        loss_share=data["perdas"] / 100 if in_percent else 0,
        forebay_m=dated("CMONT"),
        tailrace_m=dated("CFUGA", data["canal_fuga_medio"]),
        built=built,
        max_mw=power * available,
        max_turbine_m3s=turbine,
        min_outflow_m3s=least * built,
        withdrawal_m3s=withdrawal_m3s + filling_m3s,
        evaporation_mm_per_day=(depths / days)[deck.periods.month - 1] * built,
        ceiling_hm3=ceiling,
        floor_hm3=np.clip(floor, low, ceiling),
    )


def _number(record: Modification, low: float, high: float) -> float:
    return low + record.numbers[0] / 100 * (high - low) if record.percent else record.numbers[0]


def _modified(register: dict[str, Any], records: list[Modification]) -> dict[str, Any]:
    """Return a plant's entry in `hidr.dat` with its undated modifications applied."""
    data = dict(register)
    for record in records:
        keyword, numbers = record.keyword, record.numbers
        if keyword in _FIELDS:
            data[_FIELDS[keyword]] = numbers[0]
        elif keyword in ("VOLMIN", "VOLMAX"):
            volume = _number(record, register["volume_minimo"], register["volume_maximo"])
            data["volume_minimo" if keyword == "VOLMIN" else "volume_maximo"] = volume
        elif keyword in ("NUMMAQ", "POTEFE"):
            what = "maquinas" if keyword == "NUMMAQ" else "potencia_nominal"
            data[f"{what}_conjunto_{int(numbers[1])}"] = numbers[0]
        elif keyword in ("VOLCOTA", "COTAREA"):
            curve = "volume_cota" if keyword == "VOLCOTA" else "cota_area"
            data |= {f"a{power}_{curve}": number for power, number in enumerate(numbers)}
        elif keyword == "COEFEVAP":
            months = [_MONTHS[int(numbers[1]) - 1]] if numbers[1] else list(_MONTHS)
            data |= {f"evaporacao_{month}": numbers[0] for month in months}
    return data


def _filling(
    deck: Deck, expansion: pd.DataFrame, dead_hm3: float, new: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the months in which the dead volume is full, and the m3/s that fill it before."""
    stages = np.arange(len(deck.periods))
    rows = expansion.dropna(subset="data_inicio_enchimento").fillna(
        {"duracao_enchimento": 0, "volume_morto": 0}
    )
    if not new or rows.empty:
        entries = [stage_of(deck, d.year, d.month) for d in expansion["data_entrada_operacao"].dropna()]
        return stages >= (min(entries, default=len(stages)) if new else 0), np.zeros(len(stages))
    row = rows.iloc[0]
    first = stage_of(deck, row["data_inicio_enchimento"].year, row["data_inicio_enchimento"].month)
    end = first + int(row["duracao_enchimento"])
    filling = (stages >= first) & (stages < end)
    lacking = dead_hm3 * (1 - row["volume_morto"] / 100)
    return stages >= end, filling * lacking / HM3_PER_M3S_MONTH / max(filling.sum(), 1)


def _machines(
    deck: Deck, data: dict[str, Any], expansion: pd.DataFrame, new: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the installed MW and the rated m3/s, each over (month,)."""
    counts, mw, m3s = (
        np.array([data[f"{what}_conjunto_{group}"] for group in range(1, 6)], dtype=float)
        for what in ("maquinas", "potencia_nominal", "vazao_nominal")
    )
    counts[0 if new else int(data["numero_conjuntos_maquinas"]) :] = 0
    power, flow = np.full(len(deck.periods), counts @ mw), np.full(len(deck.periods), counts @ m3s)
    for unit in expansion.dropna(subset="data_entrada_operacao").itertuples():
        rating, group = unit.potencia_instalada, unit.conjunto_maquina_entrada
        # Older decks name no set of machines: it is the one whose rating is nearest.
        group = (
            int(group) - 1 if 1 <= group <= 5 else int(np.argmin(np.where(mw > 0, abs(mw - rating), np.inf)))
        )
        if not mw[group] > 0:
            message = f"adds a machine to plant {unit.codigo_usina}, in a set that hidr.dat does not rate"
            raise deck.error("exph.dat", message, "Correct the set's number")
        rating = rating if rating > 0 else mw[group]
        first = max(stage_of(deck, unit.data_entrada_operacao.year, unit.data_entrada_operacao.month), 0)
        power[first:] += rating
        flow[first:] += m3s[group] * rating / mw[group]
    return power, flow
