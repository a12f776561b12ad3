"""What changed since the plan before: the move in cost and prices, and its causes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from forebay.analysis.explanation import Cause, Explanation, Limit, Move
from forebay.analysis.results import Results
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
from forebay.report.sections.changed_inputs import CAUSE_NAMES, input_tables
from forebay.report.text import wording as w
from forebay.report.text.language import later, t

_LIMITS: dict[Limit, str] = {
    "unreadable": later(
        "Some results of the plan before could not be read, so the comparison is incomplete."
    ),
    "no_shared_periods": later(
        "This plan starts in no period that the plan before reported, so costs and prices are not compared."
    ),
    "other_step": later("One plan is monthly and the other weekly, so costs and prices are not compared."),
    "other_currency": later("The two plans have different currencies, so costs and prices are not compared."),
    "other_gas_model": later(
        "Only one of the two plans includes the gas system, so costs and prices are not compared."
    ),
    "other_blocks": later(
        "The two plans have different numbers of load blocks, so demand and availability count among the "
        "other inputs."
    ),
    "not_asked": later("The change is not split among its causes, since the case turns that off."),
    "split_failed": later(
        "The change is not split among its causes, since a case between the two plans could not be solved. "
        "The log of the step “explain” says why."
    ),
    "fans_lost": later("The ranges that older plans gave could not be read, and are left out."),
}
_LARGEST: dict[Cause, str] = {
    "storage": later("The largest cause is the storage at the start ({amount})."),
    "hydrology": later("The largest cause is hydrology ({amount})."),
    "demand": later("The largest cause is demand ({amount})."),
    "fuel_prices": later("The largest cause is fuel prices ({amount})."),
    "availability": later("The largest cause is availability ({amount})."),
    "other": later("The largest cause is other inputs and settings ({amount})."),
}


@dataclass(frozen=True)
class _Measure:
    name: str
    title: str
    unit: str
    move: Move


def finding(results: Results) -> Iterator[Paragraph]:
    """Yield the finding on the change in cost for page one, if there is a plan to compare with."""
    if results.explanation is None or (cost := results.explanation[1].cost) is None:
        return
    told = results.explanation[1]
    values = {
        "span": w.span(told.periods),
        "plan": w.start(told.previous_start or ""),
        "amount": w.quantity(abs(cost.change.mean), results.currency),
    }
    if _negligible(cost.change.mean, cost):
        text = t("The expected cost ({span}) is the same as in the plan of {plan}.", **values)
    elif cost.change.mean > 0:
        text = t("The expected cost ({span}) is {amount} higher than in the plan of {plan}.", **values)
    else:
        text = t("The expected cost ({span}) is {amount} lower than in the plan of {plan}.", **values)
    if not _significant(cost.change) and not _negligible(cost.change.mean, cost):
        text += " " + t("That is within the sampling error of the two plans.")
        if cost.explained and _moved(cost) and _significant(cost.explained):
            amount = _signed(cost.explained.mean, results.currency)
            text += " " + t("On common inflow paths, changed inputs account for {amount}.", amount=amount)
    yield Paragraph(f"{text} {_largest_cause(cost, results.currency)}".strip(), t("Since the last plan."))


def section(results: Results) -> Iterator[Block]:
    """Yield the change in cost and prices, its split among causes, and the inputs that changed."""
    if results.explanation is None:
        return
    tree, told = results.explanation
    if measures := _measures(results, told):
        yield Paragraph(
            t(
                "The study {study} is compared with the plan of {plan} over the periods that both report: "
                "{span}. Costs are discounted to this plan's start. Prices are weighted by demand and "
                "averaged over time.",
                study=w.quoted(told.study),
                plan=w.start(told.previous_start or ""),
                span=w.span(told.periods),
            )
        )
    yield from (Paragraph(t(_LIMITS[limit])) for limit in told.limits)
    if measures:
        yield from (_waterfall(it) for it in measures[:2] if _moved(it.move))
        yield _table(measures, told)
        yield _by_period(results, measures, tree["courses"].to_dataset())
    yield from input_tables(told, results.case)


def _measures(results: Results, told: Explanation) -> list[_Measure]:
    money = results.currency
    described = (
        ("cost", t("Expected cost"), money),
        ("power_price_per_mwh", t("Mean price of power"), f"{money}/MWh"),
        ("gas_price_per_dam3", t("Mean price of gas"), f"{money}/dam³"),
    )
    return [_Measure(*it, move) for it in described if (move := getattr(told, it[0]))]


def _margin(estimate: Estimate) -> float:
    """Return half the width of the 95% interval."""
    return estimate.ci95[1] - estimate.mean


def _significant(estimate: Estimate) -> bool:
    """Return whether the 95% interval excludes zero."""
    return abs(estimate.mean) > _margin(estimate)


def _negligible(amount: float, move: Move) -> bool:
    return abs(amount) <= 1e-7 * abs(move.after.mean)


def _moved(move: Move) -> bool:
    """Return whether any cause moves the measure by more than rounding."""
    return not all(_negligible(part.mean, move) for part in (move.parts or {}).values())


def _signed(amount: float, unit: str) -> str:
    return "+" * (amount > 0) + w.quantity(amount, unit)


def _largest_cause(move: Move, unit: str) -> str:
    if move.parts is None:
        return ""
    if not _moved(move):
        return t("No change in the inputs moves it.")
    clear = {cause: part.mean for cause, part in move.parts.items() if _significant(part)}
    if not clear:
        return t("No single cause stands out from the sampling error.")
    cause = max(clear, key=lambda it: abs(clear[it]))
    text = t(_LARGEST[cause], amount=_signed(clear[cause], unit))
    if move.rest and _significant(move.rest) and abs(move.rest.mean) > abs(clear[cause]):
        text += " " + t("A larger part is unexplained ({amount}).", amount=_signed(move.rest.mean, unit))
    rival, part = max(move.parts.items(), key=lambda it: abs(it[1].mean))
    if abs(part.mean) > abs(clear[cause]):
        text += " " + t(
            "{cause} may weigh more ({amount}), but is within its sampling error.",
            cause=w.quoted(t(CAUSE_NAMES[rival])),
            amount=_signed(part.mean, unit),
        )
    return text


def _waterfall_steps(move: Move) -> dict[str, Estimate]:
    """Return each cause's part by its label, then the unexplained rest. An empty `other` is left out."""
    parts = {
        t(CAUSE_NAMES[cause]): it for cause, it in (move.parts or {}).items() if it.mean or cause != "other"
    }
    return parts | ({t("Unexplained"): move.rest} if move.rest else {})


