"""The power nodes as they stand in the first stage, and what follows from their columns."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forebay.case.case import Case


@dataclass(frozen=True)
class Nodes:
    """Every array has a value for each node."""

    table: xr.Dataset

    @classmethod
    def of(cls, case: Case) -> "Nodes":
        table = case.power_nodes.isel(stage=0, drop=True)
        deficit = case.buses["deficit_cost_per_mwh"].isel(stage=0).sel(bus=table["bus"].values).values
        default = np.where(table["process"] == "demand", deficit, 0.0)
        table["waste_cost_per_mwh"] = table["waste_cost_per_mwh"].fillna(default)
        table["target_mwh"] = table["target_mwh"].fillna(table["initial_mwh"])
        return cls(table)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.table[column].values

    def __len__(self) -> int:
        return self.table.sizes["power_node"]

    @property
    def names(self) -> np.ndarray:
        return self["power_node"]

    @property
    def sign(self) -> np.ndarray:
        """1 with a supply, -1 with a demand, and 0 without a process."""
        return (self["process"] == "supply").astype(float) - (self["process"] == "demand")

    @property
    def buffered(self) -> np.ndarray:
        return self["capacity_mwh"] > 0

    @property
    def driven(self) -> np.ndarray:
        return (self["profile"] != "") | ~np.isnan(self["process_mw"])

    @property
    def controllable(self) -> np.ndarray:
        return (self.sign != 0) & ~self.driven

    @property
    def curtailable(self) -> np.ndarray:
        return self["curtailable"] == "yes"

    @property
    def rating_mw(self) -> np.ndarray:
        return np.maximum(self["max_gen_mw"], self["max_load_mw"])

    @property
    def roles(self) -> np.ndarray:
        is_load = (self.sign < 0) & (self["max_gen_mw"] == 0)
        is_generator = (self.sign > 0) & (self["max_load_mw"] == 0)
        return np.select([is_load, is_generator], ["load", "generator"], "storage")

    @property
    def types(self) -> np.ndarray:
        """The 19 of Table II in Heussen et al."""
        buffers = np.where(self.roles == "storage", "", np.where(self.buffered, "buffered ", "non-buffered "))
        controls = np.select(
            [self.controllable, self.curtailable], ["controllable", "curtailable"], "non-controllable"
        )
        return np.array(
            [
                "storage without external process"
                if process == "none"
                else f"{buffer}{role} with {how} {process}"
                for buffer, role, how, process in zip(
                    buffers, self.roles, controls, self["process"], strict=True
                )
            ]
        )

    def profiles(self, columns: tuple[str, ...] = ("profile", "forecast", "price")) -> list[str]:
        """Return the profiles that these columns name, each once."""
        return list(dict.fromkeys(str(name) for column in columns for name in self[column] if name))
