"""What a gas-blind plan cannot have delivered, and what ignoring gas costs, in plain sentences."""

import numpy as np

from forebay.analysis.gas_check import SHORTFALL_SHARE, Cause
from forebay.analysis.results import Results, StudyResults
from forebay.report.document import Paragraph
from forebay.report.findings.plan import certainty
from forebay.report.findings.requirements import share_of_penalties
from forebay.report.findings.supply import in_all_scenarios
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts

CAUSES = {
    "pipeline": later("pipeline {}"),
    "supply": later("gas source {}"),
    "storage": later("gas store {}"),
    "pressure": later("pressure at {}"),
}


def cause_name(cause: Cause) -> str:
    """Return the limit behind a shortfall in words, such as "pipeline “north”"."""
    return (
        t(CAUSES[cause.kind]).format(w.quoted(cause.name)) if cause.kind in CAUSES else t("no single limit")
    )


def gas_shortfall(results: Results, study: StudyResults) -> Paragraph:
    """Return the finding on how much of a gas-blind study's gas cannot be delivered."""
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
            in_all=in_all_scenarios(study),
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
    """Return the finding on what the gas-blind policy costs in the real gas system, against its twin."""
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
        certainty=certainty(blind, low, high, results.currency),
        **names,
    )
    penalties = paired.cost_parts.get("violations", 0.0)
    text = " ".join([text, *share_of_penalties(results, penalties, extra, blind.name)])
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