def _waterfall(measure: _Measure) -> Figure:
    move, steps = measure.move, _waterfall_steps(measure.move)
    estimates = [*steps.values(), move.change]
    sizes, errors = np.array([it.mean for it in estimates]), np.array([_margin(it) for it in estimates])
    ends = np.append(np.cumsum(sizes[:-1]), sizes[-1])
    place = np.arange(len(sizes))
    cause, total = place < len(sizes) - 2, place == len(sizes) - 1
    kinds = (
        (t("Raises it"), colours.SHORTAGE, cause & (sizes > 0)),
        (t("Lowers it"), colours.WATER, cause & (sizes < 0)),
        (t("Unexplained"), colours.FREE_LINK, ~cause & ~total),
        (t("Whole change"), colours.THERMAL, total),
    )
    series = [
        PlotSeries(label, "bar", colour, np.where(own, ends, np.nan), low=np.where(own, ends - sizes, np.nan))
        for label, colour, own in kinds
        if own.any()
    ]
    if errors.any():
        spread = np.where(errors > 0, errors, np.nan)
        series.append(
            PlotSeries(t("95% interval"), "interval", colours.INK, ends + spread, low=ends - spread)
        )
    text = t(
        "{measure}: {change} from {before}. Changed inputs account for {explained}.",
        measure=measure.title,
        before=w.quantity(move.before.mean, measure.unit),
        change=_signed(move.change.mean, measure.unit),
        explained=_signed(float(sizes[cause].sum()), measure.unit),
    )
    categories = [*steps, t("Whole change")]
    return Figure(
        f"{text} {_largest_cause(move, measure.unit)}",
        [Panel(measure.title, t("Cause"), measure.unit, series, categories, label_every=(1,), wide=True)],
        t("Each bar starts where the one before it ends. Zero is what the plan before expected."),
    )


def _table(measures: list[_Measure], told: Explanation) -> ReportTable:
    columns, rows = [TableColumn(t("Item"), style="text")], dict[str, list[Cell]]()
    lines = [
        {t("The plan before"): it.move.before, **_waterfall_steps(it.move), t("This plan"): it.move.after}
        for it in measures
    ]
    sampled = any(_margin(estimate) for line in lines for estimate in line.values())
    for measure, line in zip(measures, lines, strict=True):
        # The parts are small beside the totals, and would be rounded away in billions.
        largest = max(abs(it.mean) for it in line.values())
        divisor, unit = w.scaled_unit(largest / 100 if largest >= 1e10 else largest, measure.unit)
        columns += [TableColumn(measure.title, unit), *[TableColumn("±", unit)] * sampled]
        for label in max(lines, key=len):
            found = line.get(label)
            cells = [found.mean / divisor, _margin(found) / divisor] if found else [None, None]
            rows.setdefault(label, [label]).extend(cells[: 1 + sampled])
    notes = []
    if measures[0].move.parts is not None:
        notes += [
            t(
                "The inputs are made new one group at a time, in this order; another order would split the "
                "change differently. Assets that only one plan has count as availability."
            ),
            t(
                "The unexplained rest holds the sampling error of the two plans, what is expected after the "
                "shared periods, and the error of the short training behind each part."
            ),
        ]
    if told.scenarios:
        notes.append(t("The parts are measured on {n} common inflow paths.", n=w.fixed(told.scenarios, 0)))
    if sampled:
        notes.append(t("± is half the width of the 95% interval."))
    change = _signed(measures[0].move.change.mean, measures[0].unit)
    title = t("From the plan before to this one, the expected cost moves by {amount}.", amount=change)
    return ReportTable(title, columns, list(rows.values()), " ".join(notes))


def _by_period(results: Results, measures: list[_Measure], courses: xr.Dataset) -> Figure:
    periods, panels = [str(period) for period in courses["period"].values], []
    for measure in measures[:2]:
        before, after = courses[measure.name].values
        series = [
            PlotSeries(t("The plan before"), "dashed", colours.THERMAL, before),
            PlotSeries(t("This plan"), "line", colours.INK, after),
        ]
        panels.append(over_time(replace(results, periods=periods), measure.title, measure.unit, series))
    moves = np.diff(courses["cost"].values, axis=0)[0]
    stage = int(np.abs(moves).argmax())
    text = t(
        "The expected cost moves most in {period} ({amount}).",
        period=w.period(periods[stage]),
        amount=_signed(float(moves[stage]), results.currency),
    )
    if _negligible(moves[stage], measures[0].move):
        text = t("The expected cost is the same in every shared period.")
    return Figure(text, panels, t("Each plan's own simulation, not discounted."))
