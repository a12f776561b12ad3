"""Runs the controller through the profiles, and accounts for every flow of energy."""

import logging
import time

import numpy as np
import pandas as pd
import xarray as xr

from forebay.case.balancing import Balancing
from forebay.case.case import Case
from forebay.case.power_nodes import Nodes
from forebay.errors import SolveError
from forebay.ingest.times.profile_steps import on_steps
from forebay.sddp.arrays import Floats
from forebay.short_term.balancing.controller import Controller
from forebay.short_term.balancing.costs import money_costs, priced, quadratic_costs
from forebay.short_term.balancing.equations import SIDES, StepEquations, decay, first_lines
from forebay.short_term.balancing.forecasts import ProcessForecasts
from forebay.short_term.balancing.frequency import frequency_response

log = logging.getLogger(__name__)

_PROGRESS_S = 15.0
_ROUNDING = 1e-6  # of a typical rating

Described = dict[str, tuple[Floats, str]]


def balance(case: Case, profiles: dict[str, "pd.Series[float]"], keys: Balancing) -> xr.DataTree:
    """Run the controller through the profiles, and return the content of `balancing.nc`."""
    nodes, lines = Nodes.of(case), first_lines(case)
    used = {name: profiles[name] for name in nodes.profiles()}
    series = on_steps(used, keys, str(case.time["period"].values[0]))
    times = pd.DatetimeIndex(series.index[: keys.steps])
    model = StepEquations(nodes, lines, case.buses["bus"].values.tolist(), keys.step_minutes / 60)
    costs = money_costs(model) if keys.objective == "money" else quadratic_costs(model)
    controller, forecasts = (
        Controller(model, costs, keys.lookahead_steps),
        ProcessForecasts(nodes, series, keys),
    )
    z, optimal = _control(controller, forecasts, times)

    cost = (z[1:] - costs.centre) ** 2 @ costs.weight
    if keys.objective == "money":
        cost = (priced(model, costs, forecasts.prices[: len(times)]) * z[1:]).sum(axis=1)
    by_node = _node_flows(model, z, forecasts.actual[: len(times)])
    by_node |= _misses(model, z, _ROUNDING * controller.unit_mw)
    by_line = _line_flows(model, z[1:], case.time.attrs["base_mva"])
    perfect = keys.forecast == "given" and not nodes.profiles(("forecast",))
    run = xr.Dataset(
        {
            **_labelled(by_node, "power_node"),
            **_labelled(by_line, "line"),
            "cost": ("time", cost, {"units": case.currency if keys.objective == "money" else "1"}),
            "optimal": ("time", optimal),
            "type": ("power_node", nodes.types),
            "initial_mwh": ("power_node", np.nan_to_num(nodes["initial_mwh"]), {"units": "MWh"}),
        },
        {
            "time": times.tz_convert(None) if times.tz else times,
            "power_node": nodes.names,
            "line": lines["line"].values,
        },
        {
            "timezone": str(times.tz or ""),
            "step_hours": model.hours,
            "objective": keys.objective,
            "forecast": "perfect" if perfect else keys.forecast,
            "solves": controller.program.solves,
            "solves_by_tangents": controller.program.by_tangents,
        },
    )
    response = frequency_response(nodes, run, keys.frequency)
    return xr.DataTree.from_dict({"/": run} | ({} if response is None else {"frequency": response}))


def _control(
    controller: Controller, forecasts: ProcessForecasts, times: pd.DatetimeIndex
) -> tuple[Floats, Floats]:
    """Return values over (step, column) from the step before the first, and which plans were optimal."""
    done, optimal, said = [controller.start()], [], time.monotonic()
    for step in range(len(times)):
        driven = forecasts.ahead(step)
        try:
            plan = controller.plan(done[-1], driven, forecasts.prices[step : step + len(driven)])
        except SolveError as error:
            raise SolveError(
                f"Balancing found no plan for {times[step]:%Y-%m-%d %H:%M}. {error} "
                "Look in power_nodes for numbers that are many orders of magnitude apart."
            ) from None
        done.append(plan.z[0].copy())
        optimal.append(plan.optimal)
        if time.monotonic() > said + _PROGRESS_S:
            log.info("step %d of %d", step + 1, len(times))
            said = time.monotonic()
    return np.array(done), np.array(optimal)


def _node_flows(model: StepEquations, z: Floats, driven: Floats) -> Described:
    nodes, stored = model.nodes, model["stored"].of(z)
    gen, load = (model[side].of(z[1:]) for side in SIDES)
    process, waste = nodes.sign * (driven + model["process"].of(z[1:])), nodes.sign * model["waste"].of(z[1:])
    converting = gen * (1 / nodes["gen_efficiency"] - 1) + load * (1 - nodes["load_efficiency"])
    inflow = load - gen - converting + process - waste
    kept, arriving = decay(nodes, model.hours)
    leaking = (1 - kept) * stored[:-1] / model.hours + (1 - arriving) * inflow
    return {
        "gen_mw": (gen, "Fed into the grid"),
        "load_mw": (load, "Drawn from the grid"),
        "process_mw": (process, "Supply available, or if negative, demand"),
        "waste_mw": (waste, "Supply curtailed, or if negative, demand not served"),
        "conversion_loss_mw": (converting, "Lost in the converters"),
        "storage_loss_mw": (leaking, "Lost from the store"),
        "level_mwh": (stored[1:] + nodes["steady_mwh"], "Stored at the step's end"),
    }


def _misses(model: StepEquations, z: Floats, rounding: float) -> Described:
    nodes = model.nodes
    forced = model["waste"].of(z[1:]) * ~nodes.curtailable
    under, beyond = np.zeros((2, *forced.shape))
    for side in SIDES:
        power = model[side].of(z)
        under += (nodes[f"min_{side}_mw"] - power[1:]).clip(min=0)
        for sign, ramp in ((1, f"{side}_ramp_mw_per_h"), (-1, f"{side}_ramp_down_mw_per_h")):
            beyond += np.fmax(sign * np.diff(power, axis=0) - model.hours * nodes[ramp], 0)
    found = {
        "forced_waste_mw": (forced, "Curtailed or not served, though not curtailable"),
        "below_minimum_mw": (under, "Short of the least power"),
        "beyond_ramp_mw": (beyond, "Change beyond the ramp limit"),
    }
    return {name: (values * (values > rounding), text) for name, (values, text) in found.items()}


def _line_flows(model: StepEquations, z: Floats, base_mva: float) -> Described:
    """Return each line's flow and losses in MW over (step, line), each with its description.

    Resistive loss = g (drop in angle)^2, with g = R / (R^2 + X^2), on lines with no `loss`.
    """
    flow = model["forward"].of(z) - model["reverse"].of(z)
    r, x, loss = (model.lines[name].values for name in ("resistance_pu", "reactance_pu", "loss"))
    # A controllable line has no angle, and loses R I^2.
    factor = np.nan_to_num(np.where(x > 0, r * x**2 / (r**2 + x**2), r)) * (loss == 0)
    return {
        "line_flow_mw": (flow, "Sent from from_bus"),
        "line_loss_mw": (loss * np.abs(flow), "Sent, and not arrived"),
        "resistive_loss_mw": (factor * flow**2 / base_mva, "Estimated from the flow; in no balance"),
    }


def _labelled(found: Described, dimension: str) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable(
            ("time", dimension),
            values,
            {"units": "MWh" if name.endswith("_mwh") else "MW", "long_name": text},
        )
        for name, (values, text) in found.items()
    }
