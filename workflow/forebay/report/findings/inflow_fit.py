"""Verdicts, in sentences, on how well the inflow model keeps each statistic of the history."""

from dataclasses import dataclass

import xarray as xr

from forebay.analysis import inflows as fit
from forebay.analysis.results import Results
from forebay.report.document import Paragraph
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn, ts

# The statistic's name, and what is said where no plant, one plant and several plants miss it.
MEANS = (
    later("means"),
    later("Generated means lie within {most} of the history's."),
    later("Generated means miss the history's by {most} at {name}."),
    later(
        "Generated means miss the history's by over {limit} at {n} of {total} plants, and by {most} at "
        "{name}."
    ),
)
DEVIATIONS = (
    later("standard deviations"),
    later("Generated standard deviations lie within {most} of the history's."),
    later("Generated standard deviations miss the history's by {most} at {name}."),
    later(
        "Generated standard deviations miss the history's by over {limit} at {n} of {total} plants, and by "
        "{most} at {name}."
    ),
)


@dataclass(frozen=True)
class Verdict:
    """Whether the model departs from the history in one statistic, and the sentences that say so."""

    subject: str
    departs: bool
    text: str


def verdicts(results: Results, statistics: xr.Dataset) -> dict[str, Verdict]:
    """Return a verdict for each variable of `inflows.nc`, but for those undefined for every plant."""
    found = {
        "mean_m3s": _moment_verdict(MEANS, statistics["mean_m3s"], fit.MEAN_TOLERANCE),
        "deviation_m3s": _moment_verdict(DEVIATIONS, statistics["deviation_m3s"], fit.DEVIATION_TOLERANCE),
        "serial_correlation": _serial(results, statistics),
        "spatial_correlation": _spatial(statistics),
        "droughts_per_century": _droughts(results, statistics),
        "negative_share": _negative(statistics),
    }
    return {name: verdict for name, verdict in found.items() if verdict is not None}


def departures(results: Results, statistics: xr.Dataset) -> list[str]:
    """Return the names of the statistics in which the model departs from the history."""
    return [verdict.subject for verdict in verdicts(results, statistics).values() if verdict.departs]


def inflow_model_finding(results: Results) -> Paragraph | None:
    """Return the finding for page one, or None if the model keeps every statistic."""
    statistics = results.inflow_statistics
    if statistics is None or not (subjects := departures(results, statistics)):
        return None
    text = t(
        "The inflow model departs from history in {subjects}: see “Inflows”.", subjects=w.listing(subjects, 6)
    )
    return Paragraph(text, t("Inflows."))


def _worst_plant(values: xr.DataArray) -> str:
    return w.quoted(str(values.idxmax("hydro").item()))


def _moment_verdict(messages: tuple[str, ...], values: xr.DataArray, tolerance: float) -> Verdict | None:
    """Judge a mean or a deviation, over (source, season, hydro), against a relative tolerance."""
    errors = fit.relative_error(values).dropna("hydro")
    if not errors.size:
        return None
    (subject, *sentences), beyond = messages, int((errors > tolerance).sum())
    text = t(
        sentences[min(beyond, 2)],
        most=w.percent(errors.max()),
        name=_worst_plant(errors),
        limit=w.percent(tolerance),
        n=w.fixed(beyond, 0),
        total=w.fixed(errors.size, 0),
    )
    return Verdict(t(subject), beyond > 0, text)


def _compare_correlations(what: str, values: xr.DataArray, differences: str) -> tuple[bool, str]:
    """Return whether correlations over (source, plant or pair) depart, and sentences on them."""
    history, generated = fit.sources(values)
    beyond = int((abs(generated - history) > fit.CORRELATION_TOLERANCE).sum())
    text = t(
        "{correlation} averages {history} in the history and {model} in the model.",
        correlation=what,
        history=w.fixed(float(history.mean()), 2),
        model=w.fixed(float(generated.mean()), 2),
    )
    if beyond and history.size > 1:
        limit = w.exact(fit.CORRELATION_TOLERANCE)
        text += " " + t(differences, limit=limit, n=w.fixed(beyond, 0), total=w.fixed(history.size, 0))
    return beyond > 0, text


def _serial(results: Results, statistics: xr.Dataset) -> Verdict | None:
    values = fit.serial_correlation(statistics).dropna("hydro")
    if not values.size:
        return None
    differences = later("They differ by over {limit} for {n} of {total} plants.")
    departs, text = _compare_correlations(
        ts(results.step, "Correlation with the {step} before"), values, differences
    )
    return Verdict(t("serial correlation"), departs, text)


def _spatial(statistics: xr.Dataset) -> Verdict | None:
    values = fit.pair_correlation(statistics)
    if not values.size:
        return None
    differences = later("They differ by over {limit} for {n} of {total} pairs.")
    return Verdict(
        t("spatial correlation"), *_compare_correlations(t("Correlation between plants"), values, differences)
    )


def _droughts(results: Results, statistics: xr.Dataset) -> Verdict | None:
    droughts = fit.long_droughts(statistics)
    if droughts is None:
        return None
    text = t(
        "A century has {history} droughts of {length} or more in the history, and {model} in the model.",
        history=w.number(droughts.history),
        length=w.steps(droughts.length, results.step),
        model=w.number(droughts.generated),
    )
    if droughts.departs and droughts.generated < droughts.history:
        text += " " + t("The policy is trained on too few, so it may keep too little water.")
    elif droughts.departs:
        text += " " + t("The policy is trained on too many, so it may keep too much water.")
    return Verdict(t("the frequency of long droughts"), droughts.departs, text)


def _negative(statistics: xr.Dataset) -> Verdict | None:
    history, generated = fit.sources(statistics["negative_share"])
    excess = (generated - history).fillna(0)
    if not (excess > fit.NEGATIVE_TOLERANCE).any():
        return None
    at = {"hydro": int(excess.to_numpy().argmax())}
    text = t(
        "At {name}, {model} of generated inflows are negative, against {history} in the history.",
        name=_worst_plant(excess),
        model=w.percent(generated[at]),
        history=w.percent(history[at]),
    )
    if others := int((excess > fit.NEGATIVE_TOLERANCE).sum()) - 1:
        text += " " + tn(
            "The model also has too many at {n} other plant.",
            "The model also has too many at {n} other plants.",
            others,
            n=w.fixed(others, 0),
        )
    return Verdict(t("the share of negative inflows"), True, text)
