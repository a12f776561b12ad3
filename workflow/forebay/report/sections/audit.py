"""What a reader needs in order to trust the rest: violations, convergence and provenance."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

import numpy as np

from forebay.analysis.results import Results, StudyResults
from forebay.analysis.violations import Violation
from forebay.report.document import (
    Block,
    Cell,
    Figure,
    Panel,
    Paragraph,
    PlotSeries,
    ReportTable,
    TableColumn,
)
from forebay.report.figures.panels import study_colour
from forebay.report.findings.requirements import buffer_penalty, requirement_name
from forebay.report.findings.sampling import how_sampled
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn, ts

STOPS = {
    "statistical": later("Statistical test passed"),
    "gap": later("Gap closed"),
    "solved_whole": later("Solved whole"),
    "stall": later("Bound stopped rising"),
    "settled": later("Prices and values settled"),
    "iteration_limit": later("Iteration limit"),
    "time_limit": later("Time limit"),
}
RULES = {
    "statistical": later("Statistical test"),
    "gap": later("Exact gap"),
    "stall": later("Stalled bound"),
    "settled": later("Settled prices and values"),
    "limit": later("Iteration or time limit"),
}
SOFTWARE = ("forebay", "snakemake", "linopy", "highspy", "xarray", "numpy", "matplotlib", "typst")
MOST_CONVERGENCE_POINTS = 400


def violations(results: Results) -> Iterator[Block]:
    """Yield the missed requirements, the buffer's penalties and the two-way flows of every study."""
    studies = results.studies.values()
    if missed := [(it, requirement_name(v.variable), v) for it in studies for v in it.summary.violations]:
        note = t(
            "Such requirements may be missed at a penalty, which is part of the cost and can raise prices."
        )
        yield _violation_table(
            results, t("Requirements that could not always be met"), t("Requirement"), missed, note
        )
    for study in studies:
        if penalty := buffer_penalty(study):
            yield Paragraph(
                ts(
                    results.step,
                    "Study {name} pays an expected {amount} in penalties in the buffer {step}s, which are "
                    "not reported. Final levels fall due at the buffer's end.",
                    name=w.quoted(study.name),
                    amount=w.quantity(penalty, results.currency),
                )
            )
    links = [
        (it, t("Line") if flow.variable.startswith("line") else t("Pipeline"), flow)
        for it in studies
        for flow in it.summary.two_way_flows
    ]
    if links:
        note = t(
            "The plan uses a link's losses to be rid of a surplus, such as must-run output or "
            "must-take gas. No real link can do that: the amounts would have to be curtailed."
        )
        yield _violation_table(results, t("Links that carry flow both ways at once"), t("Link"), links, note)


def _violation_table(
    results: Results, title: str, what: str, found: list[tuple[StudyResults, str, Violation]], note: str
) -> ReportTable:
    columns = [TableColumn(label, style="text") for label in (t("Study"), what, t("Asset"))]
    columns += [
        TableColumn(t("Probability"), style="percent"),
        TableColumn(t("Expected")),
        TableColumn(t("Largest")),
    ]
    rows: list[list[Cell]] = [
        [
            study.name,
            f"{w.sentence_case(name)} ({w.printed_unit(it.unit)})",
            it.asset,
            it.probability,
            it.expected,
            it.largest,
        ]
        for study, name, it in found
    ]
    return ReportTable(
        title, columns, rows, ts(results.step, "Amounts are totals over the reported {step}s.") + f" {note}"
    )


def convergence(results: Results) -> Iterator[Block]:
    """Yield how each study's training ended, and a figure of its lower bound by iteration."""
    # A study that runs under another's policy has no bound.
    bounds = {
        name: bound for name, it in results.studies.items() if (bound := it.summary.lower_bound) is not None
    }
    if not (studies := [results.studies[name] for name in bounds]):
        return
    divisor, unit = w.scaled_unit(max(map(abs, bounds.values())), results.currency)
    note = t(
        "No policy can cost less than the bound. The gap is how far the policy's cost lay above it at "
        "the last check, and “at most” is its one-sided 95% limit."
    )
    if results.lead.summary.sampling in ("out-of-sample", "historical"):
        note += " " + t(
            "Both refer to the training's outcomes, so the simulated mean cost cannot be set against them."
        )
    if any(study.summary.gap_kind == "risk_weighted" for study in studies):
        note += " " + t(
            "Under risk aversion the gap is an estimate, on paths drawn by the weights that the risk "
            "measure puts on them. It is too low where the policy misjudges which outcomes are the worst."
        )
    if any(study.blind for study in studies):
        note += " " + t("A bound for power alone leaves out other uses of gas.")
    yield ReportTable(
        t("How training ended"),
        [
            TableColumn(t("Study"), style="text"),
            TableColumn(t("Stopped by"), style="text"),
            TableColumn(t("Converged"), style="text"),
            TableColumn(t("Iterations"), style="count"),
            TableColumn(t("Time"), "s"),
            TableColumn(t("Lower bound"), unit),
            TableColumn(t("Gap"), style="percent"),
            TableColumn(t("At most"), style="percent"),
        ],
        [_training_row(study, bounds[study.name] / divisor) for study in studies],
        note,
    )
    if trained := [study for study in studies if len(study.convergence) > 1]:
        yield _bound_figure(results, trained, divisor, unit)


