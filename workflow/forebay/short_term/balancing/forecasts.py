"""What drives the nodes, and what the controller expects of it. The step at hand is always measured."""

import numpy as np
import pandas as pd

from forebay.case.balancing import Balancing
from forebay.case.power_nodes import Nodes
from forebay.sddp.arrays import Floats


class ProcessForecasts:
    """Driven processes in MW, and prices, over (step, node). Beyond the profiles' end, the last hold."""

    def __init__(self, nodes: Nodes, profiles: pd.DataFrame, keys: Balancing) -> None:
        self._keys = keys
        held = np.minimum(np.arange(len(profiles) + keys.lookahead_steps), len(profiles) - 1)

        def named(column: str) -> Floats:
            found = [profiles[name].to_numpy() if name else np.zeros(len(profiles)) for name in nodes[column]]
            return np.column_stack(found)[held]

        scale = nodes["profile_scale"]
        self.prices = named("price")
        self.actual = named("profile").clip(min=0) * scale + np.nan_to_num(nodes["process_mw"])
        self._given = np.where(nodes["forecast"] != "", named("forecast").clip(min=0) * scale, self.actual)
        self._lasting = np.exp(-keys.step_minutes / 60 / keys.error_hours)
        if keys.forecast == "noisy":
            # Nodes that share a profile share its error, and a constant has none.
            names, shared = np.unique(nodes["profile"], return_inverse=True)
            errors = np.random.default_rng(keys.seed).standard_normal((len(held), len(names)))
            for step in range(1, len(errors)):
                errors[step] = self._lasting * errors[step - 1] + np.sqrt(1 - self._lasting**2) * errors[step]
            self._errors = keys.forecast_error * (errors * (names != ""))[:, shared]

    def ahead(self, step: int) -> Floats:
        """Return the MW that the controller expects at `step`, over (step ahead, node)."""
        window = slice(step, step + self._keys.lookahead_steps)
        actual = self.actual[window]
        match self._keys.forecast:
            case "given":
                return np.vstack([actual[:1], self._given[window][1:]])
            case "persistence":
                return np.broadcast_to(actual[0], actual.shape)
            case "noisy":
                # What the error at hand says of those to come is known, so errors grow with the lead.
                known = np.outer(self._lasting ** np.arange(len(actual)), self._errors[step])
                return actual * (1 + self._errors[window] - known).clip(min=0)
        return actual
