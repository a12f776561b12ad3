"""What `summary.json` says of the change since the plan before."""

from pathlib import Path
from typing import Literal

from pydantic import Field, JsonValue

from forebay.analysis.hindsight import Hindsight
from forebay.analysis.statistics import Estimate, Record
from forebay.case.schema.columns import CAUSES as CAUSES
from forebay.case.schema.columns import Cause as Cause
from forebay.files import open_dataset

# Why a part of the comparison is missing.
Limit = Literal[
    "unreadable",
    "no_shared_periods",
    "other_step",
    "other_currency",
    "other_gas_model",
    "other_blocks",
    "not_asked",
    "split_failed",
    "fans_lost",
]


class Move(Record):
    """before + the parts + rest = after. `explained` is the sum of the parts."""

    before: Estimate
    after: Estimate
    change: Estimate
    parts: dict[Cause, Estimate] | None = None
    explained: Estimate | None = None
    rest: Estimate | None = None


class AssetChange(Record):
    table: str
    added: list[str]
    removed: list[str]


class SettingChange(Record):
    key: str
    before: JsonValue
    after: JsonValue


class InputChange(Record):
    """A column that differs for `changed` assets `of` those in both plans, and the cell that moved most.

    `share` is the sum of all moves, up or down, over the sum of the values.
    """

    table: str
    column: str
    cause: Cause | None
    changed: int
    of: int
    share: float | None = None
    name: str
    period: str | None = None
    before: float | str | None = None
    after: float | str | None = None


class Explanation(Record):
    study: str
    previous_start: str | None = None
    periods: list[str] = Field(default=[])
    limits: list[Limit] = Field(default=[])
    # Of the common paths; None where the whole tree was used, or nothing was split.
    scenarios: int | None = None
    cost: Move | None = None
    power_price_per_mwh: Move | None = None
    gas_price_per_dam3: Move | None = None
    assets: list[AssetChange] = Field(default=[])
    settings: list[SettingChange] = Field(default=[])
    inputs: list[InputChange] = Field(default=[])
    hindsight: Hindsight | None = None


def summarise_explanation(path: Path) -> Explanation:
    with open_dataset(path) as root:
        return Explanation.model_validate_json(root.attrs["summary"])
