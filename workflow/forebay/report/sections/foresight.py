"""Monte Carlo over plans with perfect foresight, and what that foresight is worth against the policy."""

from collections.abc import Iterator

import xarray as xr

from forebay.analysis.foresight import ForesightOperation, PerfectForesight
from forebay.analysis.results import Results, StudyResults
from forebay.analysis.statistics import chance, fan, mean, quantiles
from forebay.analysis.violations import NOISE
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
from forebay.report.figures.panels import EXCEEDED, exceedance_curve, over_time
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts

FORESEEN, POLICY = later("Perfect foresight"), later("Policy")
_COLOURS = {FORESEEN: colours.WATER, POLICY: colours.SHORTAGE}
# The reduced result, its name, its unit, and how likely it is.
_SHORTAGES = (
    (
        "deficit_mwh",
        later("Power deficit"),
        "MWh",
        later(
            "A power deficit has a probability of {known} with perfect foresight, and of {met} under the "
            "policy."
        ),
    ),
    (
        "gas_shortage_dam3",
        later("Gas shortage"),
        "dam³",
        later(
            "A gas shortage has a probability of {known} with perfect foresight, and of {met} under the "
            "policy."
        ),
    ),
)


def foresight(results: Results) -> Iterator[Block]:
    """Yield the costs, prices and shortages with perfect foresight, against each study's policy."""
    for study in results.studies.values():
        summary, operation = study.summary.perfect_foresight, study.foresight
        if summary is None or operation is None:
            continue
        yield Paragraph(_method(results, study, summary), t("Study {study}.", study=w.quoted(study.name)))
        yield _costs(results, study, summary, operation)
        yield _table(results, study, operation)
        yield from _prices(results, operation)
        yield from _shortages(results, operation)


def worth_of_foresight(results: Results) -> Paragraph | None:
    """Return the finding for page one, on the lead study or else the first with the comparison."""
    for study in (results.lead, *results.studies.values()):
        if summary := study.summary.perfect_foresight:
            return Paragraph(_worth(results, study, summary), t("Perfect foresight."))
    return None


def _worth(results: Results, study: StudyResults, summary: PerfectForesight) -> str:
    value, base, name = summary.value, summary.policy_cost.mean, w.quoted(study.name)
    if max(map(abs, value.ci95)) <= 1e-6 * max(abs(base), 1):
        return t("Knowing the future would save nothing against the policy of {study}.", study=name)
    ends = w.from_to(*(w.quantity(end, results.currency) for end in value.ci95))
    interval = t(
        "indicative 95% interval {interval}"
        if summary.sampling == "historical"
        else "95% interval {interval}",
        interval=ends,
    )
    sure = {"exact": t("exact, not sampled"), "none": t("from one scenario"), "sampled": interval}
    values = {
        "saving": w.quantity(value.mean, results.currency),
        "study": name,
        "certainty": sure[summary.interval],
    }
    if base > 0:
        text = t(
            "Knowing the future would save {saving}, or {share}, against the policy of {study} "
            "({certainty}).",
            share=w.percent(value.mean / base),
            **values,
        )
    else:
        text = t(
            "Knowing the future would save {saving} against the policy of {study} ({certainty}).", **values
        )
    return text + " " + t("No forecast can be worth more.")


def _method(results: Results, study: StudyResults, summary: PerfectForesight) -> str:
    settings = study.settings.foresight
    text = ts(
        results.step,
        "Each scenario ({n} in all) was planned with perfect foresight: knowing all its inflows, demands "
        "and prices from the start. No operator can follow such plans, so they understate cost and "
        "shortage. The policy met the same scenarios, and learnt each {step}'s conditions only as it began.",
        n=w.fixed(summary.scenarios, 0),
    )
    if settings.samples_prices:
        text += " " + t(
            "Thermal costs vary by {thermal} and gas costs by {gas} (standard deviations). The policy "
            "dispatches at the sampled prices but values storage at the forecast ones, so part of the "
            "saving could be had without foresight.",
            thermal=w.percent(settings.thermal_price_deviation),
            gas=w.percent(settings.gas_price_deviation),
        )
    if study.risk_averse:
        text += " " + t("The policy is risk-averse, so the saving includes what it pays for caution.")
    if study.blind:
        text += " " + t("Both ignore the gas system.")
    return text


def _sides(operation: ForesightOperation) -> dict[str, xr.Dataset]:
    return {FORESEEN: operation.foreseen, POLICY: operation.policy}


def _costs(
    results: Results, study: StudyResults, summary: PerfectForesight, operation: ForesightOperation
) -> Figure:
    divisor, unit = w.scaled_unit(abs(operation.policy["total_cost"]).max(), results.currency)
    costs = {label: side["total_cost"] / divisor for label, side in _sides(operation).items()}
    curves = [exceedance_curve(t(label), _COLOURS[label], cost) for label, cost in costs.items()]
    saving = exceedance_curve(t("Saving"), colours.INK, costs[POLICY] - costs[FORESEEN])
    panels = [
        Panel(t("Cost"), t(EXCEEDED), unit, curves, from_zero=False),
        Panel(t("Saving from perfect foresight"), t(EXCEEDED), unit, [saving]),
    ]
    note = t("Present values. The saving is taken scenario by scenario, and each curve is sorted by itself.")
    return Figure(_worth(results, study, summary), panels, note)


