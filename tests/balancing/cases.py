"""Cases of power nodes, from files as a user writes them or, which is quicker, straight from rows."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.balancing import Balancing
from forebay.case.schema import TABLES
from forebay.ingest.findings import Findings
from forebay.ingest.read import check_case
from forebay.ingest.series.profiles import read_profiles
from forebay.runs.layout import EXAMPLES
from forebay.short_term.balancing.run import balance

EXAMPLE = EXAMPLES / "wind-balancing"
PLANT = {"name": "plant", "max_gen_mw": 10, "process": "supply"}
TOWN = {"name": "town", "max_load_mw": 10, "process": "demand", "profile": "town"}
WIND = {"name": "wind", "max_gen_mw": 10, "process": "supply", "profile": "wind", "curtailable": "yes"}
BATTERY = {"name": "battery", "max_gen_mw": 2, "max_load_mw": 2, "capacity_mwh": 4, "initial_mwh": 0}


def read(folder, *overrides):
    """The arguments of `balance`."""
    settings, case = check_case(folder, overrides)
    return case, read_profiles(folder, settings, Findings()).values, settings.balancing


def table(name, rows):
    schema, found = TABLES[name], {}
    for column in schema.columns[1:]:
        values = [row.get(column.name, row.get(column.copies, column.default)) for row in rows]
        if column.kind == "text":
            found[column.name] = schema.dimension, np.array([value or "" for value in values], dtype=str)
        else:
            found[column.name] = ("stage", schema.dimension), np.array([values], dtype=float)
    return xr.Dataset(found, {schema.dimension: np.array([row["name"] for row in rows], dtype=str)})


def case_of(nodes, lines=()):
    buses = dict.fromkeys(["a", *(line[end] for line in lines for end in ("from_bus", "to_bus"))])
    links = table("lines", lines)
    return SimpleNamespace(
        power_nodes=table("power_nodes", [{"bus": "a"} | node for node in nodes]),
        buses=table("buses", [{"name": bus, "deficit_cost_per_mwh": 1000} for bus in buses]),
        lines=links.assign({name: links[name].expand_dims("block") for name in ("max_mw", "max_reverse_mw")}),
        time=xr.Dataset({"period": ("stage", ["2027-01"])}, attrs={"base_mva": 100.0}),
        currency="USD",
    )


def run(nodes, profiles, lines=(), **keys):
    keys = Balancing(**{"step_minutes": 60, "lookahead_steps": 4, "objective": "money"} | keys)
    series = {
        name: pd.Series(values, pd.date_range("2027-01", periods=len(values), freq=f"{keys.step_minutes}min"))
        for name, values in profiles.items()
    }
    return balance(case_of(nodes, lines), series, keys)


def of(tree, variable, node):
    return tree[variable].sel(power_node=node).values
