"""A deck's thermal plants: fuel, and cost, must-run output and available output month by month."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import Deck
from forebay.importers.newave.thermal_files import EXPANDING, SHARES, ThermalFiles, read_thermal

# Decks round must-run output and availability separately, so that one often passes the other by a little.
_ROUNDING_MW = 0.1
_LATER_YEARS = 13  # term.dat's column of must-run output after the twelve months


def add_thermal(deck: Deck, draft: CaseDraft) -> None:
    """Add the table `thermal`, and its changes over the study and the post-study years."""
    files = read_thermal(deck)
    study = deck.periods[: deck.study_stages]
    maintenance_years = deck.dger.num_anos_manutencao_utes or 0
    plants = files.plants.assign(name=_names(files.plants))
    rows, schedules, lowered = [], {}, []
    for _, plant in plants.iterrows():
        if plant["usina_existente"] == "NC":
            continue
        least, most = _output(files, plant, study, maintenance_years)
        if (least > most + _ROUNDING_MW).any():
            lowered.append(plant["name"])
        schedule = _with_post_study(least, most, _cost(files, plant["classe"], study), deck.periods)
        schedules[plant["name"]] = schedule
        rows.append(
            {
                "name": plant["name"],
                "bus": deck.buses[plant["submercado"]],
                "fuel": files.classes.at[plant["classe"], "fuel"],
                **schedule.iloc[0],
                "note_newave_code": plant["codigo_usina"],
            }
        )
    if rows:
        draft.add("thermal", pd.DataFrame(rows))
    for name, schedule in schedules.items():
        for column in schedule.columns[schedule.nunique() > 1]:
            draft.change("thermal", name, column, schedule[column])

    _record_omission(draft, "Must-run output above what the plant has available", lowered)
    free = [name for name, schedule in schedules.items() if _runs_free(schedule)]
    _record_omission(
        draft, "Costs that clast.dat lacks, perhaps being cut short, so that these plants run free", free
    )
    _list_unused(deck, draft, files, plants)


def _runs_free(schedule: pd.DataFrame) -> bool:
    """Return whether a plant has output at no cost beyond its must-run, which no whole deck allows."""
    return bool(((schedule["cost_per_mwh"] == 0) & (schedule["max_mw"] > schedule["min_mw"] + 1)).any())


def _names(plants: pd.DataFrame) -> pd.Series:
    """Return the deck's names, with the plant's code where a name is missing or shared."""
    names = plants["nome_usina"].fillna("").str.split().str.join(" ")
    unclear = names.str.casefold().duplicated(keep=False) | (names == "")
    return names.mask(unclear, (names + " (" + plants["codigo_usina"].astype(str) + ")").str.strip())


def _within(study: pd.PeriodIndex, record: pd.Series) -> np.ndarray:
    """Return a mask of a record's months: to the end if it has no last, and only the first if undated."""
    if pd.isna(record["first"]):
        return study == study[0]
    return (study >= record["first"]) & (study <= (study[-1] if pd.isna(record["last"]) else record["last"]))


