"""Writes out a stage that cannot be solved, and says why in the problem's own names."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import highspy
import numpy as np

from forebay.errors import SolveError
from forebay.files import atomic, write_text
from forebay.sddp.arrays import Floats
from forebay.sddp.problem import MultistageProblem
from forebay.sddp.solvers import highs

_SHOWN = 12


class StageFailure(SolveError):
    def __init__(self, problem: MultistageProblem, t: int, inputs: Floats, status: str) -> None:
        super().__init__(f"Stage {problem.stage_names[t]} cannot be solved (the solver says {status[1:]}).")
        self.problem, self.t, self.inputs, self.status = problem, t, inputs, status

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Returns what rebuilds the failure, so that a worker can send it to the leader."""
        return StageFailure, (self.problem, self.t, self.inputs, self.status)


@contextmanager
def explaining_failures(folder: Path) -> Iterator[None]:
    """Turns a failure into `failed-stage.lp` and `failed-stage.txt` in `folder`, and a message."""
    model_file, text_file = folder / "failed-stage.lp", folder / "failed-stage.txt"
    try:
        yield
    except StageFailure as failure:
        model = _named_model(failure)
        with atomic(model_file) as partial:
            model.writeModel(str(partial))
        causes = _causes(failure, model)
        names = failure.problem.state_names + failure.problem.noise_names
        inputs = [f"  {name} = {value:.10g}" for name, value in zip(names, failure.inputs, strict=True)]
        write_text(text_file, "\n".join([str(failure), *causes, "The stage started from:", *inputs, ""]))
        where = (
            f"The whole account is in {text_file.resolve()}, and the stage's problem in {model_file.name}."
        )
        raise SolveError("\n".join([str(failure), *causes[:_SHOWN], where])) from failure


def _row_bounds(failure: StageFailure) -> tuple[Floats, Floats]:
    stage = failure.problem.stages[failure.t]
    shift = stage.coupling @ failure.inputs
    return stage.row_lower + shift, stage.row_upper + shift


def _named_model(failure: StageFailure) -> highspy.Highs:
    """Returns the stage without its cuts, which cannot make it infeasible."""
    stage, names = failure.problem.stages[failure.t], failure.problem.names
    model = highs.load(stage.matrix, _row_bounds(failure), (stage.lower, stage.upper), stage.cost)
    for pass_name, labels in ((model.passColName, stage.column_names), (model.passRowName, stage.row_names)):
        for position, label in enumerate(labels):
            plain = re.sub(r"[^A-Za-z0-9]+", "_", names[label])[:200]
            pass_name(position, f"{plain}{position}")
    return model


def _causes(failure: StageFailure, model: highspy.Highs) -> list[str]:
    stage, names = failure.problem.stages[failure.t], failure.problem.names
    columns, rows = [names[i] for i in stage.column_names], [names[i] for i in stage.row_names]
    row_lower, row_upper = _row_bounds(failure)
    highs.solve_once(model)
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        model.setOptionValue("iis_strategy", int(highspy.IisStrategy.kIisStrategyIrreducible))
        conflict = model.getIis()[1]
        return [
            "These cannot all hold:",
            *(f"  {rows[i]} {_between(row_lower[i], row_upper[i])}" for i in conflict.row_index_),
            *(f"  {columns[j]} {_between(stage.lower[j], stage.upper[j])}" for j in conflict.col_index_),
        ]
    found = ["No requirements conflict, so numbers of very different sizes are the likely cause. Check:"]
    for what, labels, values in (
        ("cost", columns, stage.cost),
        ("limit", columns, stage.upper),
        ("level", rows, row_lower),
    ):
        sizes = np.where(np.isfinite(values) & (values != 0), np.abs(values), np.nan)
        if not np.isnan(sizes).all():
            for extreme, i in (("largest", np.nanargmax(sizes)), ("smallest", np.nanargmin(sizes))):
                found.append(f"  {labels[i]}, with the {extreme} {what}, {values[i]:.3g}")
    return found


def _between(lower: float, upper: float) -> str:
    if lower == upper:
        return f"equals {lower:.6g}"
    limits = [
        f"{words} {limit:.6g}"
        for words, limit in (("at least", lower), ("at most", upper))
        if np.isfinite(limit)
    ]
    return "is " + (" and ".join(limits) or "free")
