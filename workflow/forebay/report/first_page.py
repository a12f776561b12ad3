"""Puts page one together: caveats, alerts, findings and the first stage's main decisions."""

from forebay.analysis.results import Results
from forebay.report.document import Block, FirstPage, Paragraph, ReportSection
from forebay.report.findings.alerts import alerts
from forebay.report.findings.gas import gas_shortfall, ignoring_gas
from forebay.report.findings.inflow_fit import inflow_model_finding
from forebay.report.findings.plan import cost, marginal_values, not_converged, prices
from forebay.report.findings.pressures import pressure_finding
from forebay.report.findings.requirements import requirements
from forebay.report.findings.studies import other_studies
from forebay.report.findings.supply import curtailment, shortages
from forebay.report.sections import balancing, changes, hourly, notes, sizing, what_if
from forebay.report.sections.data_quality import input_quality
from forebay.report.sections.decisions import decisions
from forebay.report.sections.foresight import worth_of_foresight
from forebay.report.sections.networks import bottleneck_finding
from forebay.report.sections.storage_value import storage_finding
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts

FIRST_PAGE_ROWS = 5


def first_page(results: Results) -> FirstPage:
    """Return the content of page one. A case without a plan has no decisions."""
    found = [*changes.finding(results), *findings(results), *what_if.finding(results)]
    return FirstPage(
        caveats=[notes.case_text(caveat) for caveat in results.settings.caveats],
        warnings=[*alerts(results), *not_converged(results)],
        findings=ReportSection(t("Findings"), found),
        decisions=_decisions(results) if results.studies else ReportSection("", []),
    )


def findings(results: Results) -> list[Paragraph]:
    """Return the findings for page one, on the plan, the short-term studies and the input."""
    found = _plan_findings(results) if results.studies else []
    found += [balancing.finding(results)] if results.balancing else []
    found += [sizing.finding(results)] if results.sizing else []
    return [finding for finding in (*found, input_quality(results)) if finding is not None]


def _plan_findings(results: Results) -> list[Paragraph | None]:
    found = [
        cost(results),
        prices(results),
        marginal_values(results),
        shortages(results),
        curtailment(results),
    ]
    found += [hourly.finding(results)] if results.hourly else []
    found += [gas_shortfall(results, study) for study in results.checked[:1]]
    found.append(pressure_finding(results))
    found += [ignoring_gas(results, *pair) for pair in results.pairs[:1]]
    found.append(worth_of_foresight(results))
    found += [bottleneck_finding(results), storage_finding(results)]
    return [*found, other_studies(results), requirements(results), inflow_model_finding(results)]


def _decisions(results: Results) -> ReportSection:
    blocks: list[Block] = [decision.brief(FIRST_PAGE_ROWS) for decision in decisions(results)]
    if (outcomes := results.lead.first_stage.attrs["outcomes"]) > 1:
        text = ts(
            results.step,
            "This {step}'s conditions are not yet known: these are means over {n} outcomes.",
            n=w.fixed(outcomes, 0),
        )
        blocks.insert(0, Paragraph(text))
    if not blocks:
        blocks.append(Paragraph(t("The case has nothing to dispatch.")))
    return ReportSection(t("Decisions for {period}", period=w.period(results.periods[0])), blocks)
