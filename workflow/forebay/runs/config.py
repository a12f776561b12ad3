"""The keys of `config/config.yaml`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, field_validator

from forebay.case.alerts import Alerts
from forebay.case.section import Section
from forebay.case.settings import Settings
from forebay.errors import InputError, Problem
from forebay.runs.launcher import Mpi

FILE = "config/config.yaml"
# Those of the file as it is shipped. They hold under `forebay run`, which reads no config.
SHIPPED_ALERTS = Alerts(deficit_risk=0.05, gas_shortfall_risk=0.05)


class Entry(Section):
    path: Path = Field(description="The case's folder, or a pattern such as `cases/*`")
    set: list[str] = Field(default=[], description="Overrides of `case.yaml`, each as `KEY=VALUE`")
    out: Path | None = Field(
        default=None, description="The output folder; by default `<results>/<case>/<start>`"
    )


class Config(Section):
    cases: list[Entry] = Field(min_length=1, description="The cases to run")
    results: Path = Field(default=Path("results"), description="The folder that output folders are made in")
    report: bool = Field(default=True, description="Whether to write the reports")
    alerts: Alerts = Field(
        default=Alerts(), description="Thresholds for the cases that give none of their own"
    )
    republish: list[str] = Field(
        default=[], description="Earlier months that follow their cases again, by their starts, or `all`"
    )
    mpi: Mpi | None = Field(default=None, description="Trains each study over MPI")
    supervised: bool = Field(
        default=False, description="Set by `forebay run`, which checks and concludes by itself"
    )

    @field_validator("cases", mode="before")
    @classmethod
    def _allow_bare_paths(cls, cases: Any) -> Any:
        entries = cases if isinstance(cases, list) else [cases]
        return [{"path": entry} if isinstance(entry, str) else entry for entry in entries]

    @field_validator("alerts", mode="before")
    @classmethod
    def _allow_no_thresholds(cls, alerts: Any) -> Any:
        return {} if alerts is None else alerts

    @field_validator("republish", mode="before")
    @classmethod
    def _allow_text(cls, months: Any) -> list[str]:
        """`--config` gives one text, and YAML reads a week's start as a date."""
        if isinstance(months, bool | None):
            return ["all"] if months else []
        names = months if isinstance(months, list) else str(months).split(",")
        return [text for name in names if (text := str(name).strip())]


def read_config(keys: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(keys)
    except ValidationError as error:
        remedy = "See the keys in docs/how-to/running.md"
        raise InputError(
            Problem(FILE, fault["msg"], remedy, column=".".join(map(str, fault["loc"])))
            for fault in error.errors()
        ) from None


def with_alerts(settings: Settings, defaults: Alerts) -> Settings:
    """Return the settings with these thresholds wherever the case gives none."""
    return settings.model_copy(update={"alerts": settings.alerts.over(defaults)})


def check_entry(entry: Entry) -> None:
    from forebay.ingest.read import check_case

    check_case(entry.path, entry.set)
