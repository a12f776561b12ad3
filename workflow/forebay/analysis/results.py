"""Everything that the report is built from: the summary, and each study's reduced results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import xarray as xr

from forebay.analysis.alerts import Alert
from forebay.analysis.balancing import BalancingSummary
from forebay.analysis.explanation import Explanation
from forebay.analysis.foresight import ForesightOperation, reduce_foresight
from forebay.analysis.gas_check import shortfall_detail
from forebay.analysis.hourly import HourlySummary
from forebay.analysis.inflows import read_statistics
from forebay.analysis.operation import first_stage_means, reduce_operation
from forebay.analysis.sizing import SizingSummary
from forebay.analysis.storage_value import StorageValue
from forebay.analysis.summary import StudySummary, Summary
from forebay.analysis.what_if import Comparison, study_case
from forebay.case.case import Case
from forebay.case.regimes import on_average
from forebay.case.settings import Settings, Study
from forebay.files import load_dataset, load_tree, open_dataset


@dataclass(frozen=True)
class StudyResults:
    name: str
    settings: Study
    summary: StudySummary
    # Planned without a gas system that the case has, so that its cost leaves out non-power gas.
    blind: bool
    operation: xr.Dataset
    first_stage: xr.Dataset
    convergence: pd.DataFrame
    shortfall: xr.Dataset | None
    real_gas: xr.Dataset | None
    foresight: ForesightOperation | None = None

    @property
    def risk_averse(self) -> bool:
        return self.settings.risk.cvar_weight > 0


@dataclass(frozen=True)
class WhatIf:
    name: str
    settings: Study
    summary: StudySummary
    comparison: Comparison
    baseline: StudySummary


@dataclass(frozen=True)
class Results:
    settings: Settings
    case: Case  # `on_average`
    periods: list[str]
    # Those of the case as it stands, and the one that is run hour by hour.
    studies: dict[str, StudyResults]
    digests: dict[str, str]
    # Of the history and of the inflow model; None where no stage's inflows come from a history.
    inflow_statistics: xr.Dataset | None
    storage_value: list[StorageValue]
    # Each is the step's file, and its part of the summary.
    balancing: tuple[xr.DataTree, BalancingSummary] | None = None
    sizing: tuple[xr.DataTree, SizingSummary] | None = None
    hourly: tuple[xr.DataTree, HourlySummary] | None = None
    explanation: tuple[xr.DataTree, Explanation] | None = None
    alerts: Sequence[Alert] = ()
    what_ifs: dict[str, WhatIf] = field(default_factory=dict)

    @property
    def step(self) -> str:
        """What a stage is called: `month` or `week`."""
        return str(self.case.time.attrs["step"])

    @property
    def stages_a_year(self) -> int:
        return int(self.case.time.attrs["seasons"])

    @property
    def currency(self) -> str:
        return self.settings.currency

    @property
    def lead(self) -> StudyResults:
        return self.studies[self.settings.lead_study]

    @property
    def checked(self) -> list[StudyResults]:
        """The gas-blind studies that have gas plants to check."""
        return [study for study in self.studies.values() if study.blind and has_gas_plants(self.case)]

    @property
    def pairs(self) -> list[tuple[StudyResults, StudyResults]]:
        """Each checked study that has an integrated twin, with that twin."""
        twins = ((study, self.settings.integrated_twin(study.name)) for study in self.checked)
        return [(study, self.studies[twin]) for study, twin in twins if twin in self.studies]


def has_gas_plants(case: Case) -> bool:
    return any(case.thermal["gas_node"].values.tolist())


def read_results(
    folder: Path, case: Case, settings: Settings, summary: Summary, digests: dict[str, str]
) -> Results:
    def study(name: str) -> StudyResults:
        own = study_case(folder, case, settings, name)

        def read(file: str, reduce: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
            with open_dataset(folder / name / file) as data:
                return reduce(data)

        def operation(simulation: xr.Dataset) -> xr.Dataset:
            return reduce_operation(simulation, own)

        def foresight() -> ForesightOperation:
            with open_dataset(folder / name / "foresight.nc") as data:
                return reduce_foresight(data, own)

        blind = settings.studies[name].gas == "check" and own.gas_nodes.sizes["gas_node"] > 0
        twinned = blind and settings.integrated_twin(name) is not None
        return StudyResults(
            name=name,
            settings=settings.studies[name],
            summary=summary.studies[name],
            blind=blind,
            operation=read("simulation.nc", operation),
            first_stage=read("first_stage.nc", first_stage_means),
            convergence=pd.read_csv(folder / name / "convergence.csv"),
            shortfall=read("gas_check.nc", shortfall_detail) if blind else None,
            real_gas=read("real_gas.nc", operation) if twinned else None,
            foresight=foresight() if settings.studies[name].foresight.scenarios else None,
        )

    hourly = settings.hourly and settings.hourly_study
    studies = {
        name: study(name) for name, it in settings.studies.items() if not it.is_what_if or name == hourly
    }
    what_ifs = {
        name: WhatIf(name, settings.studies[name], summary.studies[name], it, summary.studies[it.against])
        for name, it in summary.what_if.items()
    }
    modelled = studies and settings.inflows.chosen.needs
    if summary.balancing or summary.sizing or (settings.hourly and settings.hourly.shaped):
        repairs = [it for it in (case.repairs, load_dataset(folder / "profiles.nc")) if it.data_vars]
        case = replace(case, repairs=xr.concat(repairs, "repair")) if repairs else case
    return Results(
        settings,
        on_average(case),
        summary.periods,
        studies,
        digests,
        read_statistics(folder / "inflows.nc") if modelled else None,
        [
            it
            for it in summary.storage_value
            if {it.reference, *(of.study for of in it.values)} <= set(studies)
        ],
        (load_tree(folder / "balancing.nc"), summary.balancing) if summary.balancing else None,
        (load_tree(folder / "sizing.nc"), summary.sizing) if summary.sizing else None,
        (load_tree(folder / "hourly.nc"), summary.hourly) if summary.hourly else None,
        (load_tree(folder / "explain.nc"), summary.since_previous) if summary.since_previous else None,
        summary.alerts,
        what_ifs,
    )