def _bound_name(study: StudyResults, name: str) -> str:
    kinds = [t("risk-adjusted")] * study.risk_averse + [t("power alone")] * study.blind
    return f"{name} ({', '.join(kinds)})" if kinds else name


def _training_row(study: StudyResults, bound: float) -> list[Cell]:
    summary = study.summary
    return [
        _bound_name(study, study.name),
        t(STOPS.get(summary.stopped_by, summary.stopped_by)),
        t("Yes") if summary.converged else t("No"),
        summary.iterations,
        float(study.convergence["seconds"].max()),
        bound,
        summary.gap,
        summary.gap_upper,
    ]


def _bound_figure(results: Results, studies: list[StudyResults], divisor: float, unit: str) -> Figure:
    series, rises = [], []
    for study in studies:
        iterations, bound = (study.convergence[name].to_numpy() for name in ("iteration", "lower_bound"))
        kept = np.unique(np.geomspace(1, bound.size, MOST_CONVERGENCE_POINTS).round().astype(int)) - 1
        label = _bound_name(study, w.clip(study.name))
        series.append(
            PlotSeries(label, "line", study_colour(results, study), bound[kept] / divisor, iterations[kept])
        )
        rises.append((bound[-1] - bound[(3 * bound.size) // 4 - 1]) / max(abs(bound[-1]), 1.0))
    return Figure(
        t(
            "In the last quarter of the iterations, no bound rose by more than {share}.",
            share=w.percent(max(*rises, 0.0005 + 1e-09)),
        ),
        [Panel(t("Lower bound"), t("Iteration"), unit, series, from_zero=False)],
        t("A bound that is still rising means a policy that is still improving."),
    )


def _plan_rows(results: Results) -> list[tuple[str, str]]:
    settings, horizon, step = results.settings, results.settings.horizon, results.step
    blocks = results.lead.operation.sizes["block"]
    extent = tn(
        "{length} from {start}, in {n} block",
        "{length} from {start}, in {n} blocks",
        blocks,
        length=w.steps(horizon.stages, step),
        start=w.start(results.periods[0]),
        n=blocks,
    )
    return [
        (t("Horizon"), extent),
        (t("Buffer"), w.steps(horizon.buffer_stages, step)),
        *([(t("Repeated for ever"), w.steps(horizon.repeat, step))] if horizon.repeat else []),
        (t("Discount rate"), t("{rate}% a year", rate=w.exact(100 * horizon.discount_rate))),
        (t("Inflows"), t(settings.inflows.chosen.title)),
        (t("Simulation"), how_sampled(results.lead)),
        (
            t("Stopping rule"),
            t(
                "{rule}, with a tolerance of {tolerance}%",
                rule=t(RULES[settings.sddp.stop]),
                tolerance=w.exact(100 * settings.sddp.gap),
            ),
        ),
        (t("Seed"), str(settings.sddp.seed)),
    ]


def provenance(results: Results) -> Iterator[Block]:
    """Yield the run's main settings and software, and the digests of its input files."""
    rows = [
        (t("Case"), results.settings.name),
        *(_plan_rows(results) if results.studies else []),
        (
            t("Software"),
            ", ".join(
                [*(f"{name} {version(name)}" for name in SOFTWARE), f"Python {platform.python_version()}"]
            ),
        ),
    ]
    yield ReportTable(
        t("This run"), [TableColumn(t("Item"), style="text"), TableColumn(t("Value"), style="text")], rows
    )
    if results.digests:
        columns = [TableColumn(t("File"), style="text"), TableColumn("SHA-256", style="code")]
        yield ReportTable(t("Input files"), columns, sorted(results.digests.items()))
