"""Random systems of all 19 unit types, on a meshed grid."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from balancing.cases import run
from forebay.analysis.balancing import summarise_run
from tiers import seeds

STEPS = 6
CONTROLS = ("controllable", "non-controllable", "curtailable")
# Table II: whether it feeds in, draws and stores, and its process.
FAMILIES = {
    "buffered load with {} demand": (0, 1, 1, "demand"),
    "non-buffered load with {} demand": (0, 1, 0, "demand"),
    "buffered generator with {} supply": (1, 0, 1, "supply"),
    "non-buffered generator with {} supply": (1, 0, 0, "supply"),
    "storage with {} supply": (1, 1, 1, "supply"),
    "storage with {} demand": (1, 1, 1, "demand"),
}
TYPES = {
    name.format(control): (*traits, control)
    for (name, traits), control in itertools.product(FAMILIES.items(), CONTROLS)
} | {"storage without external process": (1, 1, 1, "none", None)}


def random_unit(random, name, size):
    feeds, draws, stores, process, control = TYPES[name]
    unit = {"name": name, "bus": random.choice(list("abc")), "process": process}
    unit["converters"] = random.integers(1, 3)
    for side in ["gen"] * feeds + ["load"] * draws:
        unit[f"max_{side}_mw"] = size * random.uniform(1, 3)
        unit[f"{side}_efficiency"] = random.uniform(0.5, 1)
        unit[f"{side}_weight"], unit[f"{side}_change_weight"] = random.uniform(0, 3, 2) * (
            random.random(2) < 0.6
        )
        unit[f"{side}_cost_per_mwh"] = random.uniform(0, 20)
        if random.random() < 0.3:
            unit[f"{side}_ramp_mw_per_h"] = size * random.uniform(0.3, 3)
        if random.random() < 0.2 and (feeds != draws or unit["converters"] == 2):
            unit[f"min_{side}_mw"] = size * random.uniform(0, 0.5)
    if stores:
        unit["capacity_mwh"] = full = size * random.uniform(0.5, 5)
        unit["steady_mwh"], unit["initial_mwh"] = np.sort(random.uniform(0, full, 2))
        unit["self_discharge"] = random.choice([0, 0.02, 0.5])
        unit["level_weight"], unit["stored_value_per_mwh"] = (
            random.uniform(0, 5) * size**2,
            random.uniform(0, 50),
        )
    if control == "controllable":
        unit["max_process_mw"] = size * random.uniform(1, 4)
        unit["process_cost_per_mwh"] = random.uniform(10, 60) * (1 if process == "supply" else -1)
    elif control:
        unit |= {"profile": name, "curtailable": "yes" if control == "curtailable" else "no"}
        unit["waste_weight"], unit["waste_cost_per_mwh"] = random.uniform(1, 500, 2)
    return unit


def random_system(seed, steps=STEPS):
    random = np.random.default_rng(seed)
    size = 10.0 ** (seed % 5 - 2)
    units = [random_unit(random, name, size) for name in TYPES]
    profiles = {name: size * random.uniform(-0.3, 1.2, steps).clip(min=0) for name in TYPES}
    lines = [
        {"name": a + b, "from_bus": a, "to_bus": b, "max_mw": size * random.uniform(0.2, 2)}
        | {"reactance_pu": random.uniform(0.05, 0.3), "loss": random.choice([0, 0.05])}
        for a, b in ("ab", "bc", "ca")
    ]
    keys = {
        "objective": ("quadratic", "money")[seed % 2],
        "forecast": ("perfect", "noisy", "persistence")[seed % 3],
        "step_minutes": int(random.choice([15, 60])),
        "lookahead_steps": 3,
    }
    return size, units, profiles, lines, keys


@seeds(6, in_ci=3)
def test_energy_balances_close(seed):
    size, units, profiles, lines, keys = random_system(seed)
    tree = run(units, profiles, lines, **keys)
    summary, hours, tiny = summarise_run(tree), keys["step_minutes"] / 60, 2e-5 * size
    assert len(TYPES) == 19
    assert list(tree["type"].values) == list(summary.by_type) == list(TYPES)
    assert summary.failed_steps == 0

    def column(name, default=0.0):
        return np.array([unit.get(name, default) for unit in units])

    gen, load, process, waste, level, flow = (
        tree[name].values
        for name in ("gen_mw", "load_mw", "process_mw", "waste_mw", "level_mwh", "line_flow_mw")
    )
    # Eq. 2, integrated numerically, and its constraints.
    inflow = column("load_efficiency", 1) * load - gen / column("gen_efficiency", 1) + process - waste
    rate, steady, stored = column("self_discharge"), column("steady_mwh"), column("initial_mwh")
    for step in range(len(level)):
        slope = lambda _, energy, net=inflow[step]: net - rate * (energy - steady)  # noqa: E731
        stored = solve_ivp(slope, (0, hours), stored, rtol=1e-9, atol=1e-9 * size).y[:, -1]
        assert level[step] == pytest.approx(stored, abs=tiny)
    assert ((level >= -tiny) & (level <= column("capacity_mwh") + tiny)).all()
    assert ((gen >= 0) & (gen <= column("max_gen_mw")) & (load >= 0) & (load <= column("max_load_mw"))).all()
    assert ((process * waste >= 0) & (np.abs(waste) <= np.abs(process))).all()
    assert (tree["storage_loss_mw"] >= -tiny).all()
    assert not (gen * load)[:, column("converters") == 1].any()

    # Whatever limit was missed is reported.
    missed = {(miss.unit, miss.limit) for miss in summary.misses}
    for n, unit in enumerate(units):
        name = unit["name"]
        if "profile" in unit:
            assert np.abs(process[:, n]) == pytest.approx(profiles[name])
        if unit.get("curtailable") != "yes" and np.abs(waste[:, n]).max() > tiny:
            assert (name, "forced_waste") in missed
        for side, power in (("gen", gen[:, n]), ("load", load[:, n])):
            if power.min() < unit.get(f"min_{side}_mw", 0) - tiny:
                assert (name, "below_minimum") in missed
            if np.abs(np.diff(power)).max() > hours * unit.get(f"{side}_ramp_mw_per_h", np.inf) + tiny:
                assert (name, "beyond_ramp") in missed

    # Kirchhoff's two laws.
    assert flow @ [line["reactance_pu"] for line in lines] == pytest.approx(0, abs=tiny)
    for bus in "abc":
        net = (gen - load)[:, column("bus") == bus].sum(axis=1)
        for line, sent in zip(lines, flow.T, strict=True):
            assert np.abs(sent).max() <= line["max_mw"] + tiny
            outward = sent * ((line["from_bus"] == bus) - (line["to_bus"] == bus))
            net -= np.where(outward > 0, outward, outward * (1 - line["loss"]))
        assert net == pytest.approx(0, abs=tiny)

    assert summary.supplied_mwh - summary.consumed_mwh == pytest.approx(summary.line_loss_mwh, abs=tiny)
    for it in (*summary.by_unit.values(), *summary.by_type.values(), summary):
        taken = it.available_mwh - it.curtailed_mwh + it.consumed_mwh + it.stored_at_start_mwh
        given = it.demand_mwh - it.unserved_mwh + it.supplied_mwh + it.stored_at_end_mwh
        assert taken - given == pytest.approx(it.conversion_loss_mwh + it.storage_loss_mwh, abs=tiny)
