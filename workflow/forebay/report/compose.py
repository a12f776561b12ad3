"""Puts the document together: the first page, then every section that has something to show."""

from collections.abc import Callable, Iterable

from forebay.analysis.results import Results
from forebay.report.document import Block, Document, ReportSection
from forebay.report.findings.sampling import scenario_count
from forebay.report.first_page import first_page
from forebay.report.sections import (
    audit,
    balancing,
    changes,
    curves,
    data_quality,
    first_stage,
    flexibility,
    foresight,
    fuels,
    gas_assets,
    gas_check,
    gas_comparison,
    hindsight,
    hourly,
    inflows,
    networks,
    notes,
    pressure_check,
    prices,
    regimes,
    sizing,
    storage,
    storage_value,
    studies,
    supply,
    what_if,
)
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts

Sections = tuple[tuple[str, Callable[[Results], Iterable[Block]]], ...]

# `{step}` in a title becomes `month` or `week`.
PLAN: Sections = (
    (later("What changed since the last plan"), changes.section),
    (later("How good were the earlier plans?"), hindsight.section),
    (later("Regimes"), regimes.regimes),
    (later("Storage"), storage.levels),
    (later("LNG and line pack"), gas_assets.tanks_and_line_pack),
    (later("Prices"), prices.prices),
    (later("The value of stored water and gas"), storage.values),
    (later("Supply"), supply.mix),
    (later("Batteries and other flexible assets"), flexibility.flexibility),
    (later("Fuels and emissions"), fuels.fuels_and_emissions),
    (later("Take-or-pay contracts"), gas_assets.contracts),
    (later("Deficit risk"), supply.deficit_risk),
    (later("Gas shortage by class"), gas_assets.shortage_by_class),
    (later("Networks and their bottlenecks"), networks.networks),
    (later("How gas and power depend on each other"), storage_value.interdependence),
    (later("Can the gas be delivered?"), gas_check.gas_check),
    (later("Do the pressures allow it?"), pressure_check.pressure_check),
    (later("Gas-blind against integrated planning"), gas_comparison.comparison),
    (later("The cost of ignoring gas"), gas_comparison.cost_of_ignoring_gas),
    (later("The value of storage"), storage_value.storage_value),
    (later("Studies and their costs"), studies.side_by_side),
    (later("What if"), what_if.section),
    (later("Perfect foresight"), foresight.foresight),
    (later("This {step}'s decisions in full"), first_stage.in_full),
    (later("Missed requirements"), audit.violations),
    (later("Inflows"), inflows.inflows),
    (later("Load-duration curves"), curves.curves),
)
HOURLY: Sections = ((later("What the blocks hid: this {step} hour by hour"), hourly.section),)
BALANCING: Sections = ((later("Balancing with power nodes"), balancing.section),)
SIZING: Sections = ((later("Sizing storage"), sizing.section),)
BACKGROUND: Sections = (
    (later("Notes on the case"), notes.notes),
    (later("Data quality"), data_quality.data_quality),
    (later("Convergence"), audit.convergence),
    (later("Provenance"), audit.provenance),
)


def compose(results: Results) -> Document:
    """Return the whole report in the current language, leaving out sections with nothing to show."""
    settings = results.settings
    parts = (
        (PLAN, results.studies),
        (HOURLY, results.hourly),
        (BALANCING, results.balancing),
        (SIZING, results.sizing),
    )
    wanted = [section for part, asked in parts if asked for section in part] + list(BACKGROUND)
    sections = (
        ReportSection(ts(results.step, title), list(section(results)), title.replace("{step}", results.step))
        for title, section in wanted
    )
    return Document(
        title=settings.report.title or t("Operation plan: {name}", name=settings.name),
        subtitle=_subtitle(results),
        first_page=first_page(results),
        sections=[section for section in sections if section.blocks],
    )


def _subtitle(results: Results) -> str:
    if not results.studies:
        return t("A study of the hours, without a monthly plan")
    parts = [w.span(results.periods), scenario_count(results.lead)]
    if len(results.studies) > 1:
        parts.append(t("study {name} unless another is named", name=w.quoted(results.lead.name)))
    return " · ".join(parts)
