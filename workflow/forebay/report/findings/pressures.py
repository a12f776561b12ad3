"""What the pressure check found, in plain sentences."""

import numpy as np

from forebay.analysis.pressure_check import PressureCheck
from forebay.analysis.results import Results
from forebay.analysis.violations import NOISE
from forebay.report.document import Paragraph
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts


def pressure_checks(results: Results) -> dict[str, PressureCheck]:
    """Return the pressure check of each study that has one, by name and with the lead study first."""
    studies = {results.lead.name: results.lead} | results.studies
    return {name: check for name, study in studies.items() if (check := study.summary.pressure_check)}


def failing_share(check: PressureCheck) -> float:
    """Return the share of the time, from 0 to 1, in which no settings were found to carry the flows."""
    return check.share_of_time["impossible"] + check.share_of_time["none_found"]


def pressure_finding(results: Results) -> Paragraph | None:
    """Return the finding for page one, or None if the lead study has no pressure check."""
    checks = pressure_checks(results)
    if results.lead.name not in checks:
        return None
    check = checks.pop(results.lead.name)
    if failing_share(check):
        text = failure_sentences(results, t("The plan"), check)
        if results.lead.settings.gas_flow == "transport":
            text += " " + t("To plan within the pressures, set gas_flow: pressure.")
        return Paragraph(text, t("Gas pressures."))
    text = ts(
        results.step,
        "The plan's gas flows can be run within every pressure limit, in every {step} simulated.",
    )
    if others := [w.quoted(name) for name, other in checks.items() if failing_share(other)]:
        text += " " + t("Those of {names} fail at times.", names=w.listing(others, 3))
    return Paragraph(text, t("Gas pressures."))


def failure_sentences(results: Results, subject: str, check: PressureCheck) -> str:
    """Return sentences on how often `subject` fails the check, where, and what is lost."""
    stage = int(np.argmax(np.round(check.failure_probability, 9)))
    proved, unproved = check.share_of_time["impossible"], check.share_of_time["none_found"]
    sentences = [
        t(
            "{subject} fails the pressure check {share} of the time, most likely in {period} ({risk}).",
            subject=subject,
            share=w.percent(failing_share(check)),
            period=w.period(results.periods[stage]),
            risk=w.percent(check.failure_probability[stage]),
        )
    ]
    for place in check.places[:1]:
        sentences.append(
            t(
                "The main cause is low pressure at {name}."
                if place.kind == "node"
                else "The main cause is too much flow in {name}.",
                name=w.quoted(place.name),
            )
        )
    if not unproved:
        sentences.append(t("No compressor settings can avoid it."))
    elif proved:
        sentences.append(
            t(
                "Of those failures, {share} are proved unavoidable.",
                share=w.percent(proved / (proved + unproved)),
            )
        )
    else:
        sentences.append(t("No settings were found that avoid it, but some may exist."))
    return " ".join([*sentences, _losses(check)])


def _losses(check: PressureCheck) -> str:
    losses = []
    if check.expected_shortfall_mw > NOISE:
        losses.append(t("gas plants lose an average {value} MW", value=w.number(check.expected_shortfall_mw)))
    if check.gas_shortage_dam3 > NOISE:
        losses.append(
            t(
                "other users go without an expected {amount}",
                amount=w.quantity(check.gas_shortage_dam3, "dam³"),
            )
        )
    if check.not_stored_dam3 > NOISE:
        losses.append(
            t("stores go without an expected {amount}", amount=w.quantity(check.not_stored_dam3, "dam³"))
        )
    if not losses:
        return t("All demand can still be served, with gas from other sources.")
    return t("Even with other sources called on, {losses}.", losses=w.listing(losses))
