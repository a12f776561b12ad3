"""The keys by which a study alters the case's inputs. Imports no numerical library."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

from forebay.case.section import Section

# The keys of a study that alter the inputs, and all that make it a what-if.
ALTERING = ("layer", "set", "changes", "scale")
WHAT_IF_KEYS = (*ALTERING, "policy", "against", "sweep", "point")
# What `set` may name. The others would give the study other stages or paths, or belong to the whole run.
SETTABLE = (
    "carbon_price_per_t",
    "base_mva",
    "horizon.discount_rate",
    "horizon.repeat",
    "blocks",
    "inflows",
    "uncertainty",
    "series",
    "gas_properties",
    "penalties",
)
BLOCK_KINDS = ("shares", "hours", "count")


class Alteration(Section):
    model_config = ConfigDict(serialize_by_alias=True)

    table: str = Field(min_length=1, description="The table")
    name: list[str] = Field(default=[], description="An asset or a list, where `*` is any text; else all")
    column: str | None = Field(default=None, description="The column; loads and inflows need none")
    first: str | None = Field(default=None, alias="from", description="The first period; else the start")
    last: str | None = Field(default=None, alias="to", description="The last period, inclusive; else the end")
    month: int | None = Field(default=None, ge=1, le=12, description="Only this calendar month")
    block: int | None = Field(default=None, ge=1, description="Only this block")
    regime: str | None = Field(default=None, description="Only in this regime")


class Change(Alteration):
    value: float = Field(description="The new number, in the column's unit")


class Scale(Alteration):
    factor: float = Field(ge=0, le=1e6, description="What the numbers are multiplied by")


class Point(Section):
    sweep: str = Field(min_length=1, description="The curve's name")
    value: float = Field(description="The study's place along it")


def fields_of(section: type[BaseModel]) -> dict[str, FieldInfo]:
    """Return the fields by the names that are written, which differ where Python reserves the word."""
    return {field.alias or name: field for name, field in section.model_fields.items()}


def leaves(keys: dict[str, Any], at: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value with its dotted key. How one series is split among assets is a single value."""
    for name, value in keys.items():
        if isinstance(value, dict) and value and name.rpartition(".")[2] != "columns":
            yield from leaves(value, f"{at}{name}.")
        else:
            yield at + name, value


def with_keys(document: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    """Return `document`, changed in place by a study's `set`. An empty value restores the default."""
    given = dict(leaves(keys))
    if any(f"blocks.{kind}" in given for kind in BLOCK_KINDS):
        document["blocks"] = {key: it for key, it in document["blocks"].items() if key not in BLOCK_KINDS}
    for dotted, value in given.items():
        section, parts = document, dotted.split(".")
        while True:
            # The name of a series may hold dots itself.
            length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in section), 1)
            name, parts = ".".join(parts[:length]), parts[length:]
            if not parts:
                break
            if not isinstance(section.get(name), dict):
                section[name] = {}
            section = section[name]
        section[name] = value
        if value is None:
            del section[name]
    return document
