"""The headline figures of a run. These classes are the schema of `summary.json`."""

import math
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from forebay.analysis.alerts import Alert, raised_alerts
from forebay.analysis.balancing import BalancingSummary, summarise_balancing
from forebay.analysis.bottlenecks import Bottleneck, bottlenecks
from forebay.analysis.congestion import LinkUse, congestion
from forebay.analysis.costs import (
    CostOfIgnoringGas,
    buffer_cost_parts,
    cost_of_ignoring_gas,
    cost_parts,
    penalties_paid,
)
from forebay.analysis.explanation import Explanation, summarise_explanation
from forebay.analysis.first_stage import FirstStage, summarise_first_stage
from forebay.analysis.flexibility import Exchange, exchanges
from forebay.analysis.foresight import PerfectForesight, summarise_foresight
from forebay.analysis.fuels import expected_by_asset
from forebay.analysis.gas_check import GasCheck, summarise_check
from forebay.analysis.hourly import HourlySummary, summarise_hourly
from forebay.analysis.interdependence import Interdependence, interdependence
from forebay.analysis.pressure_check import PressureCheck, read_pressure_check
from forebay.analysis.regimes import RegimeSummary, summarise_regimes
from forebay.analysis.sizing import SizingSummary, summarise_sizing
from forebay.analysis.stages import horizon_total
from forebay.analysis.statistics import Estimate, Interval, Record, estimate, interval_kind, mean
from forebay.analysis.storage_value import StorageValue, storage_values
from forebay.analysis.violations import Violation, missed_requirements, two_way_flows
from forebay.analysis.what_if import Comparison, comparisons, study_case
from forebay.case.case import Case
from forebay.case.regimes import on_average
from forebay.case.settings import Settings
from forebay.files import load_dataset, open_dataset

LIMITS = ("iteration_limit", "time_limit")

Sampling = Literal["tree", "sampled", "out-of-sample", "historical"]


