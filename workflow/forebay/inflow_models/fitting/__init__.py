"""The numerical parts from which inflow models are made: statistics, residuals and lags."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[np.integer[Any]]
