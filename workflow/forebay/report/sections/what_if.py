"""Studies with other inputs, or under another's policy, each set against its baseline."""

from collections.abc import Iterator

import numpy as np

from forebay.analysis.results import Results, WhatIf
from forebay.analysis.statistics import Estimate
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
from forebay.report.figures import colours
from forebay.report.figures.panels import over_time
from forebay.report.findings.requirements import share_of_penalties
from forebay.report.sections.what_if_inputs import alterations
from forebay.report.text import wording as w
from forebay.report.text.language import later, t

MOST_PANELS = 6
# A difference below this share of the cost is the solver's rounding.
_ROUNDING = 1e-7
_LABELS = {
    "cost": later("Expected cost"),
    "deficit_mwh": later("Expected deficit"),
    "gas_shortage_dam3": later("Gas shortage"),
    "power_price_per_mwh": later("Mean price of power"),
    "gas_price_per_dam3": later("Mean price of gas"),
}


def finding(results: Results) -> Iterator[Paragraph]:
    """Yield the finding for page one on the what-if study that moves the cost most."""
    if studies := list(results.what_ifs.values()):
        sentences = [_effect(results, _largest_effect(studies))]
        if len(studies) > 1:
            sentences.append(
                t("It is the largest difference of the {n} compared.", n=w.fixed(len(studies), 0))
            )
        yield Paragraph(" ".join([*sentences, *_unfinished(results)]), t("What if."))


def section(results: Results) -> Iterator[Block]:
    """Yield what each study alters, its differences from its baseline, and each sweep's curves."""
    studies = list(results.what_ifs.values())
    if not studies:
        return
    sweeps: dict[str, list[WhatIf]] = {}
    for study in sorted(studies, key=lambda it: it.comparison.sweep_value or 0.0):
        if study.comparison.sweep is not None:
            sweeps.setdefault(study.comparison.sweep, []).append(study)
    curves = {name: points for name, points in sweeps.items() if len(points) > 1}
    yield alterations(results)
    yield _costs(results, studies)
    yield from _other_differences(results, studies)
    yield from map(Paragraph, _unfinished(results))
    yield from _cautions(results, studies)
    yield from (_curve(results, name, points) for name, points in curves.items())
    yield from _prices(results, [it for it in studies if it.comparison.sweep not in curves])


def _largest_effect(studies: list[WhatIf]) -> WhatIf:
    return max(studies, key=lambda it: abs(_own_cost(it).mean))


def _own_cost(study: WhatIf) -> Estimate:
    return study.comparison.cost_without_penalties or study.comparison.cost


def _margin(estimate: Estimate) -> float:
    return estimate.ci95[1] - estimate.mean


def _effect(results: Results, study: WhatIf) -> str:
    """Return the sentences on a study's difference in cost, with that in penalties apart."""
    text, total = _own_effect(results, study), study.comparison.cost.mean
    if abs(penalties := total - _own_cost(study).mean) > max(
        0.5, _ROUNDING * abs(study.baseline.expected_cost)
    ):
        text += " " + t(
            "Penalties for missed requirements differ by {amount}, and the cost with them by {total}.",
            amount=w.quantity(penalties, results.currency),
            total=w.quantity(total, results.currency),
        )
    return text


def _own_effect(results: Results, study: WhatIf) -> str:
    cost = _own_cost(study)
    amount = w.quantity(abs(cost.mean), results.currency)
    if _margin(cost):
        amount += f" (± {w.quantity(_margin(cost), results.currency)})"
    names = {"study": w.quoted(study.name), "baseline": w.quoted(study.comparison.against)}
    if abs(cost.mean) <= max(_margin(cost), _ROUNDING * abs(study.baseline.expected_cost)):
        return t("The expected cost in {study} cannot be told from that in {baseline}.", **names)
    if cost.mean > 0:
        return t(
            "The expected cost in {study} is {amount} higher than in {baseline}.", amount=amount, **names
        )
    return t("The expected cost in {study} is {amount} lower than in {baseline}.", amount=amount, **names)


def _unfinished(results: Results) -> list[str]:
    names = [
        w.quoted(name)
        for name, study in results.what_ifs.items()
        if not study.summary.converged and name not in results.studies
    ]
    if not names:
        return []
    return [
        t(
            "Training did not converge in {studies}, so the cost there may be too high.",
            studies=w.listing(names),
        )
    ]


def _unit(results: Results, measure: str, largest: float) -> tuple[float, str]:
    if measure == "deficit_mwh":
        return w.energy_unit(largest)
    money = results.currency
    units = {"cost": money, "gas_shortage_dam3": "dam³", "power_price_per_mwh": f"{money}/MWh"}
    return w.scaled_unit(largest, units.get(measure, f"{money}/dam³"))


def _measures(studies: list[WhatIf]) -> dict[str, list[Estimate | None]]:
    """Return each study's difference in cost, and in every other measure that differs anywhere."""
    found = {name: [getattr(it.comparison, name) for it in studies] for name in _LABELS}
    return {name: each for name, each in found.items() if name == "cost" or _largest(each) > 1e-6}


def _largest(estimates: list[Estimate | None]) -> float:
    return max((abs(it.mean) for it in estimates if it), default=0.0)


