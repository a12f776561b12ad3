"""The models that `inflows.model` can name. Each is one module here, and one entry in `INFLOW_MODELS`.

`case.yaml` is read before any job starts, and takes its keys from these modules. So they import numerical
libraries, and the package `fitting`, only inside their methods.
"""

from forebay.inflow_models.given import GivenModel
from forebay.inflow_models.historical import HistoricalModel
from forebay.inflow_models.par import ParModel
from forebay.inflow_models.protocol import InflowModel

_MODELS: tuple[type[InflowModel], ...] = (GivenModel, HistoricalModel, ParModel)
INFLOW_MODELS = {model.name: model for model in _MODELS}
