"""The models that `inflows.model` can name. Each is one module here, which names its class as `MODEL`.

`case.yaml` is read before any job starts, and takes its keys from these modules. So they import numerical
libraries, and the package `fitting`, only inside their methods.
"""

from importlib import import_module
from pkgutil import iter_modules

from forebay.inflow_models.protocol import InflowModel

_MODULES = [it.name for it in iter_modules(__path__) if not it.ispkg and it.name != "protocol"]
_MODELS = (import_module(f"{__name__}.{name}").MODEL for name in _MODULES)
INFLOW_MODELS: dict[str, type[InflowModel]] = {model.name: model for model in _MODELS}