def _costs(results: Results, studies: list[WhatIf]) -> ReportTable:
    divisor, unit = _unit(results, "cost", _largest([it.comparison.cost for it in studies]))
    sampled = any(it.comparison.interval == "sampled" for it in studies)
    columns = [TableColumn(t("Study"), style="text"), TableColumn(t("Compared with"), style="text")]
    columns += [TableColumn(t("Expected cost"), unit), TableColumn(t("Difference"), unit)]
    columns += [*[TableColumn(t("95% ±"), unit)] * sampled, TableColumn(t("Relative"), style="percent")]
    rows: list[list[Cell]] = []
    for it in studies:
        cost, before = it.comparison.cost, abs(it.baseline.expected_cost)
        money = [it.summary.expected_cost, cost.mean, *[_margin(cost)] * sampled]
        share = cost.mean / before if before else None
        rows.append([it.name, it.comparison.against, *(value / divisor for value in money), share])
    notes = [t("Present values. Each difference is the study less the one that it is compared with.")]
    if sampled:
        notes.append(
            t(
                "Differences are taken scenario by scenario, on the same random draws. The margin is that of "
                "the sample, and leaves out what further training might still save."
            )
        )
    if unpaired := [
        w.quoted(it.name)
        for it in studies
        if it.comparison.interval == "sampled" and not it.comparison.paired
    ]:
        notes.append(
            t("The scenarios differ in {studies}, so the margin there is wider.", studies=w.listing(unpaired))
        )
    return ReportTable(_effect(results, _largest_effect(studies)), columns, rows, " ".join(notes))


def _other_differences(results: Results, studies: list[WhatIf]) -> Iterator[ReportTable]:
    columns, rows = [TableColumn(t("Study"), style="text")], list[list[Cell]]([it.name] for it in studies)
    for measure, estimates in list(_measures(studies).items())[1:]:
        divisor, unit = _unit(results, measure, _largest(estimates))
        sampled = any(it and _margin(it) for it in estimates)
        columns += [TableColumn(t(_LABELS[measure]), unit), *[TableColumn(t("95% ±"), unit)] * sampled]
        for row, it in zip(rows, estimates, strict=True):
            row += [it.mean / divisor if it else None, *[_margin(it) / divisor if it else None] * sampled]
    if len(columns) > 1:
        note = t(
            "Over the reported horizon. Prices are weighted by demand. What differs nowhere is left out."
        )
        yield ReportTable(t("Differences in supply and prices"), columns, rows, note)


def _cautions(results: Results, studies: list[WhatIf]) -> Iterator[Paragraph]:
    for it in studies:
        name, penalties = w.quoted(it.name), it.comparison.cost_parts.get("violations", 0.0)
        if abs(penalties) > _ROUNDING * abs(it.baseline.expected_cost):
            yield from map(
                Paragraph, share_of_penalties(results, penalties, it.comparison.cost.mean, it.name)
            )
        if (check := it.summary.gas_check) is not None:
            yield Paragraph(
                t(
                    "Study {study} ignores gas limits, so its cost is for power alone. The risk that its "
                    "plants' gas cannot be delivered reaches {risk}.",
                    study=name,
                    risk=w.percent(max(check.shortfall_probability)),
                )
            )


def _series(estimates: list[Estimate], divisor: float, x: list[float] | None = None) -> list[PlotSeries]:
    means, lows, highs = np.array([(it.mean, *it.ci95) for it in estimates]).T / divisor
    colour = colours.study(0)
    band = PlotSeries(t("95% interval"), "band", colours.tint(colour, 0.2), highs, x, lows)
    return [*[band] * bool((highs > lows).any()), PlotSeries(t("Difference"), "line", colour, means, x)]


def _curve(results: Results, name: str, points: list[WhatIf]) -> Figure:
    values, panels = [it.comparison.sweep_value or 0.0 for it in points], []
    for measure, estimates in _measures(points).items():
        if len(known := [it for it in estimates if it]) == len(points):
            divisor, unit = _unit(results, measure, _largest(estimates))
            panels.append(Panel(t(_LABELS[measure]), t("Swept value"), unit, _series(known, divisor, values)))
    first, last = (w.quantity(it.comparison.cost.mean, results.currency) for it in (points[0], points[-1]))
    caption = t(
        "As {sweep} goes from {low} to {high}, the difference in expected cost goes from {first} to {last}.",
        sweep=w.quoted(name),
        low=w.exact(values[0]),
        high=w.exact(values[-1]),
        first=first,
        last=last,
    )
    return Figure(caption, panels, t("Differences from the baseline. Each value is a study of its own."))


def _prices(results: Results, studies: list[WhatIf]) -> Iterator[Figure]:
    def moved(study: WhatIf) -> float:
        return _largest([*study.comparison.power_price_by_stage])

    shown = sorted((it for it in studies if moved(it) > 1e-3), key=moved, reverse=True)[:MOST_PANELS]
    if not shown or len(results.periods) < 2:
        return
    unit, course = f"{results.currency}/MWh", shown[0].comparison.power_price_by_stage
    stage = int(np.argmax([abs(it.mean) for it in course]))
    caption = t(
        "The expected price of power moves most in {study}: by {amount} in {period}.",
        study=w.quoted(shown[0].name),
        amount=w.quantity(course[stage].mean, unit),
        period=w.period(results.periods[stage]),
    )
    panels = [
        over_time(results, w.clip(it.name), unit, _series(it.comparison.power_price_by_stage, 1.0))
        for it in shown
    ]
    yield Figure(caption, panels)
