"""What the plan costs, what its prices are and what its stocks are worth, in plain sentences."""

from collections.abc import Iterator

import xarray as xr

from forebay.analysis.operation import mwh_per_hm3
from forebay.analysis.penalties import shortage_worth
from forebay.analysis.results import Results, StudyResults
from forebay.analysis.stages import block_mean
from forebay.analysis.statistics import Estimate, mean
from forebay.report.document import Paragraph
from forebay.report.figures.panels import gas_node_sizes, largest, peak, reservoir_sizes
from forebay.report.figures.stocks import stock_kinds
from forebay.report.findings.sampling import sampling_sentences
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn, ts

STOPS = {
    "iteration_limit": later("iteration limit"),
    "time_limit": later("time limit"),
    "stall": later("the bound stopped rising"),
    "settled": later("prices and values settled"),
}


def not_converged(results: Results) -> Iterator[Paragraph]:
    """Yield a warning that names the studies whose gap is not shown to be within the tolerance, if any."""

    def why(study: StudyResults) -> str:
        done, gap = study.summary.iterations, study.summary.gap
        parts = [
            t(STOPS[study.summary.stopped_by]),
            tn("{n} iteration", "{n} iterations", done, n=w.fixed(done, 0)),
        ]
        return ", ".join(parts + ([] if gap is None else [t("gap {share}", share=w.percent(gap))]))

    stopped = {name: study for name, study in results.studies.items() if not study.summary.converged}
    if not stopped:
        return
    names = w.listing([f"{w.quoted(name)} ({why(study)})" for name, study in stopped.items()])
    if any(study.summary.stopped_by.endswith("limit") for study in stopped.values()):
        text = t(
            "This concerns {names}. Decisions, prices and comparisons may change with more training: "
            "raise sddp.time_limit_s or sddp.max_iterations and run again before acting on them.",
            names=names,
        )
    else:
        text = t(
            "This concerns {names}. The plan may cost more than the best one, by up to its gap.", names=names
        )
    yield Paragraph(text, t("Training stopped before converging."))


def certainty(study: StudyResults, low: float, high: float, unit: str) -> str:
    """Return a phrase on how sure a mean is, with its 95% interval `low` to `high` if it is sampled."""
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
    """Return the finding on the lead study's expected cost."""
    lead, currency = results.lead, results.currency
    summary = lead.summary
    own = summary.cost_without_penalties or Estimate(
        mean=summary.expected_cost, ci95=summary.expected_cost_ci95
    )
    text = t(
        "Operation is expected to cost {amount} in present value ({certainty}).",
        amount=w.quantity(own.mean, currency),
        certainty=certainty(lead, *own.ci95, currency),
    )
    if buffer := results.settings.horizon.buffer_stages:
        parts = summary.buffer_cost_parts
        apart = parts.get("violations", 0.0) + (parts["terminal_value"] if summary.ends_on else 0.0)
        amount = w.quantity(sum(parts.values()) - apart, currency)
        text += " " + t(
            "Of that, {amount} falls in the buffer of {length} after the horizon.",
            amount=amount,
            length=w.steps(buffer, results.step),
        )
    if summary.ends_on is not None:
        text += " " + t(
            "It includes {amount} for the endless horizon that follows, as study {study} values it.",
            amount=w.quantity(summary.cost_parts["terminal_value"], currency),
            study=w.quoted(summary.ends_on),
        )
    elif credit := summary.cost_parts.get("terminal_value"):
        text += " " + t(
            "It is net of {amount} credited for what is left in store.",
            amount=w.quantity(abs(credit), currency),
        )
    if (penalty := summary.expected_cost - own.mean) > max(0.5, 1e-9 * abs(own.mean)):
        text += " " + t(
            "Penalties for missed requirements add {amount}, which makes {total}.",
            amount=w.quantity(penalty, currency),
            total=w.quantity(summary.expected_cost, currency),
        )
    if lead.blind:
        text += " " + t(
            "This plan ignores the gas system, and its cost leaves out gas for uses other than power."
        )
    return Paragraph(" ".join([text, *sampling_sentences(lead)]), t("Cost."))


def prices(results: Results) -> Paragraph | None:
    """Return the finding on the first stage's prices of power and gas, or None if there are none."""
    lead, currency, sentences = results.lead, results.currency, []
    if "system_price_per_mwh" in lead.operation:
        first = lead.first_stage
        weights = (first["demand_mw"] + 1e-9) * first["hours"]
        now = first["power_price_per_mwh"].weighted(weights).mean().fillna(0)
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
    for node in largest(gas_node_sizes(results).where(_priced_nodes(lead), 0.0), 1):
        by_node = block_mean(lead.first_stage["gas_price_per_dam3"], lead.first_stage["hours"])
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


def _priced_nodes(study: StudyResults) -> xr.DataArray | bool:
    """Return where more gas can be had in the first stage."""
    prices = study.first_stage.get("gas_price_per_dam3")
    return False if prices is None else prices.notnull().all("block")


def marginal_values(results: Results) -> Paragraph | None:
    """Return the finding on one more unit in the largest store of each kind, or None without stores."""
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
    for kind in stock_kinds(results):
        working = [name for name in kind.names if name not in results.lead.settings.without_storage]
        if working and kind.table != "hydro":
            saving = w.quantity(first[kind.stock.value].sel({kind.dimension: working[0]}), currency)
            sentences.append(kind.sentence(kind.style.saving, name=w.quoted(working[0]), saving=saving))
    values = (first[kind.stock.value] for kind in stock_kinds(results))
    if sentences and any((abs(value) > shortage_worth(value)).any() for value in values):
        sentences.append(t("Some values are set by the penalty of a requirement, not by fuel or shortage."))
    return Paragraph(" ".join(sentences), t("Worth of storage.")) if sentences else None


def range_over_time(results: Results, values: xr.DataArray, unit: str) -> str:
    """Return a predicate, for a singular subject, on the lowest and highest of `values` (stage,)."""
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
