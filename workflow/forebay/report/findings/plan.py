"""The findings, in plain sentences. Each is None where the case gives it nothing to say."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from forebay.analysis.gas_check import SHORTFALL_SHARE, Cause
from forebay.analysis.operation import mwh_per_hm3
from forebay.analysis.results import Results, StudyResults
from forebay.analysis.stages import block_mean
from forebay.analysis.statistics import mean
from forebay.report.document import Paragraph
from forebay.report.figures.panels import gas_node_sizes, largest, peak, reservoir_sizes
from forebay.report.findings.inflow_fit import inflow_model
from forebay.report.findings.pressures import pressures
from forebay.report.findings.studies import other_studies
from forebay.report.findings.supply import curtailment, everywhere, shortages
from forebay.report.sections import balancing, hourly, sizing
from forebay.report.sections.data_quality import input_quality
from forebay.report.sections.foresight import worth_of_foresight
from forebay.report.sections.networks import bottleneck_finding
from forebay.report.sections.storage_value import storage_finding
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn, ts
from forebay.report.text.requirements import requirements
from forebay.report.text.sampling import sampling_sentences

CAUSES = {
    "pipeline": later("pipeline {}"),
    "supply": later("gas source {}"),
    "storage": later("gas store {}"),
    "pressure": later("pressure at {}"),
}
LIMITS = {"iteration_limit": later("iteration limit"), "time_limit": later("time limit")}


def findings(results: Results) -> list[Paragraph]:
    found = _of_the_plan(results) if results.studies else []
    found += [balancing.finding(results)] if results.balancing else []
    found += [sizing.finding(results)] if results.sizing else []
    return [finding for finding in (*found, input_quality(results)) if finding is not None]


def _of_the_plan(results: Results) -> list[Paragraph | None]:
    found = [cost(results), prices(results), stored_worth(results), shortages(results), curtailment(results)]
    found += [hourly.finding(results)] if results.hourly else []
    found += [gas_shortfall(results, study) for study in results.checked[:1]]
    found.append(pressures(results))
    found += [ignoring_gas(results, *pair) for pair in results.pairs[:1]]
    found.append(worth_of_foresight(results))
    found += [bottleneck_finding(results), storage_finding(results)]
    return [*found, other_studies(results), requirements(results), inflow_model(results)]


def not_converged(results: Results) -> Iterator[Paragraph]:
    def why(study: StudyResults) -> str:
        done = study.summary.iterations
        iterations = tn("{n} iteration", "{n} iterations", done, n=w.fixed(done, 0))
        return f"{t(LIMITS[study.summary.stopped_by])}, {iterations}"

    stopped = [
        f"{w.quoted(name)} ({why(study)})"
        for name, study in results.studies.items()
        if not study.summary.converged
    ]
    if stopped:
        yield Paragraph(
            t(
                "This concerns {names}. Decisions, prices and comparisons may change with more training: "
                "raise sddp.time_limit_s or sddp.max_iterations and run again before acting on them.",
                names=w.listing(stopped),
            ),
            t("Training stopped before converging."),
        )


def _how_sure(study: StudyResults, low: float, high: float, unit: str) -> str:
    if study.settings.deterministic:
        return t("a deterministic plan, which takes the expected inflows and demands as certain")
    if study.summary.interval == "exact":
        return t("exact, not sampled")
    if study.summary.interval == "none":
        return t("from one scenario, so there is no interval")
    if study.summary.sampling == "historical":
        return t("indicative 95% interval {ends}", ends=w.interval(low, high, unit))
    return t("95% interval {ends}", ends=w.interval(low, high, unit))


def cost(results: Results) -> Paragraph:
    lead, currency = results.lead, results.currency
    summary = lead.summary
    text = t(
        "Operation is expected to cost {amount} in present value ({certainty}).",
        amount=w.quantity(summary.expected_cost, currency),
        certainty=_how_sure(lead, *summary.expected_cost_ci95, currency),
    )
    if buffer := results.settings.horizon.buffer_stages:
        amount = w.quantity(sum(summary.buffer_cost_parts.values()), currency)
        text += " " + t(
            "Of that, {amount} falls in the buffer of {length} after the horizon.",
            amount=amount,
            length=w.steps(buffer, results.step),
        )
    if credit := summary.cost_parts.get("terminal_value"):
        text += " " + t(
            "It is net of {amount} credited for what is left in store.",
            amount=w.quantity(abs(credit), currency),
        )
    if lead.blind:
        text += " " + t(
            "This plan ignores the gas system, and its cost leaves out gas for uses other than power."
        )
    return Paragraph(" ".join([text, *sampling_sentences(lead)]), t("Cost."))


def prices(results: Results) -> Paragraph | None:
    lead, currency, sentences = results.lead, results.currency, []
    if "system_price_per_mwh" in lead.operation:
        first = lead.first_stage
        weights = (first["demand_mw"] + 1e-9) * first["hours"]
        now = first["power_price_per_mwh"].weighted(weights).mean()
        top, period = peak(results, mean(lead.operation["system_price_per_mwh"]))
        sentences.append(
            ts(
                results.step,
                "This {step}'s marginal cost of power is {value} {currency}/MWh, weighted by demand.",
                value=w.number(now),
                currency=currency,
            )
        )
        if period != results.periods[0] and top > 1.01 * now:
            sentences.append(
                t(
                    "Its expected value peaks at {value} {currency}/MWh in {period}.",
                    value=w.number(top),
                    currency=currency,
                    period=w.period(period),
                )
            )
    if "gas_price_per_dam3" in lead.first_stage:
        by_node = block_mean(lead.first_stage["gas_price_per_dam3"], lead.first_stage["hours"])
        (node,) = largest(gas_node_sizes(results), 1)
        price = w.number(by_node.sel(gas_node=node))
        sentences.append(
            ts(
                results.step,
                "Gas costs {price} {currency}/dam³ this {step} at {name}, the largest market.",
                price=price,
                currency=currency,
                name=w.quoted(node),
            )
        )
    return Paragraph(" ".join(sentences), t("Prices.")) if sentences else None


def stored_worth(results: Results) -> Paragraph | None:
    first, currency, sentences = results.lead.first_stage, results.currency, []
    for name in largest(reservoir_sizes(results), 1):
        value = float(first["water_value_per_hm3"].sel(hydro=name))
        yields = float(mwh_per_hm3(results.case).isel(stage=0).sel(hydro=name))
        saving = w.quantity(value, currency)
        sentences.append(
            t(
                "One more hm³ in {name}, the largest reservoir, would save {saving}, or {value} {currency} "
                "for each MWh it can generate.",
                name=w.quoted(name),
                saving=saving,
                value=w.number(value / yields),
                currency=currency,
            )
            if yields
            else t(
                "One more hm³ in {name}, the largest reservoir, would save {saving}.",
                name=w.quoted(name),
                saving=saving,
            )
        )
    if "gas_storage_value_per_dam3" in first:
        stores = largest(results.case.gas_storage["max_dam3"].max("stage"))
        for name in [store for store in stores if store not in results.lead.settings.without_storage][:1]:
            saving = w.quantity(first["gas_storage_value_per_dam3"].sel(gas_storage=name), currency)
            sentences.append(
                t("One more dam³ of gas in {name} would save {saving}.", name=w.quoted(name), saving=saving)
            )
    return Paragraph(" ".join(sentences), t("Worth of storage.")) if sentences else None


def cause_name(cause: Cause) -> str:
    return (
        t(CAUSES[cause.kind]).format(w.quoted(cause.name)) if cause.kind in CAUSES else t("no single limit")
    )


def gas_shortfall(results: Results, study: StudyResults) -> Paragraph:
    check = study.summary.gas_check
    assert check is not None
    share, name = w.percent(SHORTFALL_SHARE), w.quoted(study.name)
    stage = int(
        np.argmax(np.round(check.shortfall_probability, 9) + 1e-12 * np.array(check.expected_shortfall_mw))
    )
    if check.any_shortfall_probability == 0:
        text = ts(
            results.step,
            "The gas system delivers at least {share} of what study {name} burns, in every {step} {in_all}.",
            share=w.percent(1 - SHORTFALL_SHARE),
            name=name,
            in_all=everywhere(study),
        )
        return Paragraph(text, t("Gas shortfall."))
    when, risk = w.period(results.periods[stage]), w.percent(check.shortfall_probability[stage])
    text = t(
        "The dispatch of {name}, which ignores gas limits, is most at risk in {period}: over {share} "
        "of its gas is undeliverable with a probability of {risk}, and the expected loss is {value} "
        "MW.",
        name=name,
        period=when,
        share=share,
        risk=risk,
        value=w.number(check.expected_shortfall_mw[stage]),
    )
    if study.settings.deterministic:
        text += " " + t("That plan is deterministic, so these figures hold for the expected inflows alone.")
    if check.causes and check.causes[0].kind in CAUSES:
        main = check.causes[0]
        part = main.expected_shortfall_mw / sum(cause.expected_shortfall_mw for cause in check.causes)
        text += " " + t(
            "The main limit is {cause}, with {share} of all shortfall.",
            cause=cause_name(main),
            share=w.percent(part),
        )
    return Paragraph(text, t("Gas shortfall."))


def ignoring_gas(results: Results, blind: StudyResults, twin: StudyResults) -> Paragraph:
    paired = blind.summary.cost_of_ignoring_gas
    assert paired is not None
    extra, (low, high), base = paired.cost.mean, paired.cost.ci95, twin.summary.expected_cost
    names = {"blind": w.quoted(blind.name), "twin": w.quoted(twin.name)}
    if max(abs(low), abs(high)) <= 1e-6 * max(abs(base), 1):
        text = t(
            "Run within the real gas limits, the policy of {blind} costs the same as that of {twin}.", **names
        )
        return Paragraph(text, t("Cost of ignoring gas."))
    amount = w.quantity(abs(extra), results.currency)
    if base > 0:
        amount = t("{amount}, or {share},", amount=amount, share=w.percent(abs(extra) / base))
    text = t(
        "Run within the real gas limits, the policy of {blind} costs {amount} more than that of {twin} "
        "({certainty})."
        if extra > 0
        else "Run within the real gas limits, the policy of {blind} costs {amount} less than that of {twin} "
        "({certainty}).",
        amount=amount,
        certainty=_how_sure(blind, low, high, results.currency),
        **names,
    )
    if blind.summary.interval == "sampled" and low <= 0 <= high:
        text += " " + t("The interval includes zero, so these scenarios do not show a real difference.")
    elif blind.summary.interval == "sampled" and blind.summary.sampling == "historical":
        text += " " + t("The interval excludes zero, but it may be too narrow.")
    elif blind.summary.interval == "sampled":
        text += " " + t("The interval excludes zero, so the difference is more than sampling error.")
    if extra < 0 and not low <= 0 <= high and blind.summary.interval != "none":
        text += (
            " " + t("A risk-averse policy does not aim at the lowest mean cost.")
            if twin.risk_averse
            else " " + t("A saving means that the integrated policy needs more training.")
            if blind.summary.sampling in ("tree", "sampled")
            else " "
            + t("The integrated policy needs more training, or these scenarios are unlike its training's.")
        )
    return Paragraph(text, t("Cost of ignoring gas."))


def course(results: Results, values: xr.DataArray, unit: str) -> str:
    """How an expected value moves over the horizon, as the predicate of a subject in the singular."""
    (top, when), (bottom, trough) = peak(results, values), peak(results, -values)
    if w.number(top) == w.number(-bottom):
        return t(
            "is {amount} throughout" if len(results.periods) > 1 else "is {amount}",
            amount=w.quantity(top, unit),
        )
    low, high = w.quantity(-bottom, unit), w.quantity(top, unit)
    return t(
        "ranges from {low} in {trough} to {high} in {peak}",
        low=low,
        trough=w.period(trough),
        high=high,
        peak=w.period(when),
    )
