"""Whether the pressures allow what each study dispatches."""

from collections.abc import Iterator

import numpy as np

from forebay.analysis.pressure_check import PressureCheck
from forebay.analysis.results import Results
from forebay.case.regimes import by_regime
from forebay.report.document import Block, Figure, Paragraph, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.panels import over_time, selection_note
from forebay.report.findings.pressures import failing_share, failure_sentences, pressure_checks
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts

MOST_ROWS = 10


def pressure_check(results: Results) -> Iterator[Block]:
    """Yield each study's verdict and, for those that fail, when, where and which plants lose."""
    if not (checks := pressure_checks(results)):
        return
    text = t(
        "A pipeline with capacity to spare may still lack the pressure to use it. Each block of each "
        "scenario was tested against the pipes' equations, with compressors, regulators and supply "
        "pressures free to take any setting within their limits."
    )
    if any(study.blind for study in results.studies.values()):
        text += " " + t("For a gas-blind study, the test is of the gas that its gas check could deliver.")
    yield Paragraph(text)
    yield _verdicts(checks)
    for name, check in checks.items():
        if failing_share(check):
            yield _over_time(results, name, check)
            yield from _places(results, name, check)
            yield from _plants(name, check)


def _verdicts(checks: dict[str, PressureCheck]) -> ReportTable:
    failing = [w.quoted(name) for name, check in checks.items() if failing_share(check)]
    return ReportTable(
        t("The pressures do not always allow the dispatch of {studies}.", studies=w.listing(failing))
        if failing
        else t("The pressures allow every dispatch that was simulated."),
        [
            TableColumn(t("Study"), style="text"),
            *(
                TableColumn(label, style="percent")
                for label in (t("Works"), t("Proved impossible"), t("None found"))
            ),
            TableColumn(t("Gas-fired output lost"), t("average MW")),
            TableColumn(t("Non-power gas lost"), "dam³"),
        ],
        [
            (name, *check.share_of_time.values(), check.expected_shortfall_mw, check.gas_shortage_dam3)
            for name, check in checks.items()
        ],
        t(
            "Shares of the time, and expected losses. “None found” means neither settings that work nor a "
            "proof that there are none. Losses are those left after rescheduling, with non-power demand "
            "served first."
        ),
    )


def _over_time(results: Results, name: str, check: PressureCheck) -> Figure:
    proved, failing = (100 * np.array(it) for it in (check.impossible_probability, check.failure_probability))
    verdicts = [PlotSeries(t("Proved impossible"), "stack", colours.SHORTAGE, proved)]
    if check.share_of_time["none_found"]:
        verdicts.append(PlotSeries(t("None found"), "stack", colours.THERMAL, failing - proved))
    panels = [over_time(results, t("Probability that some block fails"), "%", verdicts)]
    note = ts(
        results.step,
        "The probability of at least one such {step} is {probability}.",
        probability=w.percent(check.any_failure_probability),
    )
    if check.plant_shortfall_mw:
        lost = PlotSeries(
            t("Output lost"), "bar", colours.GAS, np.subtract(check.dispatched_mw, check.deliverable_mw)
        )
        panels.append(over_time(results, t("Expected gas-fired output lost"), t("Average MW"), [lost]))
        share = 1 - check.expected_shortfall_mw / np.average(check.dispatched_mw, weights=_hours(results))
        note += " " + t(
            "Of the gas-fired output dispatched, {share} can be delivered.", share=w.percent(share)
        )
    return Figure(
        failure_sentences(results, t("Study {failing}", failing=w.quoted(name)), check), panels, note
    )


def _hours(results: Results) -> np.ndarray:
    return results.lead.operation["hours"].sum("block").to_numpy()


def _places(results: Results, name: str, check: PressureCheck) -> Iterator[ReportTable]:
    if not check.places:
        return
    limits = by_regime(results.case, "gas_nodes", "min_bar").isel(stage=slice(len(results.periods)))
    least = limits.fillna(0).max(limits.dims[:-1]).to_series()
    yield ReportTable(
        t(
            "Study {study} fails most often at {place}.",
            study=w.quoted(name),
            place=w.quoted(check.places[0].name),
        ),
        [
            TableColumn(t("Place"), style="text"),
            TableColumn(t("Failure"), style="text"),
            TableColumn(t("Share of the time"), style="percent"),
            TableColumn(t("Least allowed"), "bar"),
            TableColumn(t("Lowest reached"), "bar"),
        ],
        [
            (it.name, t("Pressure too low"), it.share_of_time, least[it.name], it.lowest_bar)
            if it.kind == "node"
            else (it.name, t("Flow beyond capacity"), it.share_of_time, None, None)
            for it in check.places[:MOST_ROWS]
        ],
        t("Pressures are the highest that the flows allow; zero means that the gas cannot get there at all.")
        + selection_note(MOST_ROWS, len(check.places), t("shares")),
    )


def _plants(name: str, check: PressureCheck) -> Iterator[ReportTable]:
    plants = list(check.plant_shortfall_mw.items())
    if plants:
        yield ReportTable(
            t(
                "In study {study}, {plant} loses most output for lack of pressure.",
                study=w.quoted(name),
                plant=w.quoted(plants[0][0]),
            ),
            [TableColumn(t("Plant"), style="text"), TableColumn(t("Expected shortfall"), t("average MW"))],
            plants[:MOST_ROWS],
            selection_note(MOST_ROWS, len(plants), t("shortfalls")).strip(),
        )
