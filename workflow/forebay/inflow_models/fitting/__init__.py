"""The numerical parts from which inflow models are made: statistics, residuals and lags."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