def _output(
    files: ThermalFiles, plant: pd.Series, study: pd.PeriodIndex, maintenance_years: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the must-run and the available MW, each over (month of the study,).

    Available output is (POTEF - units in maintenance) x FCMAX x (1 - TEIF) x (1 - IP).

    In the maintenance years, manutt.dat takes the place of term.dat's scheduled outage rate, IP.
    A plant in expansion has no capacity and no must-run output but what expt.dat gives it.
    """
    code = plant["codigo_usina"]
    rating = files.ratings.loc[code]
    year = study.year.to_numpy() - study[0].year
    values = {name: np.full(len(study), float(rating[name])) for name in ("POTEF", *SHARES)}
    values["IPTER"][year < maintenance_years] = 0
    values["GTMIN"] = rating.loc[np.where(year == 0, study.month, _LATER_YEARS)].to_numpy(float, copy=True)
    if plant["usina_existente"] in EXPANDING:
        values["POTEF"][:] = values["GTMIN"][:] = 0
        for _, record in _of(files.expansion, code).iterrows():
            values[record["tipo"]][_within(study, record)] = record["modificacao"]
    stopped = _in_maintenance(_of(files.maintenance, code), study) * (year < maintenance_years)
    available = values["FCMAX"] / 100 * (1 - values["TEIFT"] / 100) * (1 - values["IPTER"] / 100)
    return values["GTMIN"], np.maximum(values["POTEF"] - stopped, 0) * available


def _of(records: pd.DataFrame, code: int) -> pd.DataFrame:
    return records[records["codigo_usina"] == code]


def _in_maintenance(outages: pd.DataFrame, study: pd.PeriodIndex) -> np.ndarray:
    """Return the mean MW out of service, over (month of the study,)."""
    stopped = np.zeros(len(study))
    days = study.days_in_month.to_numpy()
    for _, outage in outages.iterrows():
        begins = (outage["data_inicio"] - study.start_time).days.to_numpy()
        overlap = np.clip(begins + outage["duracao"], 0, days) - np.clip(begins, 0, days)
        stopped += outage["potencia"] * overlap / days
    return stopped


def _cost(files: ThermalFiles, code: int, study: pd.PeriodIndex) -> np.ndarray:
    """Return a class's cost for a MWh over (month of the study,): the year's, unless a dated one holds."""
    cost = files.classes.loc[code].loc[study.year - study[0].year + 1].to_numpy(float, copy=True)
    for _, record in _of(files.cost_changes, code).iterrows():
        cost[_within(study, record)] = record["custo"]
    return cost


def _with_post_study(
    least: np.ndarray, most: np.ndarray, cost: np.ndarray, periods: pd.PeriodIndex
) -> pd.DataFrame:
    """Return `min_mw`, `max_mw` and `cost_per_mwh` for every month of the horizon.

    After the study, the fleet and its costs stay as in the last month, and must-run seasons repeat.
    """
    stage, last = np.arange(len(periods)), len(most) - 1
    held = np.minimum(stage, last)
    season = np.where(stage > last, last - (last - stage) % 12, stage)
    least = least[np.where(season < 0, last, season)]
    schedule = {"min_mw": np.minimum(least, most[held]), "max_mw": most[held], "cost_per_mwh": cost[held]}
    return pd.DataFrame(schedule, periods).round(3)


def _record_omission(draft: CaseDraft, what: str, names: Iterable[object]) -> None:
    if listed := ", ".join(dict.fromkeys(map(str, names))):
        draft.left_out(f"{what}: {listed}.")


def _list_unused(deck: Deck, draft: CaseDraft, files: ThermalFiles, plants: pd.DataFrame) -> None:
    status, codes = plants["usina_existente"], plants["codigo_usina"]
    _record_omission(
        draft, "Thermal plants that conft.dat marks as not considered (NC)", plants["name"][status == "NC"]
    )
    fixed = (status == "EX") & codes.isin(files.expansion["codigo_usina"])
    _record_omission(
        draft, "Records in expt.dat for plants not marked as expanding in conft.dat", plants["name"][fixed]
    )
    for name, records in (("expt.dat", files.expansion), ("manutt.dat", files.maintenance)):
        strays = records["codigo_usina"][~records["codigo_usina"].isin(codes)].astype(int)
        _record_omission(draft, f"Records in {name} for plant codes that conft.dat lacks", strays)
    for name, records in (("expt.dat", files.expansion), ("clast.dat", files.cost_changes)):
        if len(records):
            rows = records.index[records["last"] < records["first"]]
            _record_omission(draft, f"Records in {name} that end before they begin, by row", rows)
    if deck.has("manutt.dat") and not deck.dger.num_anos_manutencao_utes:
        draft.left_out("Thermal maintenance (manutt.dat), since dger.dat sets no year of it.")
    if deck.has("adterm.dat") and deck.dger.despacho_antecipado_gnl:
        draft.left_out("Advance dispatch of LNG plants (adterm.dat): they are dispatched month by month.")
    if deck.has("gtminpat.dat"):
        draft.left_out("Must-run thermal output by block (gtminpat.dat): it is the same in every block.")
    if deck.dger.restricoes_emissao_gee:
        draft.left_out("Limits on thermal plants' greenhouse gas emissions (gee.dat).")
    if deck.dger.restricoes_fornecimento_gas:
        draft.left_out("The deck's own limits on gas supply (clasgas.dat).")
