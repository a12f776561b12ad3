"""The alerts on page one."""

from collections.abc import Iterator

from forebay.analysis.alerts import Alert
from forebay.analysis.results import Results
from forebay.report.document import Paragraph
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn

KINDS = {
    "deficit_risk": later("Deficit risk"),
    "gas_shortfall_risk": later("Gas shortfall"),
    "power_price_per_mwh": later("Power price"),
    "gas_price_per_dam3": later("Gas price"),
}


def alerts(results: Results) -> Iterator[Paragraph]:
    """Yield a paragraph on the worst alert of each kind, so that they fit. `summary.json` has them all."""
    for kind, label in KINDS.items():
        if raised := [alert for alert in results.alerts if alert.kind == kind]:
            text = " ".join(_sentences(results, raised))
            yield Paragraph(text, t("Alert: {kind}.", kind=t(label).lower()))


def _sentences(results: Results, raised: list[Alert]) -> Iterator[str]:
    lead = results.lead.name
    worst = max(raised, key=lambda alert: (alert.study == lead, alert.value))
    yield _finding(results, worst)
    if worst.study != lead:
        yield t("This is in study {study}.", study=w.quoted(worst.study))
    if len(worst.periods) > 1:
        yield t(
            "It is above the threshold in {n} stages, first in {period}.",
            n=w.fixed(len(worst.periods), 0),
            period=w.period(worst.periods[0]),
        )
    if places := [w.quoted(it.where) for it in raised if it.study == worst.study and it is not worst]:
        yield t("The threshold is also passed at {places}.", places=w.listing(places))
    if others := list(dict.fromkeys(w.quoted(it.study) for it in raised if it.study != worst.study)):
        yield tn(
            "It is also passed in study {studies}.",
            "It is also passed in studies {studies}.",
            len(others),
            studies=w.listing(others),
        )


def _finding(results: Results, alert: Alert) -> str:
    place = {"where": w.quoted(alert.where), "period": w.period(alert.period)}
    if alert.kind in ("power_price_per_mwh", "gas_price_per_dam3"):
        unit = f"{results.currency}/{'MWh' if alert.kind == 'power_price_per_mwh' else 'dam³'}"
        return t(
            "The expected price at {where} reaches {value} in {period}, against a threshold of {threshold}.",
            value=w.quantity(alert.value, unit),
            threshold=w.quantity(alert.threshold, unit),
            **place,
        )
    if alert.kind == "deficit_risk":
        message = later(
            "The probability of a deficit reaches {value} in {period}, against a threshold of {threshold}; "
            "{where} lacks the most."
        )
    elif results.studies[alert.study].blind:
        message = later(
            "The probability that the plants' gas cannot be delivered reaches {value} in {period}, "
            "against a threshold of {threshold}; {where} lacks the most."
        )
    else:
        message = later(
            "The probability of a gas shortage reaches {value} in {period}, against a threshold of "
            "{threshold}; {where} lacks the most."
        )
    return t(message, value=w.percent(alert.value), threshold=w.percent(alert.threshold), **place)
