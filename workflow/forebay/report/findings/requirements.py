"""What the soft requirements are called, and the finding on those that are missed."""

from forebay.analysis.results import Results, StudyResults
from forebay.report.document import Paragraph
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts

REQUIREMENTS = {
    "missed_final_hm3": later("final reservoir level"),
    "missed_outflow_hm3": later("minimum outflow"),
    "missed_withdrawal_hm3": later("water withdrawal"),
    "missed_guide_hm3": later("minimum storage curve"),
    "missed_block_constraint": later("constraint"),
    "missed_stage_constraint": later("constraint"),
    "added_water_hm3": later("minimum reservoir level"),
    "missed_must_run_mw": later("must-run output"),
    "missed_must_take_dam3_per_day": later("must-take gas"),
    "missed_final_dam3": later("final gas in store"),
    "missed_limit_dam3": later("gas storage limit"),
    "missed_cargo_dam3": later("scheduled LNG cargo"),
}


def requirement_name(variable: str) -> str:
    """Return a result such as `missed_final_hm3` in words."""
    return t(REQUIREMENTS[variable]) if variable in REQUIREMENTS else variable.replace("_", " ")


def share_of_penalties(results: Results, penalties: float, difference: float, study: str) -> list[str]:
    """Return a sentence on the penalties in a study's difference in cost, unless they are a small part."""
    if abs(penalties) <= max(0.05 * abs(difference), 0.5):
        return []
    return [
        t(
            "Penalties for missed requirements make up {amount} of the difference in {study}.",
            amount=w.quantity(penalties, results.currency),
            study=w.quoted(study),
        )
    ]


def buffer_penalty(study: StudyResults) -> float:
    """Return the expected penalties in the buffer stages, or 0 if they are only rounding."""
    penalty = study.summary.buffer_cost_parts.get("violations", 0.0)
    return penalty if penalty > max(0.5, 1e-9 * abs(study.summary.expected_cost)) else 0.0


def requirements(results: Results) -> Paragraph | None:
    """Return the finding on missed requirements and two-way flows, or None if there are none."""
    lead, sentences = results.lead, []
    missed = sorted(lead.summary.violations, key=lambda violation: -violation.probability)
    if missed:
        items = [
            t(
                "the {requirement} of {name} (probability {share})",
                requirement=requirement_name(it.variable),
                name=w.quoted(it.asset),
                share=w.percent(it.probability),
            )
            for it in missed
        ]
        sentences.append(t("The plan misses {requirements}.", requirements=w.listing(items, 3)))
    if penalty := buffer_penalty(lead):
        sentences.append(
            ts(
                results.step,
                "Requirements missed in the buffer {step}s add {amount}.",
                amount=w.quantity(penalty, results.currency),
            )
        )
    if links := [w.quoted(flow.asset) for flow in lead.summary.two_way_flows]:
        sentences.append(
            t("Flow runs both ways at once, which is not physical, in {names}.", names=w.listing(links, 3))
        )
    others = [
        w.quoted(study.name)
        for study in results.studies.values()
        if study is not lead and (study.summary.violations or buffer_penalty(study))
    ]
    if others:
        sentences.append(
            t(
                "Requirements are also missed in {names}."
                if sentences
                else "Requirements are missed in {names}.",
                names=w.listing(others, 3),
            )
        )
    return Paragraph(" ".join(sentences), t("Missed requirements.")) if sentences else None