class StudySummary(Record):
    # None under another study's `policy`, whose cuts bound nothing here.
    lower_bound: float | None
    expected_cost: float
    expected_cost_ci95: tuple[float, float]
    cost_without_penalties: Estimate | None = None
    interval: Interval
    sampling: Sampling
    first_years: list[int] | None = None
    scenarios: int
    iterations: int
    stopped_by: str
    converged: bool
    gap: float | None
    gap_upper: float | None
    gap_kind: str | None = None
    deficit_mwh: float
    curtailed_mwh: float
    gas_shortage_dam3: float
    cost_parts: dict[str, float]
    buffer_cost_parts: dict[str, float]
    first_stage: FirstStage
    violations: list[Violation]
    two_way_flows: list[Violation]
    bottlenecks: list[Bottleneck]
    congestion: dict[str, dict[str, LinkUse]]
    interdependence: Interdependence | None
    co2_t: float | None = None
    co2_t_by_plant: dict[str, float] | None = None
    fuel_gj: dict[str, float] | None = None
    flexibility: dict[str, dict[str, Exchange]] | None = None
    gas_check: GasCheck | None = None
    pressure_check: PressureCheck | None = None
    cost_of_ignoring_gas: CostOfIgnoringGas | None = None
    deterministic: Literal["whole", "stages"] | None = None
    perfect_foresight: PerfectForesight | None = None
    policy: str | None = None
    regimes: dict[str, RegimeSummary] | None = None
    # The study whose cuts value all that follows the last stage, as the cost part `terminal_value`.
    ends_on: str | None = None

    @model_serializer(mode="wrap")
    def _without_what_does_not_apply(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        optional = (
            "first_years",
            "deterministic",
            "policy",
            "regimes",
            "ends_on",
            "perfect_foresight",
            "co2_t",
            "co2_t_by_plant",
            "fuel_gj",
            "flexibility",
            "gas_check",
            "pressure_check",
            "cost_of_ignoring_gas",
        )
        return {
            key: value for key, value in serialise(self).items() if value is not None or key not in optional
        }


class Summary(Record):
    format: int = 1
    case: str
    start: str
    step: str
    currency: str
    periods: list[str]
    studies: dict[str, StudySummary]
    storage_value: list[StorageValue]
    what_if: dict[str, Comparison] = Field(default={})
    alerts: list[Alert] = Field(default=[])
    since_previous: Explanation | None = None
    # Those that shape the plan, for the next one to compare its own with.
    settings: dict[str, Any] | None = None
    hourly: HourlySummary | None = None
    balancing: BalancingSummary | None = None
    sizing: SizingSummary | None = None

    @model_serializer(mode="wrap")
    def _only_what_was_asked_for(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in serialise(self).items() if value is not None}


def summarise(folder: Path, case: Case, settings: Settings, follows: bool = False) -> Summary:
    """Summarise the studies that `settings` names, from their folders in `folder`.

    A run that `follows` an earlier plan has explained the change.
    """
    explained = follows and settings.studies
    return Summary(
        case=settings.name,
        start=settings.horizon.start,
        step=case.time.attrs["step"],
        currency=settings.currency,
        periods=[str(period) for period in case.time["period"].values[: settings.horizon.stages]],
        studies={name: _summarise_study(folder, case, settings, name) for name in settings.studies},
        storage_value=storage_values(folder, settings.studies),
        what_if=comparisons(folder, case, settings),
        alerts=raised_alerts(folder, on_average(case), settings),
        since_previous=summarise_explanation(folder / "explain.nc") if explained else None,
        settings=settings.model_dump(mode="json", include={"inflows", "uncertainty", "penalties", "studies"}),
        hourly=summarise_hourly(
            folder / "hourly.nc", study_case(folder, case, settings, settings.hourly_study)
        )
        if settings.hourly
        else None,
        balancing=summarise_balancing(folder / "balancing.nc") if settings.balancing else None,
        sizing=summarise_sizing(folder / "sizing.nc") if settings.sizing else None,
    )


def _has_converged(training: dict[str, Any]) -> bool:
    """Return whether the gap is shown to be within the tolerance. Version 0.1 stored only why it stopped."""
    if "tolerance" not in training:
        return training["stopped_by"] not in LIMITS
    return training["stopped_by"] == "solved_whole" or training["gap_upper"] <= training["tolerance"]


def _summarise_study(folder: Path, case: Case, settings: Settings, name: str) -> StudySummary:
    study, case = settings.studies[name], study_case(folder, case, settings, name)
    with open_dataset(folder / name / "policy.nc") as policy:
        training = dict(policy.attrs)
    converged = _has_converged(training)

    def gap(key: str) -> float | None:
        return float(training[key]) if math.isfinite(training.get(key, math.nan)) else None

    with open_dataset(folder / name / "simulation.nc") as simulation:
        kind = interval_kind(simulation)
        cost = estimate(simulation["total_cost"].compute(), kind)
        if study.deterministic:
            excess = (cost.mean - training["lower_bound"]) / max(abs(training["lower_bound"]), 1.0)
            training |= {"gap": max(excess, 0.0), "gap_upper": max(excess, 0.0), "gap_kind": "exact"}
        check, shortage = None, horizon_total(simulation, "gas_shortage_dam3_per_day")
        if study.gas == "check":
            with open_dataset(folder / name / "gas_check.nc") as data:
                check, shortage = summarise_check(data), horizon_total(data, "gas_shortage_dam3")
        emitted, savings = expected_by_asset(simulation, "co2_t"), folder / name / "savings.nc"
        return StudySummary(
            lower_bound=None if study.policy else float(training["lower_bound"]),
            expected_cost=cost.mean,
            expected_cost_ci95=cost.ci95,
            cost_without_penalties=estimate(simulation["total_cost"] - penalties_paid(simulation), kind),
            interval=kind,
            sampling=simulation.attrs["sampling"],
            first_years=simulation["first_year"].values.tolist() if "first_year" in simulation else None,
            scenarios=simulation.sizes["scenario"],
            iterations=int(training["iterations"]),
            stopped_by=training["stopped_by"],
            converged=converged,
            gap_kind=training.get("gap_kind") if gap("gap") is not None else None,
            gap=gap("gap"),
            gap_upper=gap("gap_upper"),
            deficit_mwh=float(mean(horizon_total(simulation, "deficit_mw"))),
            curtailed_mwh=float(mean(horizon_total(simulation, "curtailed_mw"))),
            gas_shortage_dam3=float(mean(shortage)),
            cost_parts=cost_parts(simulation),
            buffer_cost_parts=buffer_cost_parts(simulation),
            first_stage=summarise_first_stage(folder / name / "first_stage.nc"),
            violations=missed_requirements(simulation),
            two_way_flows=two_way_flows(simulation, case),
            bottlenecks=bottlenecks(simulation, load_dataset(savings) if savings.is_file() else None),
            congestion=congestion(simulation, case),
            interdependence=interdependence(simulation, case),
            co2_t=sum(emitted.values()) if emitted else None,
            co2_t_by_plant=emitted or None,
            fuel_gj=expected_by_asset(simulation, "fuel_gj") or None,
            flexibility=exchanges(simulation) or None,
            gas_check=check,
            deterministic=study.deterministic,
            policy=study.policy,
            regimes=summarise_regimes(simulation, case),
            ends_on=study.policy or name if settings.is_endless(name) else study.ends_on,
            perfect_foresight=_foresight(folder / name) if study.foresight.scenarios else None,
            pressure_check=read_pressure_check(folder / name / "pressure_check.nc"),
            cost_of_ignoring_gas=_against_twin(folder, name, settings.integrated_twin(name)),
        )


def _foresight(folder: Path) -> PerfectForesight:
    with open_dataset(folder / "foresight.nc") as data:
        return summarise_foresight(data)


def _against_twin(folder: Path, name: str, twin: str | None) -> CostOfIgnoringGas | None:
    if twin is None:
        return None
    with (
        open_dataset(folder / name / "real_gas.nc") as real,
        open_dataset(folder / twin / "simulation.nc") as own,
    ):
        return cost_of_ignoring_gas(real, own, twin)
