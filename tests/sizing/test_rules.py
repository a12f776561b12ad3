import numpy as np
import pytest

from forebay.short_term.sizing.rules import METHODS, StorageRule, m3_per_mwh
from forebay.short_term.sizing.search import Mixes, search
from sizing.towns import COSTS, sized, write_town
from tiers import seeds


def test_a_mwh_makes_60_m3():
    assert m3_per_mwh(36, 0.6) == pytest.approx(60)


def test_the_six_hours_worked_by_hand(tmp_path):
    data = sized(write_town(tmp_path))
    # The third rule's generators spare 0.48 MWh at 80 and 0.24 MWh at 60 of the second's imports.
    for method, levels, size, initial, cost in [
        ("surplus", [3, 5, 3, -1, 0, -3], 8, 3, 580),
        ("price", [3, 5, 5, 1, 2, -1], 6, 1, 660),
        ("power_to_gas", [3, 5, 5, -1, 0, -4], 9, 4, 660 - 0.48 * 80 - 0.24 * 60),
    ]:
        run = data.sel(run=method)
        assert run["level_mwh"].values - initial == pytest.approx(levels)
        found = [run[name].item() for name in ("size_mwh", "initial_mwh", "import_cost")]
        assert found == pytest.approx([size, initial, cost])
        assert data["import_cost"].sel(run=f"no_store_{method}") == pytest.approx(1160)
    assert run["gas_m3"] == pytest.approx(180)


def test_a_price_at_the_threshold_is_not_dear(tmp_path):
    run = sized(write_town(tmp_path, price_threshold=60)).sel(run="price")
    assert run["store_mw"].values == pytest.approx([3, 2, 0, -4, 1, 0])


def test_the_store_and_the_generators_do_not_serve_the_same_load(tmp_path):
    run = sized(write_town(tmp_path, share=1)).sel(run="power_to_gas")
    assert run["export_mw"].values == pytest.approx(0)
    assert run["import_mw"].values == pytest.approx([0, 0, 4, 0, 0, 0])


def by_the_paper(rule, surpluses):
    levels = [0]
    for surplus, dear, own, gas in zip(
        surpluses, rule.dear, rule.generator_mw, rule.power_to_gas_mw, strict=True
    ):
        change = rule.share * surplus if surplus > 0 or dear or rule.method == "surplus" else 0
        if rule.method == "power_to_gas":
            change = (change if change > 0 else -min(-change, max(-surplus - own, 0))) - gas
        levels.append(levels[-1] + change)
    return max(levels) - min(levels)


@pytest.mark.parametrize("method", METHODS)
@seeds(3, in_ci=1)
def test_the_search_finds_what_trying_each_mix_finds(method, seed):
    random = np.random.default_rng(seed)
    unit, load, own = random.uniform(0, 2, (2, 48)), random.uniform(5, 10, 48), random.uniform(0, 1, 48)
    rule = StorageRule(method, 0.8, random.random(48) < 0.5, own, 2 * own)
    mixes = Mixes.every([range(9), range(1, 12, 2)], unit, np.ones(2))
    outputs = [a * unit[0] + b * unit[1] for a in range(9) for b in range(1, 12, 2)]
    assert search(mixes, rule, load)[1] == pytest.approx([by_the_paper(rule, mw - load) for mw in outputs])

    losses = [0.004 * (mw - load) ** 2 for mw in outputs]
    exact = [by_the_paper(rule, mw - load - loss) for mw, loss in zip(outputs, losses, strict=True)]
    best, sizes = search(mixes, rule, load, losses.__getitem__)
    assert best == np.argmin(exact) == sizes.argmin()
    assert sizes[best] == pytest.approx(min(exact))


def test_energy_and_gas_balance_in_every_run(tmp_path):
    random = np.random.default_rng(4)
    series = {name: random.uniform(5, 15, 72).round(2) for name in ("load", "forecast", "farm", "price")}
    plant = {"farm": {"output": "farm", "most": 3}}
    series["price"] = 10 * series["price"]
    data = sized(write_town(tmp_path, series, measured=plant, price_threshold=90, least_cost=COSTS))
    own = np.maximum(series["load"] - series["forecast"], 0)
    for name in data["run"].values:
        run = data.sel(run=name)
        gas = name in ("power_to_gas", "least_cost")
        supply = run["count"].item() * series["farm"] + gas * own + run["import_mw"] - run["export_mw"]
        assert (supply - run["store_mw"] - run["power_to_gas_mw"]).values == pytest.approx(series["load"])
        into, efficiency = run["store_mw"].values, 0.95 if name == "least_cost" else 1
        rise = np.diff(run["level_mwh"], prepend=run["initial_mwh"].item())
        assert rise == pytest.approx(np.where(into > 0, into * efficiency, into / efficiency), abs=1e-6)
        assert run["gas_m3"] == pytest.approx(gas * own.sum() / 0.4 * 100)
        assert 60 * run["power_to_gas_mw"].sum() == pytest.approx(run["gas_m3"].item())
    assert data["size_mwh"].sel(run="least_cost") > 0
