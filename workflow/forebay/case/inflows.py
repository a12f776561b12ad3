"""The keys under `inflows`: the model's name, and the keys that the models declare."""

from typing import Annotated, Any, Literal, cast

from pydantic import BaseModel, Field, create_model

from forebay.case.section import Section
from forebay.inflow_models import INFLOW_MODELS
from forebay.inflow_models.protocol import InflowModel

_FIELDS = {name: cast(type[BaseModel], model).model_fields for name, model in INFLOW_MODELS.items()}


def _keys() -> dict[str, Any]:
    """Return each key's type and field. Two models may share a key, if they declare it alike."""
    names: Any = Literal[tuple(INFLOW_MODELS)]
    keys = {"model": (names, Field(default="given", description="Where inflow outcomes come from"))}
    for key in dict.fromkeys(key for own in _FIELDS.values() for key in own):
        fields = {name: own[key] for name, own in _FIELDS.items() if key in own}
        users, (first, *others) = " or ".join(f"`{name}`" for name in fields), fields.values()
        if any(repr(other) != repr(first) for other in others):
            raise TypeError(f"The key {key} is declared in different ways under {users}")
        text = first.description or key
        kind = Annotated[first.annotation, *first.metadata] if first.metadata else first.annotation
        keys[key] = (
            kind,
            Field(default=first.default, description=f"Under {users}: {text[0].lower()}{text[1:]}"),
        )
    return keys


_Keys: Any = create_model("_Keys", __base__=Section, **_keys())


class Inflows(_Keys):
    @property
    def chosen_keys(self) -> list[str]:
        """The keys of the model that `model` names."""
        return list(_FIELDS[self.model])

    @property
    def chosen(self) -> InflowModel:
        """The model that `model` names, with its own keys."""
        return INFLOW_MODELS[self.model](**{key: getattr(self, key) for key in self.chosen_keys})
