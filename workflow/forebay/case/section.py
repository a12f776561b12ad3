"""The base of every section of `case.yaml`."""

from types import UnionType
from typing import Annotated, get_args

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def section_of(kind: object) -> type[BaseModel] | None:
    """Return the section that a key's annotation names, also where the key may be left out."""
    kinds = get_args(kind) if isinstance(kind, UnionType) else (kind,)
    return next((it for it in kinds if isinstance(it, type) and issubclass(it, BaseModel)), None)
