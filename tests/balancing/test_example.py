"""The example against Table IV of Heussen et al., and from its files to its report."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, minimize

from balancing.cases import EXAMPLE, of, read
from forebay.analysis.balancing import summarise_run
from forebay.case.power_nodes import Nodes
from forebay.files import load_tree
from forebay.short_term.balancing import program
from forebay.short_term.balancing.controller import Controller
from forebay.short_term.balancing.costs import quadratic_costs
from forebay.short_term.balancing.equations import StepEquations, first_lines
from forebay.short_term.balancing.run import balance
from report.documents import Page, pdf_pages
from running import run_jobs


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return run_jobs(EXAMPLE, tmp_path_factory.mktemp("wind-balancing"), but=())


@pytest.fixture(scope="module")
def summary(out):
    return json.loads((out / "summary.json").read_text())["balancing"]


@pytest.fixture(scope="module")
def example():
    return read(EXAMPLE)


def test_the_identities_of_table_iv(summary):
    battery, wind, generator, heat, load = summary["by_unit"].values()
    given = pd.read_csv(EXAMPLE / "raw" / "synthetic.csv", index_col=0)[:384].sum() / 4
    assert (summary["steps"], summary["failed_steps"], summary["misses"]) == (384, 0, [])
    assert summary["supplied_mwh"] == pytest.approx(summary["consumed_mwh"])
    assert given["wind [MW]"] - summary["curtailed_mwh"] == pytest.approx(wind["supplied_mwh"])
    assert generator["supplied_mwh"] / 0.4 == pytest.approx(generator["available_mwh"])
    served = given["load [MW]"] + 96 - summary["unserved_mwh"]
    assert served + heat["stored_at_end_mwh"] - 10 == pytest.approx(
        heat["consumed_mwh"] + load["consumed_mwh"]
    )
    gained = 0.8 * battery["consumed_mwh"] - battery["supplied_mwh"] / 0.9
    assert gained == pytest.approx(battery["stored_at_end_mwh"] - 24)


def test_the_ratios_of_table_iv(summary):
    battery = summary["by_unit"]["battery"]
    assert summary["curtailed_mwh"] / battery["consumed_mwh"] == pytest.approx(1 / 20, rel=1e-3)
    assert summary["unserved_mwh"] / battery["supplied_mwh"] == pytest.approx(1 / 5000, rel=2e-3)


def test_the_report_shows_the_run(out, summary):
    html, pages = Page((out / "report.html").read_text()).text, pdf_pages((out / "report.pdf").read_bytes())
    assert "Balancing.Inthe96-hourrun" in pages[0]
    for term in ("curtailed_mwh", "unserved_mwh"):
        assert f"{summary[term]:.4f}" in html
        assert f"{summary[term]:.4f}" in "".join(pages)
    assert "Buffered load with non-controllable demand" in html
    assert summarise_run(load_tree(out / "balancing.nc")).model_dump() == summary


def test_the_series_are_those_of_their_generator():
    made = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "make_wind_balancing.py"))["series"](
        4, 7.5, 6
    )
    kept = pd.read_csv(EXAMPLE / "raw" / "synthetic.csv", index_col=0)
    assert kept.to_numpy() == pytest.approx(made.to_numpy(), abs=2e-4)


@pytest.mark.parametrize("active_set", [True, False])
def test_a_plan_is_the_optimum_of_the_papers_equations(example, monkeypatch, active_set):
    wind, load = np.array([2.4, 1.9, 0.3, 0.1]), np.array([0.8, 0.9, 1.3, 1.4])

    def cost(u):
        gen1, load1, w2, gen3, load4, w5 = u.reshape(6, 4)
        x4 = 0.5 + np.cumsum(load4 - 1) / 4 / 20
        ramps = np.diff(np.r_[0.7, gen3])
        return (3 * (x4 - 0.5) ** 2 + gen1**2 + load1**2 + 20 * w2**2 + 5000 * w5**2 + 50 * ramps**2).sum()

    grid = LinearConstraint(np.kron([1, -1, -1, 1, -1, 1], np.eye(4)), load - wind, load - wind)
    limits = Bounds(np.repeat([0, 0, 0, 0.39, 0.5, 0], 4), np.r_[[1] * 8, wind, [1.5] * 8, load])
    best = minimize(cost, limits.lb, method="SLSQP", bounds=limits, constraints=grid, tol=1e-12)

    case = example[0]
    model = StepEquations(Nodes.of(case), first_lines(case), ["grid"], 0.25)
    controller = Controller(model, quadratic_costs(model), 4)
    if not active_set:
        monkeypatch.setattr(program.ConvexProgram, "_holds", lambda *_: False)
    before = controller.start()
    model["gen"].put(before, 0.7)
    plan = controller.plan(
        before, np.column_stack([0 * wind, wind, 0 * wind, np.ones(4), load]), np.zeros((4, 5))
    )
    gen, drawn, waste = (model[name].of(plan.z).T for name in ("gen", "load", "waste"))
    ours = np.r_[gen[0], drawn[0], waste[1], gen[2], drawn[3], waste[4]]
    assert plan.optimal
    assert (controller.program.by_tangents == 0) == active_set
    assert cost(ours) == pytest.approx(best.fun, rel=1e-6)
    assert ours == pytest.approx(best.x, abs=1e-3)


def test_a_full_battery_in_a_gale_burns_no_energy(example):
    case, profiles, keys = example
    nodes = case.power_nodes.copy(deep=True)
    nodes["initial_mwh"].values[0, [0, 3]] = 39.9, 19.9
    gale = profiles | {"wind": 0 * profiles["wind"] + 2.5}
    tree = balance(
        type(case)(**vars(case) | {"power_nodes": nodes}), gale, keys.model_copy(update={"steps": 12})
    )
    assert tree.attrs["solves"] > 12
    assert not (of(tree, "gen_mw", "battery") * of(tree, "load_mw", "battery")).any()
    assert of(tree, "waste_mw", "wind farm").mean() > 0.5
