"""How the frequency of all machines together answers a sudden imbalance."""

import numpy as np
import xarray as xr
from scipy.integrate import solve_ivp

from forebay.case.balancing import Frequency
from forebay.case.power_nodes import Nodes
from forebay.sddp.arrays import Floats

_RUNNING = 1e-6  # of the rating


def frequency_response(nodes: Nodes, run: xr.Dataset, keys: Frequency) -> xr.Dataset | None:
    """Return the frequency in Hz over the seconds after an imbalance, or None if no step has inertia.

    It is taken at the step with the least inertia, and among those with the least reserve.
    """
    gen, load = run["gen_mw"].values, run["load_mw"].values
    running = gen + load > _RUNNING * nodes.rating_mw
    inertia = running @ (nodes["inertia_s"] * nodes.rating_mw)
    if not inertia.any():
        return None
    imbalance = _steepest_loss(nodes, run) if keys.imbalance_mw is None else keys.imbalance_mw
    gain = np.nan_to_num(nodes.rating_mw / nodes["droop"]) / keys.nominal_hz
    reserve = _reserve(nodes, run, upward=imbalance >= 0) * (gain > 0) * (running | (nodes["inertia_s"] == 0))
    step = np.lexsort((reserve.sum(axis=1), np.where(inertia > 0, inertia, np.inf)))[0]
    mass = 2 * inertia[step] / keys.nominal_hz
    damping = keys.damping * load[step, nodes.roles == "load"].sum() / keys.nominal_hz
    seconds = np.linspace(0, keys.seconds, 601)
    fall = swing(seconds, abs(imbalance), mass, damping, gain, reserve[step], keys.response_s)
    fall = fall.clip(max=keys.nominal_hz)  # machines that have stopped do not turn backwards
    return xr.Dataset(
        {"frequency_hz": ("second", keys.nominal_hz - np.sign(imbalance) * fall, {"units": "Hz"})},
        {"second": seconds},
        {
            "step": step,
            "nominal_hz": keys.nominal_hz,
            "imbalance_mw": imbalance,
            "inertia_mws": inertia[step],
            "reserve_mw": reserve[step].sum(),
            "rate_hz_per_s": -imbalance / mass,
            "steps_without_inertia": (inertia == 0).sum(),
        },
    )


def swing(
    seconds: Floats, imbalance: float, mass: float, damping: float, gain: Floats, reserve: Floats, lag: float
) -> Floats:
    """Return the fall in Hz at `seconds`, from mass fall' = imbalance - damping fall - response.

    The response follows the sum over units of min(gain fall, reserve), with a first-order `lag`.
    """

    def slopes(_: float, state: Floats) -> list[float]:
        fall, response = state
        called = np.minimum(gain * max(fall, 0.0), reserve).sum()
        return [(imbalance - damping * fall - response) / mass, (called - response) / lag]

    return solve_ivp(slopes, (0, seconds[-1]), [0.0, 0.0], "LSODA", seconds, rtol=1e-8, atol=1e-10).y[0]


def _steepest_loss(nodes: Nodes, run: xr.Dataset) -> float:
    """Return the largest fall in MW, between two steps, in what driven nodes without a store give."""
    net = (run["gen_mw"] - run["load_mw"]).values[:, nodes.driven & ~nodes.buffered].sum(axis=1)
    return float((-np.diff(net)).max(initial=0.0))


def _reserve(nodes: Nodes, run: xr.Dataset, upward: bool) -> Floats:
    """Return the MW, over (step, node), by which each could raise what it gives, or else lower it."""
    gen, load, level = (run[name].values for name in ("gen_mw", "load_mw", "level_mwh"))
    offered = np.where(nodes.driven, np.abs(run["process_mw"].values), nodes["max_process_mw"])
    if upward:
        stocked = level > nodes["steady_mwh"] + _RUNNING * nodes["capacity_mwh"]
        source = np.where(stocked, np.inf, offered * nodes["gen_efficiency"])
        most = np.fmin(nodes["max_gen_mw"], np.where(stocked | (nodes.sign > 0), source, 0))
        return (most - gen).clip(min=0) + (load - nodes["min_load_mw"]).clip(min=0)
    roomy = level < (1 - _RUNNING) * nodes["capacity_mwh"]
    sink = np.where(roomy, np.inf, offered / nodes["load_efficiency"])
    most = np.fmin(nodes["max_load_mw"], np.where(roomy | (nodes.sign < 0), sink, 0))
    return (most - load).clip(min=0) + (gen - nodes["min_gen_mw"]).clip(min=0)
