import re
from pathlib import Path

import numpy as np
import pytest

from forebay.case.settings import Risk
from forebay.ingest.read import check_case
from forebay.model.export import FormulationError, export
from forebay.model.formulate import build
from forebay.model.stage_models import StageModels
from forebay.sddp.cuts import Policy
from forebay.sddp.extensive import solve_extensive
from forebay.sddp.noise import Outcomes, Process
from forebay.sddp.solvers.highs_solver import HighsSolver
from planning import CASES, prepare, random_case, write_case


def test_exported_stages_solve_as_linopy_solves_the_model(tmp_path):
    """Masked variables and rows make labels differ from positions."""
    settings, case = check_case(random_case(tmp_path, 3))
    builder = build(case, settings.studies["base"], settings.penalties)
    problem = export(builder).problem
    builder.model.add_objective(
        sum(cost.sum() + -cost.const.sum() for part in builder.costs.values() for cost in part)
    )
    builder.model.solve("highs", io_api="direct", output_flag=False)
    constant = sum(float(cost.const.sum()) for part in builder.costs.values() for cost in part)

    dry = np.zeros((1, len(problem.noise_names)))
    process = Process((Outcomes.independent(np.ones(1), dry),) * len(problem.stages))
    total, state = 0.0, problem.initial_state
    for t, (stage, cuts) in enumerate(
        zip(problem.stages, Policy.untrained(problem, process).cuts, strict=True)
    ):
        solution = HighsSolver(problem, process, t, cuts).solve(state, dry[0])
        total += solution.value - stage.discount * solution.future
        state = stage.lower[stage.state_columns]  # what the unlinked model starts each stage from
    assert total == pytest.approx(builder.model.objective.value + constant, rel=1e-8)


def test_stored_models_give_the_reference_optimum(tmp_path):
    _, _, models, process = prepare(CASES / "mixed")
    models.save(tmp_path / "stages.nc")
    problem = StageModels.load(tmp_path / "stages.nc").problem
    assert solve_extensive(problem, process, Risk()) == pytest.approx(87363278.88, rel=1e-8)
    averse = Risk(cvar_weight=0.4, cvar_tail=0.3)
    assert solve_extensive(problem, process, averse) == pytest.approx(106421607.87, rel=1e-8)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (
            lambda b, level: b.require("ramp", level.end - level.end.roll(stage=1) <= 1),
            r"The constraint ramp\[\w+\] of stage 0 has a term in storage_hm3\[\w+\] of stage \d",
        ),
        (lambda b, level: b.charge("spill", level.end.roll(stage=1)), "The cost spill of stage 0 has a term"),
        (lambda b, level: b.report("old", level.end.roll(stage=1), "", ""), "The result old of stage 0 has"),
        (
            lambda b, level: b.charge("spill", level.start * 2),
            "The cost spill has a term in storage_hm3_at_start",
        ),
        (
            lambda b, level: b.tie_costs.append(level.start),
            "tie-breaking cost has a term in storage_hm3_at_start",
        ),
        (
            lambda b, _: b.charge("spill", b.noise["inflow_m3s"].inputs),
            "The cost spill has a term in inflow_m3s",
        ),
    ],
)
def test_a_term_that_stage_problems_cannot_hold_is_refused(tmp_path, write, message):
    lake = {
        "buses": "name,deficit_cost_per_mwh;town,1000",
        "demand": "period,bus,mw;2027-01,town,50;2027-02,town,50",
        "hydro": "name,bus,max_hm3,max_turbine_m3s,mw_per_m3s;lake,town,60,45,1",
        "inflows": "period,hydro,m3s;2027-01,lake,10;2027-02,lake,30",
    }
    settings, case = check_case(write_case(tmp_path, 2, **lake))
    builder = build(case, next(iter(settings.studies.values())), settings.penalties)
    write(builder, builder.states[0])
    with pytest.raises(FormulationError, match=message):
        export(builder)


def test_every_constraint_and_result_is_documented():
    root = Path(__file__).parents[2]
    source = "".join(path.read_text() for path in (root / "workflow/forebay").rglob("*.py"))
    formulation, outputs = "method/formulation.md", "reference/outputs.md"
    for before, pages in (
        (r"\bb\.require\(|\.require_final\(", [formulation]),
        (r'\bb\.violation\(|\.require_final\(\s*"\w+",', [formulation, outputs]),
        (r"\bb\.(?:report|report_root|report_marginal)\(", [outputs]),
    ):
        names = set(re.findall(rf'(?:{before})\s*"(\w+)"', source)) - {"shortfall_dam3_per_day"}
        text = "".join((root / "docs" / page).read_text() for page in pages)
        assert len(names) > 8
        assert not {name for name in names if f"`{name}`" not in text}
