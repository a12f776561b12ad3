"""What sets the studies apart, in plain sentences."""

from forebay.analysis.results import Results, StudyResults
from forebay.report.document import Paragraph
from forebay.report.text import wording as w
from forebay.report.text.language import t


def approach(study: StudyResults) -> str:
    """Return a phrase on how the study plans, such as that it ignores gas limits."""
    risk = study.settings.risk
    traits = [t("ignores gas limits")] if study.blind else []
    if study.settings.deterministic:
        traits.append(t("deterministic, on the expected inflows and demands"))
    if study.risk_averse:
        traits.append(
            t(
                "{weight} of the weight on the worst {tail} of outcomes",
                weight=w.percent(risk.cvar_weight),
                tail=w.percent(risk.cvar_tail),
            )
        )
    if idle := study.settings.without_storage:
        traits.append(t("no storage in {names}", names=w.listing([w.quoted(name) for name in idle])))
    return "; ".join(traits) or t("least expected cost")


def other_studies(results: Results) -> Paragraph | None:
    """Return what sets the lead study apart, and the cost of comparable studies not told elsewhere."""
    lead, sentences, differences = results.lead, [], []
    if lead.risk_averse or lead.settings.without_storage:
        sentences.append(
            t("This page shows {name}: {approach}.", name=w.quoted(lead.name), approach=approach(lead))
        )
    told = {value.study for family in results.storage_value[:1] for value in family.values}
    for study in results.studies.values():
        alike = bool(study.settings.deterministic) == bool(lead.settings.deterministic)
        if study is not lead and study.blind == lead.blind and alike and study.name not in told:
            extra = study.summary.expected_cost - lead.summary.expected_cost
            amount, name = w.quantity(abs(extra), results.currency), w.quoted(study.name)
            if abs(extra) <= 1e-6 * abs(lead.summary.expected_cost):
                differences.append(t("the same in {name}", name=name))
            else:
                differences.append(
                    t(
                        "{amount} more in {name}" if extra > 0 else "{amount} less in {name}",
                        amount=amount,
                        name=name,
                    )
                )
    if differences:
        sentences.append(
            t("In the same scenarios, the mean cost is {differences}.", differences=w.listing(differences))
        )
    return Paragraph(" ".join(sentences), t("Studies.")) if sentences else None
