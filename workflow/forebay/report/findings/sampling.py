"""Where the simulated scenarios came from, and what that means for their mean."""

from forebay.analysis.results import StudyResults
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn

ORIGINS = {
    "tree": later("the whole tree"),
    "sampled": later("sampled from the training's outcomes"),
    "out-of-sample": later("drawn afresh rather than from the training's outcomes"),
}


def scenario_count(study: StudyResults) -> str:
    """Return the number and kind of scenarios in words, such as "200 historical sequences"."""
    count, n = study.summary.scenarios, w.fixed(study.summary.scenarios, 0)
    if study.summary.sampling == "out-of-sample":
        return tn("{n} out-of-sample scenario", "{n} out-of-sample scenarios", count, n=n)
    if study.summary.sampling == "historical":
        return tn("{n} historical sequence", "{n} historical sequences", count, n=n)
    return tn("{n} scenario", "{n} scenarios", count, n=n)


def how_sampled(study: StudyResults) -> str:
    """Return the number of scenarios and where they came from, in words."""
    if years := study.summary.first_years:
        first, last = str(min(years)), str(max(years))
        ends = first if first == last else w.from_to(first, last)
        return t("{scenarios}, starting in {years}", scenarios=scenario_count(study), years=ends)
    return f"{scenario_count(study)}, {t(ORIGINS[study.summary.sampling])}"


def sampling_sentences(study: StudyResults) -> list[str]:
    """Return cautions on the mean. There are none if the policy met the outcomes it was trained on."""
    if study.summary.sampling not in ("out-of-sample", "historical"):
        return []
    sentences = [
        t(
            "The mean is over {scenarios}, so it cannot be compared with the lower bound.",
            scenarios=how_sampled(study),
        )
    ]
    if study.summary.sampling == "historical" and study.summary.interval == "sampled":
        sentences.append(
            t(
                "Sequences that overlap or follow one another are not independent, so every interval is "
                "only indicative."
            )
        )
    return sentences
