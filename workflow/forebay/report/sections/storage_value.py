"""The value of storage and the interdependence of gas and power, after Ojeda-Esteybar et al."""

from collections.abc import Iterator

from forebay.analysis.results import Results, StudyResults
from forebay.analysis.statistics import Estimate
from forebay.analysis.storage_value import StorageValue, StoreValue
from forebay.report.document import Block, Cell, Paragraph, ReportTable, TableColumn
from forebay.report.findings.requirements import share_of_penalties
from forebay.report.sections.storage_value_figures import operation_figures
from forebay.report.text import wording as w
from forebay.report.text.language import later, t

VERDICTS = {
    "complement": later("They complement each other: each is worth more beside the rest."),
    "replace": later("They partly replace each other: each is worth less beside the rest."),
    "independent": later("Their values simply add up."),
    "unclear": later("The scenarios do not show whether they complement or replace each other."),
}
# Parts of the cost that belong to neither system's operation.
_APART = ("violations", "terminal_value")


def storage_value(results: Results) -> Iterator[Block]:
    """Yield what the stores are worth, and how the systems run with and without them."""
    for family in results.storage_value:
        studies = [results.studies[name] for name in (family.reference, *(it.study for it in family.values))]
        yield Paragraph(_sentences(results, family), t("Against {name}.", name=w.quoted(family.reference)))
        yield _values(results, family)
        yield _systems(results, studies)
        yield from operation_figures(results, family, studies)


def storage_finding(results: Results) -> Paragraph | None:
    """Return the finding for page one on the value of storage, or None if it was not asked for."""
    families = results.storage_value
    return Paragraph(_sentences(results, families[0]), t("Value of storage.")) if families else None


def _named(value: StoreValue) -> str:
    return w.listing([w.quoted(store) for store in value.stores])


def _sentences(results: Results, family: StorageValue) -> str:
    def money(value: StoreValue) -> str:
        return w.quantity(value.value.mean, results.currency)

    joint = next((it for it in reversed(family.values) if it.interaction), None)
    each = sorted((it for it in family.values if it is not joint), key=lambda it: -it.value.mean)
    first = t("Doing without {names} adds {amount} to the cost", names=_named(each[0]), amount=money(each[0]))
    rest = [t("without {names}, {amount}", names=_named(it), amount=money(it)) for it in each[1:3]]
    text = "; ".join([first, *rest]) + "."
    paid = {name: it.summary.cost_parts.get("violations", 0.0) for name, it in results.studies.items()}
    for it in each[:3]:
        penalties = paid[it.study] - paid[family.reference]
        text = " ".join([text, *share_of_penalties(results, penalties, it.value.mean, it.study)])
    if joint and joint.interaction:
        text += " " + t("Together, {names} are worth {amount}.", names=_named(joint), amount=money(joint))
        text += f" {t(VERDICTS[joint.interaction.verdict])}"
    return text


def _values(results: Results, family: StorageValue) -> ReportTable:
    reference, values = results.studies[family.reference], family.values
    sampled = reference.summary.interval == "sampled"
    divisor, unit = w.scaled_unit(max(abs(it.value.mean) for it in values), results.currency)
    figures: dict[str, list[Estimate | None]] = {
        t("Value"): [it.value for it in values],
        t("Value alone"): [it.value_alone for it in values],
        t("Synergy"): [it.interaction.synergy if it.interaction else None for it in values],
    }
    columns = [TableColumn(t("Stores"), style="text"), TableColumn(t("Idle in study"), style="text")]
    rows: list[list[Cell]] = [[", ".join(it.stores), it.study] for it in values]
    for label, estimates in figures.items():
        if any(estimates):
            columns += [TableColumn(it, unit) for it in (label, *["95% ±"] * sampled)]
            for row, it in zip(rows, estimates, strict=True):
                cells = (it.mean / divisor, (it.ci95[1] - it.mean) / divisor) if it else (None, None)
                row += cells[: 1 + sampled]
    note = t(
        "Value is the present cost of doing without the stores while the others work, in the same scenarios."
    )
    if any(figures[t("Value alone")]):
        note += " " + t("Value alone is what they save while the others are idle.")
    if any(figures[t("Synergy")]):
        note += " " + t("Synergy is the sum of the separate values less the joint one.")
    if sampled:
        note += " " + t("The margins cover sampling, but not what more training would change.")
    if reference.risk_averse:
        note += " " + t("These are mean costs, which a risk-averse plan does not minimise.")
    if reference.blind:
        note += " " + t("These studies ignore the gas system.")
    return ReportTable(t("What the stores are worth"), columns, rows, note)