def _table(results: Results, study: StudyResults, operation: ForesightOperation) -> ReportTable:
    money, cost_unit = w.scaled_unit(abs(operation.policy["total_cost"]).max(), results.currency)
    labels = (t("Mean"), t("5th percentile"), t("Median"), t("95th percentile"))
    columns = [
        TableColumn(t("Quantity"), style="text"),
        TableColumn(t("Plan"), style="text"),
        *(TableColumn(label, style="mixed") for label in labels),
    ]
    found: dict[str, dict[str, xr.DataArray]] = {}
    for label, side in _sides(operation).items():
        values = {t("Cost ({unit})", unit=cost_unit): side["total_cost"] / money}
        if "system_price_per_mwh" in side:
            price = side["system_price_per_mwh"].weighted(side["hours"].sum("block")).mean("stage")
            values[t("Mean price of power ({currency}/MWh)", currency=results.currency)] = price
        values |= {
            f"{t(name)} ({unit})": side[it].sum("stage") for it, name, unit, _ in _SHORTAGES if it in side
        }
        for name, value in values.items():
            found.setdefault(name, {})[label] = value
    rows: list[list[Cell]] = [
        [name, t(label), float(mean(value)), *map(float, quantiles(value, (0.05, 0.5, 0.95)))]
        for name, sides in found.items()
        for label, value in sides.items()
    ]
    note = ts(results.step, "Costs include any buffer {step}s; the rest covers the reported ones.")
    known, met = (
        w.quantity(quantiles(side["total_cost"], [0.95])[0], results.currency)
        for side in _sides(operation).values()
    )
    title = t(
        "The 95th percentile of cost is {known} with perfect foresight, and {met} under the policy "
        "of {study}.",
        known=known,
        met=met,
        study=w.quoted(study.name),
    )
    return ReportTable(title, columns, rows, note)


def _prices(results: Results, operation: ForesightOperation) -> Iterator[Figure]:
    def fans(side: xr.Dataset) -> dict[tuple[str, str], xr.DataArray]:
        found = {}
        if "system_price_per_mwh" in side:
            found[t("Price of power"), "MWh"] = fan(side["system_price_per_mwh"])
        if "gas_price_per_dam3" in side:
            expected = operation.policy["gas_price_per_dam3"].sel(statistic="mean").mean("stage")
            node = str(expected.idxmax("gas_node").item())
            found[t("Price of gas at {node}", node=w.clip(node)), "dam³"] = side["gas_price_per_dam3"].sel(
                gas_node=node
            )
        return found

    foreseen, policy, panels = fans(operation.foreseen), fans(operation.policy), []
    for (title, per), own in foreseen.items():
        low, high, middle = (own.sel(statistic=name) for name in ("p5", "p95", "mean"))
        band = colours.tint(_COLOURS[FORESEEN], 0.18)
        series = [
            PlotSeries(t("Perfect foresight, 5th to 95th percentile"), "band", band, high, low=low),
            PlotSeries(t("Perfect foresight, mean"), "line", _COLOURS[FORESEEN], middle),
            PlotSeries(
                t("Policy, mean"), "dashed", _COLOURS[POLICY], policy[title, per].sel(statistic="mean")
            ),
        ]
        panels.append(over_time(results, title, f"{results.currency}/{per}", series))
    if panels:
        key = next(iter(foreseen))
        known, met = (w.number(it[key].sel(statistic="mean").max()) for it in (foreseen, policy))
        yield Figure(
            t(
                "The expected price of power peaks at {known} {currency}/MWh with perfect foresight, and at "
                "{met} under the policy."
                if key[1] == "MWh"
                else "The expected price of gas peaks at {known} {currency}/dam³ with perfect "
                "foresight, and at {met} under the policy.",
                known=known,
                met=met,
                currency=results.currency,
            ),
            panels,
            t("Power is weighted by demand. Gas, if shown, is at its dearest node."),
        )


def _shortages(results: Results, operation: ForesightOperation) -> Iterator[Figure]:
    panels, sentences = [], []
    for variable, name, unit, sentence in _SHORTAGES:
        if variable not in operation.policy:
            continue
        totals = {label: side[variable].sum("stage") for label, side in _sides(operation).items()}
        known, met = (float(chance(total > NOISE)) for total in totals.values())
        if known or met:
            curves = [exceedance_curve(t(label), _COLOURS[label], total) for label, total in totals.items()]
            panels.append(Panel(t(name), t(EXCEEDED), unit, curves))
            sentences.append(t(sentence, known=w.percent(known), met=w.percent(met)))
    if panels:
        yield Figure(" ".join(sentences), panels, ts(results.step, "Totals over the reported {step}s."))
