"""The marginal cost of power and of gas."""

from collections.abc import Iterator

from forebay.analysis.results import Results
from forebay.report.document import Block, Figure
from forebay.report.figures import colours
from forebay.report.figures.panels import bus_sizes, fan_panel, gas_node_sizes, largest, selection_note
from forebay.report.findings.plan import range_over_time
from forebay.report.sections.first_stage import unlike_page_one
from forebay.report.sections.penalties import penalties_apart
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts


def prices(results: Results) -> Iterator[Block]:
    """Yield the percentiles of the price of power and of gas, at the largest buses and nodes."""
    for variable, dim, sizes, finding, per, plural, colour in (
        (
            "power_price_per_mwh",
            "bus",
            bus_sizes,
            later("The expected price of power at {name} {course}."),
            "MWh",
            t("buses with demand"),
            colours.POWER,
        ),
        (
            "gas_price_per_dam3",
            "gas_node",
            gas_node_sizes,
            later("The expected price of gas at {name} {course}."),
            "dam³",
            t("nodes"),
            colours.GAS,
        ),
    ):
        if variable not in results.lead.operation:
            continue
        fans, unit = results.lead.operation[variable], f"{results.currency}/{per}"
        names = largest(sizes(results))
        expected = fans.sel({dim: names[0], "statistic": "mean"})
        note = ts(
            results.step,
            "The cost of one more {unit} of demand, averaged over the {step}'s hours, not discounted.",
            unit=per,
        )
        if (fans.sel(statistic="mean") > 1.01 * fans.sel(statistic="p75")).any():
            note += " " + t("A few dear scenarios can lift the mean above most of the others.")
        yield Figure(
            t(finding, name=w.quoted(names[0]), course=range_over_time(results, expected, unit)),
            [fan_panel(results, w.clip(name), unit, fans.sel({dim: name}), colour) for name in names[:4]],
            note
            + unlike_page_one(results, variable, fans, names[:4])
            + selection_note(4, len(names), plural),
        )
        yield from penalties_apart(results, variable, unit, names)
