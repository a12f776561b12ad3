"""Whether demand is met and renewables are used, in plain sentences."""

import numpy as np

from forebay.analysis.results import Results, StudyResults
from forebay.analysis.statistics import chance, mean
from forebay.analysis.violations import NOISE
from forebay.report.document import Paragraph
from forebay.report.figures.panels import peak
from forebay.report.text import wording as w
from forebay.report.text.language import t, tn


def in_all_scenarios(study: StudyResults) -> str:
    """Return the phrase "in all n scenarios", or its singular."""
    scenarios = study.summary.scenarios
    return tn("in the one scenario", "in all {n} scenarios", scenarios, n=w.fixed(scenarios, 0))


def deficit_sentence(results: Results) -> str:
    """Return how likely and how large the lead study's power deficit is, in words."""
    lead = results.lead
    short = lead.operation["in_deficit"]
    if not short.any():
        return t("Power demand is met in full {in_all}.", in_all=in_all_scenarios(lead))
    top, period = peak(results, chance(short))
    share = lead.summary.deficit_mwh / mean(lead.operation["demand_mwh"]).sum()
    energy = w.energy(lead.summary.deficit_mwh)
    if lead.summary.scenarios == 1:
        stages = w.periods([results.periods[stage] for stage in np.flatnonzero(short.any("scenario"))])
        return t(
            "Power runs short in {periods}, by a total of {energy}, or {share} of demand.",
            periods=stages,
            energy=energy,
            share=w.percent(share),
        )
    return t(
        "Some power demand goes unserved with a probability of {risk}; the risk is highest in {period} "
        "({highest}). The expected deficit is {energy}, or {share} of demand.",
        risk=w.percent(chance(short.any("stage"))),
        period=w.period(period),
        highest=w.percent(top),
        energy=energy,
        share=w.percent(share),
    )


def gas_shortage_sentence(results: Results) -> str:
    """Return how much non-power gas the lead study leaves unserved, in words."""
    lead = results.lead
    if lead.summary.gas_shortage_dam3 < NOISE:
        return t("Non-power gas demand is met in full {in_all}.", in_all=in_all_scenarios(lead))
    return t(
        "An expected {amount} of non-power gas goes unserved.",
        amount=w.quantity(lead.summary.gas_shortage_dam3, "dam³"),
    )


def shortages(results: Results) -> Paragraph | None:
    """Return the finding on unserved power and gas, or None if the case has no demand for either."""
    sentences = [deficit_sentence(results)] if "in_deficit" in results.lead.operation else []
    if results.case.gas_nodes["demand_dam3_per_day"].any():
        sentences.append(gas_shortage_sentence(results))
    return Paragraph(" ".join(sentences), t("Deficit risk.")) if sentences else None


def curtailment_sentence(results: Results) -> str:
    """Return how much the renewables supply and how much is curtailed, in words."""
    lead = results.lead
    hours = lead.operation["hours"].sum("block")
    used = float((lead.operation["generation_mw"].sel(source="renewable") * hours).sum())
    lost = lead.summary.curtailed_mwh
    if lost < NOISE:
        return t(
            "Renewables are expected to supply {energy}, and none of their output is curtailed.",
            energy=w.energy(used),
        )
    return t(
        "Renewables are expected to supply {energy}. Another {lost}, or {share} of what is available, is "
        "curtailed.",
        energy=w.energy(used),
        lost=w.energy(lost),
        share=w.percent(lost / (used + lost)),
    )


def curtailment(results: Results) -> Paragraph | None:
    """Return the finding on renewables, or None if the case has none."""
    if "curtailed_mw" not in results.lead.operation:
        return None
    return Paragraph(curtailment_sentence(results), t("Renewables."))