def _systems(results: Results, studies: list[StudyResults]) -> ReportTable:
    summaries = [study.summary for study in studies]
    divisor, money = w.scaled_unit(max(abs(it.expected_cost) for it in summaries), results.currency)
    per_unit, energy = w.energy_unit(max(it.deficit_mwh for it in summaries))
    parts = list(summaries[0].cost_parts)
    gas = [part for part in parts if part.startswith("gas") and part != "gas_shortage"]
    power = [part for part in parts if part not in (*gas, *_APART, "deficit", "gas_shortage")]

    def cost(*names: str) -> list[float]:
        return [sum(it.cost_parts[name] for name in names) / divisor for it in summaries]

    figures: dict[TableColumn, list[float]] = {}
    if results.case.buses.sizes["bus"]:
        figures[TableColumn(t("Power operation"), money)] = cost(*power)
        figures[TableColumn(t("Power deficit"), money)] = cost("deficit")
        figures[TableColumn(t("Unserved power"), energy)] = [it.deficit_mwh / per_unit for it in summaries]
    if results.case.gas_nodes.sizes["gas_node"]:
        figures[TableColumn(t("Gas supply"), money)] = cost(*gas)
        figures[TableColumn(t("Gas shortage"), money)] = cost("gas_shortage")
        figures[TableColumn(t("Unserved gas"), "dam³")] = [it.gas_shortage_dam3 for it in summaries]
    if max(map(abs, cost(*_APART))) > 1e-7 * max(map(abs, cost(*parts))):
        figures[TableColumn(t("Penalties, end value"), money)] = cost(*_APART)
    figures[TableColumn(t("Total"), money)] = totals = cost(*parts)
    if totals[0] > 0:
        figures[TableColumn(t("Extra"), style="percent")] = [total / totals[0] - 1 for total in totals]
    rows = [[study.name, *row] for study, *row in zip(studies, *figures.values(), strict=True)]
    title = t("Expected costs and shortages, with and without the stores")
    note = t("Gas that power plants burn is paid under gas supply.")
    return ReportTable(title, [TableColumn(t("Study"), style="text"), *figures], rows, note)


def interdependence(results: Results) -> Iterator[Block]:
    """Yield power's share of the gas and gas's share of the power, for each study."""
    indices = {name: it.summary.interdependence for name, it in results.studies.items()}
    if lead := indices[results.lead.name]:
        yield Paragraph(
            t(
                "Power plants take {of_gas} of all gas demand, and gas makes {of_power} of all power.",
                of_gas=w.percent(lead.power_share_of_gas),
                of_power=w.percent(lead.gas_share_of_power),
            )
        )
    rows: list[list[Cell]] = [
        [name, it.power_share_of_gas, it.gas_share_of_power] for name, it in indices.items() if it
    ]
    if len(rows) > 1:
        shares = [
            TableColumn(it, style="percent") for it in (t("Power's share of gas"), t("Gas's share of power"))
        ]
        note = t("A gas-blind study counts the gas that it plans to burn.") if results.checked else ""
        of_power = {name: it.gas_share_of_power for name, it in indices.items() if it}
        most = max(of_power, key=lambda name: of_power[name])
        title = t("Power leans most on gas in {study}.", study=w.quoted(most))
        if len({w.percent(share) for share in of_power.values()}) == 1:
            title = t("Power leans on gas alike in all studies.")
        yield ReportTable(title, [TableColumn(t("Study"), style="text"), *shares], rows, note)
