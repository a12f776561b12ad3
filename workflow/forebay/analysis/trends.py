"""A few figures of one month's results, to follow from month to month."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from forebay.analysis.alerts import Alert, deficit_risk
from forebay.analysis.operation import mwh_per_hm3, reduce_operation
from forebay.analysis.statistics import mean
from forebay.case.case import Case
from forebay.case.regimes import on_average
from forebay.errors import InputError
from forebay.files import FORMAT, open_dataset

# What reading a file that is missing, cut short or of another shape may raise.
_DAMAGE = (InputError, OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError)


@dataclass
class Month:
    """`figures` holds those that apply and could be read, of the recommended study.

    They are `expected_cost` over the horizon, the highest `deficit_risk` of any stage, and of the first
    stage `price_per_mwh`, `water_value_per_mwh` and the `stored_share` of energy at its end.
    """

    start: str
    reports: list[str]
    finished: bool
    case: str = ""
    currency: str = ""
    alerts: list[Alert] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    unreadable: list[str] = field(default_factory=list)


def read_month(folder: Path, study: str, finished: bool) -> Month:
    """Never fails for what the folder holds. Without `study`, the first that plans with gas leads."""
    reports = [name for name in ("report.html", "report.pdf", "report.xlsx") if (folder / name).is_file()]
    month = Month(folder.name, reports, finished)
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        if summary["format"] != FORMAT:
            raise ValueError(summary["format"])
        month.case, month.currency, studies = (
            str(summary["case"]),
            str(summary["currency"]),
            summary["studies"],
        )
        month.alerts = [Alert.model_validate(alert) for alert in summary.get("alerts", [])]
        if not studies:
            return month
        if study not in studies:
            study = min(studies, key=lambda name: "gas_check" in studies[name])
        month.figures["expected_cost"] = float(studies[study]["expected_cost"])
    except _DAMAGE:
        month.unreadable.append("summary.json")
        return month
    with _reading(month, f"{study}/simulation.nc"), open_dataset(folder / study / "simulation.nc") as data:
        if "deficit_mw" in data:
            month.figures["deficit_risk"] = float(deficit_risk(data)["risk"].max())
    with _reading(month, "case.nc"):
        case = on_average(Case.load(folder / "case.nc"))
        with _reading(month, f"{study}/first_stage.nc"):
            month.figures |= _first_stage(folder / study / "first_stage.nc", case)
    return month


@contextmanager
def _reading(month: Month, file: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        month.unreadable.append(file)


def _first_stage(file: Path, case: Case) -> dict[str, float]:
    with open_dataset(file) as data:
        stage = reduce_operation(data, case).isel(stage=0)
    figures = {}
    if "system_price_per_mwh" in stage:
        figures["price_per_mwh"] = float(mean(stage["system_price_per_mwh"]))
    if "stored_energy_mwh" in stage:
        useful = (case.hydro["max_hm3"] - case.hydro["min_hm3"]).isel(stage=0)
        if (most := float((useful * mwh_per_hm3(case).isel(stage=0)).sum())) > 0:
            value = stage["water_value_per_hm3"].sel(statistic="mean")
            figures["stored_share"] = float(mean(stage["stored_energy_mwh"])) / most
            figures["water_value_per_mwh"] = float((value * useful).sum()) / most
    return figures
