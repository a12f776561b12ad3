"""Maps of the power and gas networks with their congestion, and the ranking of bottlenecks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forebay.analysis.results import Results, StudyResults
from forebay.report.document import (
    Block,
    Cell,
    Figure,
    MapLink,
    MapNode,
    NetworkMap,
    Panel,
    Paragraph,
    PlotSeries,
    ReportTable,
    TableColumn,
)
from forebay.report.figures import colours
from forebay.report.figures.network_layout import lay_out
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts

MOST_RANKED = 15
LIMITS = {
    ("lines", "max_mw"): later("Line"),
    ("lines", "max_reverse_mw"): later("Line, in reverse"),
    ("pipelines", "max_dam3_per_day"): later("Pipeline"),
    ("pipelines", "max_reverse_dam3_per_day"): later("Pipeline, in reverse"),
    ("gas_supply", "max_dam3_per_day"): later("Gas supply"),
    ("gas_storage", "max_injection_dam3_per_day"): later("Injection into store"),
    ("gas_storage", "max_withdrawal_dam3_per_day"): later("Withdrawal from store"),
    ("gas_nodes", "max_bar"): later("Most pressure"),
    ("gas_nodes", "min_bar"): later("Least pressure"),
}
# The share of hours up to which a link is in each class. Links grow darker and wider from class to class.
CLASSES = (
    (0.0, later("Never full"), colours.FREE_LINK, 1.0),
    (0.1, later("Full in up to 10% of hours"), colours.GAS, 2.0),
    (0.5, later("Full in 10% to 50%"), colours.BUSY_LINK, 3.1),
    (1.0, later("Full in over 50%"), colours.FULL_LINK, 4.4),
)


@dataclass(frozen=True)
class _NetworkKind:
    """The tables and the sentences of the power network, or of the gas network."""

    title: str
    link: str
    links: str
    nodes: str
    node: str
    ends: tuple[str, str]
    # The sentences about its links.
    saving: str
    never_full: str
    fullest: str
    all_full: str


NETWORK_KINDS = (
    _NetworkKind(
        later("Power network"),
        "line",
        "lines",
        "buses",
        "bus",
        ("from_bus", "to_bus"),
        later("One more MW on line {name} would save about {saving}."),
        later("No line is ever at its capacity."),
        later("Line {name} is full most often: in {share} of the hours."),
        later("In all, {n} of {total} lines are full at times."),
    ),
    _NetworkKind(
        later("Gas network"),
        "pipeline",
        "pipelines",
        "gas_nodes",
        "gas_node",
        ("from_node", "to_node"),
        later("One more dam³/day on pipeline {name} would save about {saving}."),
        later("No pipeline is ever at its capacity."),
        later("Pipeline {name} is full most often: in {share} of the hours."),
        later("In all, {n} of {total} pipelines are full at times."),
    ),
)


def networks(results: Results) -> Iterator[Block]:
    """Yield bottlenecks and maps for the lead study and, if it has no pressures, the first that has."""
    integrated = [it for it in results.studies.values() if not it.blind]
    pressed = [it for it in (results.lead, *integrated) if it.settings.gas_flow == "pressure"]
    for study in {it.name: it for it in (results.lead, *pressed[:1])}.values():
        if study.summary.bottlenecks:
            yield _ranking(results, study)
        elif any(study.summary.congestion):
            yield Paragraph(
                t("Easing any one limit of a line, pipeline or gas source would save nothing.")
                + _study_note(results, study)
            )
        for system in NETWORK_KINDS:
            if system.links in study.summary.congestion:
                yield _map(results, study, system)


def _study_note(results: Results, study: StudyResults) -> str:
    return (
        ""
        if study is results.lead
        else " " + t("This is study {study}, with pressures.", study=w.quoted(study.name))
    )


def bottleneck_finding(results: Results) -> Paragraph | None:
    """Return the finding on the dearest line, pipeline and pressure limit, or None if none binds.

    Their units differ, so they are not ranked against each other.
    """
    sentences = []
    for system in NETWORK_KINDS:
        if worst := next((it for it in results.lead.summary.bottlenecks if it.table == system.links), None):
            saving = w.about(worst.saving.mean, results.currency)
            name = w.quoted(worst.name)
            if "reverse" in worst.column:
                name = t("{name}, in reverse,", name=name)
            sentences.append(t(system.saving, name=name, saving=saving))
    if worst := next((it for it in results.lead.summary.bottlenecks if it.table == "gas_nodes"), None):
        sentences.append(
            t(
                "Allowing 1 bar more at {name} would save about {saving}."
                if worst.column == "max_bar"
                else "Allowing 1 bar less at {name} would save about {saving}.",
                name=w.quoted(worst.name),
                saving=w.about(worst.saving.mean, results.currency),
            )
        )
    return Paragraph(" ".join(sentences), t("Bottlenecks.")) if sentences else None


def _ranking(results: Results, study: StudyResults) -> ReportTable:
    found, sampled = study.summary.bottlenecks, study.summary.interval == "sampled"
    divisor, unit = w.scaled_unit(found[:MOST_RANKED][-1].saving.mean, results.currency)
    columns = [
        TableColumn(t("Rank"), style="count"),
        *(TableColumn(it, style="text") for it in (t("Name"), t("Limit"), t("Eased by"))),
    ]
    columns += [TableColumn(it, unit) for it in (t("Saving"), *["95% ±"] * sampled)]
    rows: list[list[Cell]] = [
        [
            rank,
            it.name,
            t(LIMITS.get((it.table, it.column), it.column)),
            f"1 {w.printed_unit(it.unit)}",
            it.saving.mean / divisor,
            *[(it.saving.ci95[1] - it.saving.mean) / divisor] * sampled,
            it.binding_share,
        ]
        for rank, it in enumerate(found[:MOST_RANKED], 1)
    ]
    note = ts(
        results.step,
        "Expected present value over the reported {step}s, before the cost of building. It holds for a "
        "small step in that limit alone, so limits that only save together are not listed. Units differ, so "
        "set each saving against what its unit would cost.",
    )
    if len(found) > MOST_RANKED:
        note += " " + t("summary.json lists all {total}.", total=w.fixed(len(found), 0))
    columns.append(TableColumn(t("Hours binding"), style="percent"))
    title = t(
        "Easing the limit of {name} by {amount} would save the most: about {saving}.",
        name=w.quoted(found[0].name),
        amount=f"1 {w.printed_unit(found[0].unit)}",
        saving=w.about(found[0].saving.mean, results.currency),
    )
    return ReportTable(title + _study_note(results, study), columns, rows, note)


def _map(results: Results, study: StudyResults, system: _NetworkKind) -> Figure:
    nodes, links = getattr(results.case, system.nodes), getattr(results.case, system.links)
    names, use = nodes.indexes[system.node], study.summary.congestion[system.links]
    ends = np.column_stack([names.get_indexer(links[end].values) for end in system.ends])
    places = lay_out(ends, np.column_stack([nodes[axis].isel(stage=0) for axis in ("x", "y")]))
    ranked = list(enumerate(study.summary.bottlenecks[:MOST_RANKED], 1))
    ranks = {(it.table, it.name): str(rank) for rank, it in reversed(ranked)}
    pressed = {it.name for it in study.summary.bottlenecks if it.table == system.nodes}

    drawn, weights = [], names.isin(pressed).astype(float)
    for name, pair in zip(map(str, links[system.link].values), ends.tolist(), strict=True):
        flow, full = use[name].mean_flow, use[name].full_share
        *_, colour, width = next(it for it in CLASSES if full <= it[0] + 1e-9)
        start, end = pair if flow >= 0 else pair[::-1]
        badge = ranks.get((system.links, name), "")
        drawn.append(MapLink(start, end, colour, width, abs(flow) > 1e-6, badge))
        weights[pair] += full + bool(badge)
    points = [
        MapNode(name, x, y, colours.WATER if name in pressed else colours.INK, weight)
        for name, (x, y), weight in zip(map(str, names), places.tolist(), weights.tolist(), strict=True)
    ]
    inks = {link.colour for link in drawn}
    legend = [PlotSeries(t(label), "line", colour, []) for _, label, colour, _ in CLASSES if colour in inks]
    if pressed:
        legend.append(PlotSeries(t("A pressure limit binds"), "dots", colours.WATER, []))

    busy = sorted((name for name in use if use[name].full_share > 1e-9), key=lambda it: -use[it].full_share)
    finding = t(system.never_full)
    if busy:
        finding = t(system.fullest, name=w.quoted(busy[0]), share=w.percent(use[busy[0]].full_share))
        if len(busy) > 1:
            finding += " " + t(system.all_full, n=w.fixed(len(busy), 0), total=w.fixed(len(use), 0))
    note = t("Arrows follow the mean flow.")
    if any(link.badge for link in drawn):
        note += " " + t("Circled numbers are ranks in the table of savings.")
    panel = Panel(t(system.title), "", "", legend, wide=True, network=NetworkMap(points, drawn))
    return Figure(finding + _study_note(results, study), [panel], note)
