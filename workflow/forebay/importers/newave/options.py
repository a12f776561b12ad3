"""What `dger.dat` switches on: the discount rate, aversion to risk, and what a case cannot follow."""

import numpy as np
import pandas as pd
from inewave.newave import Cvar

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import Deck

# A switch that `dger.dat` must reach if the deck has data in this file.
_SWITCHES = {
    "agrint.dat": "agrupamento_livre",
    "c_adic.dat": "considera_carga_adicional",
    "adterm.dat": "despacho_antecipado_gnl",
    "ghmin.dat": "considera_ghmin",
    "cvar.dat": "cvar",
    "re.dat": "restricoes_eletricas",
    "restricao-eletrica.csv": "restricoes_eletricas_especiais",
}
# Files that the deck must have, whole, once this switch is on.
_SWITCHED_ON = {
    "curva.dat": "curva_aversao",
    "ghmin.dat": "considera_ghmin",
    "penalid.dat": "outros_usos_da_agua",
    "re.dat": "restricoes_eletricas",
}
_NOT_MODELLED = {
    "num_anos_pre_estudo": "years before the study",
    "racionamento_preventivo": "preventive rationing",
    "restricao_itaipu": "Itaipu's own constraints",
    "bid": "demand-side bidding",
    "perdas_rede_transmissao": "transmission losses",
    "el_nino": "inflows conditioned on El Niño",
    "sar": "the risk-aversion surface (SAR)",
    "consideracao_media_anual_afluencias": "the inflow model's annual term (PAR(p)-A)",
    "considera_geracao_eolica": "uncertain wind",
    "considera_reamostragem_cenarios": "resampling of inflow outcomes during training",
    "restricao_defluencia": "maximum outflows",
    "restricao_lpp_turbinamento_maximo_ree": "piecewise-linear limits on turbined flow",
    "restricao_lpp_turbinamento_maximo_uhe": "piecewise-linear limits on turbined flow",
    "restricao_lpp_defluencia_maxima_ree": "piecewise-linear limits on outflow",
    "restricao_lpp_defluencia_maxima_uhe": "piecewise-linear limits on outflow",
    "fcf_pos_estudo": "a future cost from another run",
    "estacoes_bombeamento": "pumping stations",
    "canal_desvio": "diversion channels",
    "restricoes_rhq": "hydraulic constraints on flows (RHQ)",
    "restricoes_rhv": "hydraulic constraints on volumes (RHV)",
}
_DATA_SUFFIXES = (".dat", ".csv", ".xlsx", ".eas")


def require_whole_options(deck: Deck) -> None:
    """Raise InputError unless `dger.dat` and the files agree. An older deck lacks switches and files."""
    for name, switch in _SWITCHED_ON.items():
        if getattr(deck.dger, switch):
            deck.content(name)
    for name, switch in _SWITCHES.items():
        if getattr(deck.dger, switch) is None and deck.holds(name):
            raise deck.error("dger.dat", f"is cut short or unreadable: it does not say whether to use {name}")


def discount_rate(deck: Deck) -> float:
    """Return the yearly discount rate, as a share."""
    percent = deck.dger.taxa_de_desconto
    if percent is None or not 0 <= percent <= 100:
        raise deck.error(
            "dger.dat", "does not give the discount rate", "Give it in per cent, in columns 22 to 26"
        )
    return round(percent / 100, 8)


def risk(deck: Deck, draft: CaseDraft) -> dict[str, float] | None:
    """Return a study's keys under `risk`, or None if the deck is neutral to risk.

    NEWAVE's alpha is the tail and its lambda the weight, both in per cent.
    """
    if not deck.dger.cvar:
        return None
    file = deck.read(Cvar, "cvar.dat")
    if deck.dger.cvar == 1:
        tail, weight = np.array(file.valores_constantes or [None, None], dtype=float)
    else:
        tail, weight = (_study_mean(deck, rows) for rows in (file.alfa_variavel, file.lambda_variavel))
        draft.left_out(
            f"CVaR varies by month in cvar.dat; the case has the study's means: a tail of {tail:.3g}% "
            f"and a weight of {weight:.3g}%."
        )
    if weight == 0:
        return None
    if not (0 < tail <= 100 and 0 < weight <= 100):
        raise deck.error("cvar.dat", "has no usable alpha and lambda", "Give both in per cent, above 0")
    return {"cvar_weight": round(float(weight) / 100, 6), "cvar_tail": round(float(tail) / 100, 6)}


def _study_mean(deck: Deck, rows: pd.DataFrame | None) -> float:
    if rows is None:
        return np.nan
    values = {(date.year, date.month): value for date, value in zip(rows["data"], rows["valor"], strict=True)}
    return float(np.mean([values.get((p.year, p.month), np.nan) for p in deck.periods[: deck.study_stages]]))


def record_unused(deck: Deck, draft: CaseDraft) -> None:
    """Record the switches and files that the case does not use. Call it after everything is read."""
    active = dict.fromkeys(what for switch, what in _NOT_MODELLED.items() if getattr(deck.dger, switch))
    if active:
        draft.left_out(f"Switched on in dger.dat, and not modelled: {'; '.join(active)}.")
    draft.left_out(
        "NEWAVE's settings for its inflow model, training and simulation are not taken over; "
        "case.yaml has Forebay's own."
    )
    unused = [
        file.name
        for name, file in deck.files.items()
        if file not in deck.used and name.endswith(_DATA_SUFFIXES) and deck.holds(name)
    ]
    if unused:
        draft.left_out(
            f"These files hold data and were not used: {', '.join(sorted(unused, key=str.lower))}."
        )
