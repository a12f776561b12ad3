"""Natural flows at the plants' gauges, up to the month before the horizon."""

import numpy as np
import pandas as pd
from inewave.newave import Confhd, Vazpast

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import Deck
from forebay.importers.newave.hydro.system import HydroSystem

_BY_GAUGE = 2  # dger.dat's code for recent inflows given by gauge


def natural_flows(deck: Deck, draft: CaseDraft, system: HydroSystem) -> pd.DataFrame:
    """Return the natural flows in m3/s over (month, plant), with NaN where they were not observed."""
    gauges = _history(deck, system)
    months = pd.period_range(gauges.index[0], deck.periods[0] - 1, freq="M")
    gauges = gauges.reindex(months)
    trend = deck.dger.considera_tendencia_hidrologica_calculo_politica
    if _BY_GAUGE in (trend, deck.dger.considera_tendencia_hidrologica_sim_final):
        rows = deck.read(Vazpast, "vazpast.dat").tendencia
        if rows is None:
            raise deck.error("vazpast.dat", "holds no flows")
        # inewave first called the gauge's number `codigo_usina`, and keeps that name.
        recent = rows.pivot_table(index="mes", columns="codigo_usina", values="valor")
        recent = recent.reindex(index=months[-12:].month, columns=gauges.columns)
        if lacking := list(recent.columns[recent.isna().any()]):
            raise deck.error("vazpast.dat", f"lacks some of the last twelve months at gauge {lacking[0]}")
        gauges.iloc[-12:] = recent.to_numpy()
    elif deck.has("vazpast.dat"):
        draft.left_out(
            "Recent inflows come from vazoes.dat alone, since dger.dat does not ask for those of vazpast.dat "
            "by gauge."
        )
    return pd.DataFrame({code: gauges[plant.gauge] for code, plant in system.plants.items()})


def lateral_flows(system: HydroSystem, natural: pd.DataFrame) -> pd.DataFrame:
    """Return the m3/s that join the river between each plant and those just above, over (month, plant)."""
    lateral = {code: natural[code] for code in system.plants}
    for code, below in system.downstream.items():
        if below:
            lateral[below] = lateral[below] - natural[code]
    return pd.DataFrame(lateral)


def add_history(draft: CaseDraft, m3s: pd.DataFrame) -> None:
    """Add `inflow_history` from m3/s over (month, hydro row), leaving out rows that are always zero."""
    m3s = m3s.loc[:, m3s.fillna(0).any()].dropna(how="all")
    rows = m3s.set_axis(m3s.index.astype(str)).rename_axis("period").reset_index()
    draft.add("inflow_history", rows.melt("period", var_name="hydro", value_name="m3s"))


def _history(deck: Deck, system: HydroSystem) -> pd.DataFrame:
    """Return `vazoes.dat` in m3/s over (month, gauge). It holds 32-bit integers, and has no heading."""
    width = 600 if deck.dger.tamanho_registro_arquivo_historico == 1 else 320
    first = deck.dger.ano_inicial_historico
    if first is None or not 1800 <= first < deck.periods[0].year - 1:
        raise deck.error("dger.dat", "does not give the history's first year", "Give it, such as 1931", 21)
    numbers = np.fromfile(deck.content("vazoes.dat"), dtype="<i4")
    if len(numbers) % (12 * width):
        remedy = "Restore the file, or correct the record size on line 21 of dger.dat"
        raise deck.error("vazoes.dat", f"is not whole years of {width} gauges", remedy)
    flows = pd.DataFrame(numbers.reshape(-1, width).astype(float), columns=range(1, width + 1))
    flows.index = pd.period_range(f"{first}-01", periods=len(flows), freq="M")
    flows.loc[~flows.any(axis=1)] = np.nan

    entries = deck.read(Confhd, "confhd.dat").usinas
    assert entries is not None
    years = flows.index.year
    for entry in entries[entries["codigo_usina"].isin(system.plants)].itertuples():
        if entry.posto not in flows:
            message = (
                f"gauge {entry.posto} of plant {entry.codigo_usina} is not among the {width} of vazoes.dat"
            )
            raise deck.error("confhd.dat", message, "Correct its number", column="POSTO")
        if entry.ano_fim_historico > years[-1]:
            message = f"ends in {years[-1]}, but confhd.dat has a history to {entry.ano_fim_historico:.0f}"
            raise deck.error("vazoes.dat", message)
        # Within its history a gauge may run dry. Outside it, a year of zeros was not measured.
        outside = (years < entry.ano_inicio_historico) | (years > entry.ano_fim_historico)
        empty = np.repeat(~flows[entry.posto].fillna(0).to_numpy().reshape(-1, 12).any(axis=1), 12)
        flows.loc[outside & empty, entry.posto] = np.nan
    return flows[sorted({plant.gauge for plant in system.plants.values()})]
