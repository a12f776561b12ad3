"""Take-or-pay contracts, LNG tanks, line pack, and who goes short of gas."""

from collections.abc import Iterator, Sequence

import xarray as xr

from forebay.analysis.results import Results
from forebay.analysis.stages import during
from forebay.analysis.statistics import chance, mean
from forebay.analysis.violations import NOISE
from forebay.report.document import Block, Figure, ReportTable, TableColumn
from forebay.report.figures import colours
from forebay.report.figures.panels import fan_panel, largest, selection_note
from forebay.report.findings.plan import range_over_time
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts


def _table(
    title: str, asset: str, sizes: xr.DataArray, fields: Sequence[tuple[TableColumn, xr.DataArray]], note: str
) -> ReportTable:
    """Return a table with a row for each asset whose size is above zero, the largest first."""
    names = largest(sizes)
    cells = (values.sel({sizes.dims[0]: names}).values.tolist() for _, values in fields)
    header = [TableColumn(asset, style="text"), *(column for column, _ in fields)]
    return ReportTable(title, header, list(zip(names, *cells, strict=True)), note)


def contracts(results: Results) -> Iterator[Block]:
    """Yield what each take-or-pay contract takes and leaves, and its make-up balance over time."""
    operation, money = results.lead.operation, results.currency
    if "makeup_balance_dam3" not in operation:
        return
    taken, untaken, cost, made_up, lapsed = (
        operation[name].sum("stage")
        for name in (
            "contract_taken_dam3",
            "contract_untaken_dam3",
            "contract_untaken_cost",
            "makeup_dam3",
            "makeup_lapsed_dam3",
        )
    )
    balance, value = operation["makeup_balance_dam3"], operation["makeup_value_per_dam3"]
    expected, sizes = balance.sel(statistic="mean"), taken + untaken + 1
    title = t("No gas is expected to be paid for and left untaken.")
    if untaken.sum() > NOISE:
        volume, bill = w.quantity(untaken.sum(), "dam³"), w.quantity(cost.sum(), money)
        title = t("An expected {volume} is paid for and left untaken, for {cost}.", volume=volume, cost=bill)
    yield _table(
        title,
        t("Contract"),
        sizes,
        [
            (TableColumn(t("Gas taken"), "dam³"), taken),
            (
                TableColumn(t("Balance now"), "dam³"),
                results.case.gas_contracts["initial_makeup_dam3"].isel(stage=0),
            ),
            (TableColumn(t("Untaken"), "dam³"), untaken),
            (TableColumn(t("Made up"), "dam³"), made_up),
            (TableColumn(t("Lapsed"), "dam³"), lapsed),
            (TableColumn(t("Final balance"), "dam³"), expected.isel(stage=-1)),
            (TableColumn(t("Value now"), f"{money}/dam³"), value.sel(statistic="mean").isel(stage=0)),
        ],
        t(
            "Expected over the horizon, and not discounted. Untaken gas adds to the make-up balance, which "
            "may be taken later. The value is the saving from one more dam³ of balance."
        ),
    )
    if names := largest(expected.max("stage").where(expected.max("stage") > NOISE, 0)):
        kinds = (
            (later("{contract}: balance"), "dam³", balance),
            (later("{contract}: value"), f"{money}/dam³", value),
        )
        yield Figure(
            t(
                "The expected make-up balance {course}.",
                course=range_over_time(results, expected.sum("gas_contract"), "dam³"),
            ),
            [
                fan_panel(
                    results,
                    t(title, contract=w.clip(name, 24)),
                    unit,
                    fans.sel(gas_contract=name),
                    colours.GAS,
                )
                for name in names[:3]
                for title, unit, fans in kinds
            ],
            ts(results.step, "Balances are at each {step}'s end, and values at its start.")
            + selection_note(3, len(names), t("balances")),
        )


def tanks_and_line_pack(results: Results) -> Iterator[Block]:
    """Yield a table of the LNG that lands, and one of the gas that line pack moves."""
    operation = results.lead.operation
    if "lng_landed_dam3" in operation:
        landed, spot = (operation[name].sum("stage") for name in ("lng_landed_dam3", "lng_spot_dam3"))
        fields = [(TableColumn(t("Landed"), "dam³"), landed), (TableColumn(t("Of which spot"), "dam³"), spot)]
        fields.append(
            (
                TableColumn(ts(results.step, "Spot this {step}"), "dam³"),
                operation["lng_spot_dam3"].isel(stage=0),
            )
        )
        if "gas_storage_loss_dam3" in operation:
            fields.append(
                (
                    TableColumn(t("Boil-off and losses"), "dam³"),
                    operation["gas_storage_loss_dam3"].sum("stage"),
                )
            )
        yield _table(
            t(
                "An expected {landed} of LNG lands, {spot} of it bought spot."
                if spot.sum() > NOISE
                else "An expected {landed} of LNG lands, none of it bought spot.",
                landed=w.quantity(landed.sum(), "dam³"),
                spot=w.quantity(spot.sum(), "dam³"),
            ),
            t("Tank"),
            (landed + 1) * landed["gas_storage"].isin(results.case.lng_cargoes["store"].values),
            fields,
            t("Expected over the horizon, as gas."),
        )
    if "line_pack_moved_dam3" in operation:
        room = during(results.case.pipelines["line_pack_dam3"], operation).max("stage")
        moved, value = (
            operation[name].sum("stage") for name in ("line_pack_moved_dam3", "line_pack_value_per_dam3")
        )
        yield _table(
            t("Line pack moves an expected {volume} between blocks.", volume=w.quantity(moved.sum(), "dam³")),
            t("Pipeline"),
            room,
            [
                (TableColumn(t("Usable line pack"), "dam³"), room),
                (TableColumn(t("Gas moved"), "dam³"), moved),
                (TableColumn(t("Value"), f"{results.currency}/dam³"), value),
            ],
            t(
                "Expected over the horizon. The value is the saving from one more dam³ of line pack "
                "throughout, not discounted."
            ),
        )


def shortage_by_class(results: Results) -> Iterator[Block]:
    """Yield a table of how often, and by how much, each class of gas demand is cut."""
    operation, classes = results.lead.operation, results.case.gas_classes
    if "class_shortage_dam3" not in operation:
        return
    totals = operation["class_shortage_dam3"].sum("stage")
    expected = mean(totals)
    at_node = results.case.gas_nodes["demand_dam3_per_day"].sel(gas_node=classes["node"])
    demand = (during(at_node * classes["share"], operation) * operation["hours"] / 24).sum(["stage", "block"])
    title = t("Every class of gas demand is served in full.")
    if expected.max() > NOISE:
        title = t(
            "Of the classes of gas demand, {name} is cut the most.", name=w.quoted(largest(expected)[0])
        )
    other = mean(operation["gas_shortage_dam3"].sum("stage")) - expected.sum()
    yield _table(
        title,
        t("Class"),
        expected + 1,
        [
            (TableColumn(t("Node"), style="text"), classes["node"]),
            (
                TableColumn(t("Service"), style="text"),
                xr.where(classes["service"] == "firm", t("firm"), t("interruptible")),
            ),
            (TableColumn(t("Chance of a cut"), style="percent"), chance(totals > NOISE)),
            (TableColumn(t("Expected cut"), "dam³"), expected),
            (
                TableColumn(t("Of its demand"), style="percent"),
                (expected / demand.where(demand > 0)).fillna(0),
            ),
        ],
        t("Over the horizon.")
        + (
            " " + t("A further {volume} goes unserved outside the classes.", volume=w.quantity(other, "dam³"))
            if other > NOISE
            else ""
        ),
    )
