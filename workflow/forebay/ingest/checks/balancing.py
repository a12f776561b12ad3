"""Checks what `balancing` asks of the tables and the profiles."""

from collections.abc import Iterator

import pandas as pd

from forebay.case.balancing import Balancing, Frequency
from forebay.case.case import Case
from forebay.case.power_nodes import Nodes
from forebay.case.settings import Settings
from forebay.errors import quote
from forebay.ingest.config.document import Fault
from forebay.ingest.config.read import DraftSettings
from forebay.ingest.findings import listing, suggest
from forebay.ingest.series.profiles import Profiles
from forebay.ingest.times.profile_steps import covered, on_steps

# A meter's own use at rest, as a share of the peak. Anything lower is a wrong sign.
_IDLE = 0.05


def check_balancing(draft: DraftSettings, case: Case | None, profiles: Profiles) -> None:
    """Report the faults of `balancing`. `case` is None where its tables have faults."""
    keys = draft.settings.balancing
    if case is None or keys is None:
        return
    if not case.power_nodes.sizes["power_node"]:
        draft.document.report(("balancing",), "has no units to control", "List them in power_nodes.csv")
        return
    nodes = Nodes.of(case)
    faults = list(_name_faults(nodes, draft.settings))
    if not faults and set(nodes.profiles()) <= set(profiles.values):
        used = {name: profiles.values[name] for name in nodes.profiles()}
        faults += [*_sign_faults(nodes, used), *_time_faults(keys, used, str(case.time["period"].values[0]))]
    if keys.frequency != Frequency() and not nodes["inertia_s"].any():
        remedy = "Give the machines their `inertia_s` in `power_nodes`, or remove this"
        faults.append((("balancing", "frequency"), "has no effect, as no unit has inertia", remedy))
    for fault in (*faults, *_cost_faults(keys, nodes)):
        draft.document.report(*fault)


def _name_faults(nodes: Nodes, settings: Settings) -> Iterator[Fault]:
    for column, quantity in (("profile", "power"), ("forecast", "power"), ("price", "price")):
        for name in nodes.profiles((column,)):
            use = f"the `{column}` of {listing(nodes.names[nodes[column] == name])} in `power_nodes`"
            if name not in settings.profiles:
                remedy = suggest(name, list(settings.profiles), "Add it, or correct the table")
                yield ("profiles",), f"has no entry {quote(name)}, which is {use}", remedy
            elif (found := settings.profiles[name].quantity) != quantity:
                remedy = f"Give it `quantity: {quantity}`, or name another there"
                yield ("profiles", name), f"measures `{found}`, and is {use}", remedy


def _sign_faults(nodes: Nodes, used: dict[str, "pd.Series[float]"]) -> Iterator[Fault]:
    for name in nodes.profiles(("profile", "forecast")):
        series = used[name]
        if series.min() < -_IDLE * max(series.max(), 0):
            message = f"falls to {series.min():.4g} MW at {series.idxmin():%Y-%m-%d %H:%M}"
            yield ("profiles", name), message, "Give supply and demand apart, each as positive numbers"


def _time_faults(keys: Balancing, used: dict[str, "pd.Series[float]"], period: str) -> Iterator[Fault]:
    bare = [name for name, series in used.items() if pd.DatetimeIndex(series.index).tz is None]
    if 0 < len(bare) < len(used):
        remedy = "Give every profile a `timezone`, so that they agree on the hour"
        yield ("profiles", bare[0], "timezone"), "is missing, and other profiles have one", remedy
    elif not used and keys.steps is None:
        yield ("balancing", "steps"), "is missing, and no unit has a `profile`", "Add it, as in `steps: 96`"
    elif (found := len(on_steps(used, keys, period))) < (keys.steps or 1):
        spans = ((quote(name), *covered(series)) for name, series in used.items())
        runs = "; ".join(
            f"{name} {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}" for name, start, end in spans
        )
        message = f"has {found:,} steps that every profile covers, and needs {keys.steps or 1:,}"
        yield ("balancing",), message, f"Check `start` and `steps`. The profiles run: {runs}"


def _cost_faults(keys: Balancing, nodes: Nodes) -> Iterator[Fault]:
    """Yield a fault where the objective puts no cost on shedding demand, or on anything at all."""
    column = "waste_cost_per_mwh" if keys.objective == "money" else "waste_weight"
    if (free := nodes.curtailable & (nodes.sign < 0) & ~(nodes[column] > 0)).any():
        message = f"is `{keys.objective}`, under which shedding {listing(nodes.names[free])} costs nothing"
        yield ("balancing", "objective"), message, f"Give a `{column}` above 0 in `power_nodes`"
    weights = [name for name in map(str, nodes.table) if name.endswith("_weight")]
    if keys.objective == "quadratic" and not any(nodes[name].any() for name in weights):
        remedy = "Give weights in `power_nodes`, or write `objective: money`"
        yield ("balancing", "objective"), "is `quadratic`, and every weight is 0", remedy
