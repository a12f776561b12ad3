"""What batteries, pumps, flexible loads and power-to-gas do over the horizon."""

from collections.abc import Callable, Iterator

from numpy.typing import ArrayLike

from forebay.analysis.flexibility import FLOWS
from forebay.analysis.results import Results
from forebay.analysis.violations import NOISE
from forebay.report.document import Block, Figure, PlotSeries, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.panels import over_time
from forebay.report.text import wording as w
from forebay.report.text.language import later, t

# For each table: what one of its assets is called, what all are, and their colour.
KINDS = {
    "batteries": (later("Battery"), later("Batteries"), colours.BATTERY),
    "pumped_hydro": (later("Pumped hydro"), later("Pumped hydro"), colours.PUMPED_HYDRO),
    "pumps": (later("Pump"), later("Pumps"), colours.PUMP),
    "flexible_loads": (later("Flexible load"), later("Flexible loads"), colours.FLEXIBLE_LOAD),
    "power_to_gas": (later("Power-to-gas"), later("Power-to-gas"), colours.POWER_TO_GAS),
}


def stacks(present: Callable[[str], bool], values: Callable[[str, int], ArrayLike]) -> list[PlotSeries]:
    """Return stacks of power given, above zero, and of power taken, below it.

    `present(name)` says whether a result exists, and `values(name, sign)` returns it in MW with that sign.
    """
    return [
        PlotSeries(t(KINDS[table][1]), "stack", KINDS[table][2], values(name, sign))
        for table, names in FLOWS.items()
        for name, sign in zip(names, (-1, 1), strict=True)
        if present(name)
    ]


def stage_stacks(results: Results) -> list[PlotSeries]:
    """Return the lead study's stacks of expected power given and taken, in MW by stage."""
    operation = results.lead.operation
    return stacks(lambda name: name in operation, lambda name, sign: sign * operation[name])


def flexibility(results: Results) -> Iterator[Block]:
    """Yield the power that the flexible assets take and give, by stage and by asset."""
    found = results.lead.summary.flexibility or {}
    assets = [(name, t(KINDS[table][0]), it) for table, own in found.items() for name, it in own.items()]
    if not assets:
        return
    assets.sort(key=lambda asset: -asset[2].taken_mwh)
    taken, given = sum(it.taken_mwh for *_, it in assets), sum(it.given_mwh for *_, it in assets)
    if taken > NOISE:
        yield Figure(
            t(
                "These assets are expected to take {taken} from the grid, and to give back {given}.",
                taken=w.energy(taken),
                given=w.energy(given),
            ),
            [over_time(results, t("Expected power given and taken"), t("Average MW"), stage_stacks(results))],
            t(
                "Bars below zero are power taken. What pumped water yields counts as hydro output, and gas "
                "made from power as gas supply."
            ),
        )
    divisor, unit = w.energy_unit(assets[0][2].taken_mwh)
    yield ReportTable(
        t("{asset} takes the most power over the horizon.", asset=w.quoted(assets[0][0]))
        if taken > NOISE
        else t("None of these assets runs: the blocks' prices do not pay for their losses and costs."),
        [
            TableColumn(t("Asset"), style="text"),
            TableColumn(t("Kind"), style="text"),
            TableColumn(t("Energy taken"), unit),
            TableColumn(t("Energy given"), unit),
        ],
        [(name, kind, it.taken_mwh / divisor, it.given_mwh / divisor) for name, kind, it in assets],
    )
