"""The first stage's decisions as tables, largest assets first: in full, and cut short for page one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import xarray as xr

from forebay.analysis.first_stage import with_range
from forebay.analysis.flexibility import FLOWS
from forebay.analysis.operation import mwh_per_hm3
from forebay.analysis.results import Results
from forebay.analysis.stages import block_mean
from forebay.report.document import Cell, ReportTable, TableColumn
from forebay.report.figures.panels import bus_sizes, gas_node_sizes, largest, reservoir_sizes
from forebay.report.figures.stocks import StockKind, stock_kinds
from forebay.report.sections.flexibility import KINDS
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts

# A column, its value for each asset, and whether page one shows it.
Field = tuple[TableColumn, xr.DataArray, bool]


@dataclass(frozen=True)
class DecisionTable:
    """One kind of decision for each asset. `sizes`, over (asset,), puts the rows in order."""

    title: str
    asset: str
    sizes: xr.DataArray
    fields: Sequence[Field]
    note: str = ""
    ranged: bool = False  # it has targets, with the least and the most at the same cost

    def table(self) -> ReportTable:
        """Return the table with every asset and column."""
        return replace(self._table(self.fields), note=self.note)

    def brief(self, most: int) -> ReportTable:
        """Return the table for page one, with its main columns and the `most` largest assets."""
        table = self._table([field for field in self.fields if field[2]])
        if self.ranged:  # page one has no notes
            table = replace(table, title=t("{title}, and range at equal cost", title=table.title))
        rows = [[w.clip(str(name), 24), *cells] for name, *cells in table.rows[:most]]
        if len(table.rows) > most:
            title = t(
                "{title} ({most} largest of {total})",
                title=table.title,
                most=most,
                total=w.fixed(len(table.rows), 0),
            )
            return replace(table, title=title, rows=rows)
        return replace(table, rows=rows)

    def _table(self, fields: Sequence[Field]) -> ReportTable:
        names = largest(self.sizes + 1)
        columns: list[list[Cell]] = [
            values.sel({self.sizes.dims[0]: names}).values.tolist() for _, values, _ in fields
        ]
        header = [TableColumn(self.asset, style="text"), *(column for column, _, _ in fields)]
        return ReportTable(self.title, header, list(zip(names, *columns, strict=True)))


def decisions(results: Results) -> Iterator[DecisionTable]:
    """Yield each kind of decision that the case has. Page one shows these too, cut short."""
    first = results.lead.first_stage
    if largest(reservoir_sizes(results)):
        yield _with_ranges(results, "storage_hm3", _reservoirs(results))
    if "thermal_mw" in first:
        yield _thermal(results)
    if "renewable_mw" in first:
        yield _renewables(results)
    if any(taken in first for taken, _ in FLOWS.values()):
        yield _flexibility(results)
    if "gas_supply_dam3_per_day" in first:
        yield _nomination(results, "gas_supply_dam3_per_day", t("Source"))
    elif results.lead in results.checked:
        yield _nomination(results, "gas_burn_dam3_per_day", t("Plant"))
    for kind in stock_kinds(results):
        if kind.table != "hydro":
            table = (_gas_stores if kind.table == "gas_storage" else _stock_targets)(results, kind)
            yield _with_ranges(results, kind.stock.level, table)
    if "makeup_balance_dam3" in first:
        yield _contracts(results)
    if "power_price_per_mwh" in first:
        yield _prices(results, "power_price_per_mwh", t("Power prices"), t("Bus"), "MWh", bus_sizes(results))
    if "gas_price_per_dam3" in first:
        yield _prices(
            results, "gas_price_per_dam3", t("Gas prices"), t("Node"), "dam³", gas_node_sizes(results)
        )


def _by_block(values: xr.DataArray, unit: str) -> list[Field]:
    """Return a column for each block, where there are several and they fit across a page."""
    blocks = values["block"].values.tolist() if 1 < values.sizes["block"] <= 6 else []
    return [
        (TableColumn(t("Block {block}", block=block), unit), values.sel(block=block), False)
        for block in blocks
    ]


def _target(results: Results, level: str, unit: str) -> list[Field]:
    """Return the columns of a target, and of the range in which the cost is the same."""
    first, labels = results.lead.first_stage, (t("Target"), t("Least"), t("Most"))
    names = dict.fromkeys(with_range(first, level))
    return [(TableColumn(label, unit), first[name], True) for label, name in zip(labels, names, strict=False)]


def _with_ranges(results: Results, level: str, table: DecisionTable) -> DecisionTable:
    """Return a table of targets with the words on their ranges, which the results of version 0.1 lack."""
    if f"least_{level}" not in results.lead.first_stage:
        return table
    return replace(table, note=f"{table.note} {_range_note(results)}".strip(), ranged=True)


def _range_note(results: Results) -> str:
    """Return the sentences on the rule that picks the targets, and on what their ranges mean."""
    note = t(
        "From least to most the cost is the same, for one store at a time, as the others make up for it."
    )
    if slack := results.lead.summary.first_stage.same_cost_within:
        amount = w.about(slack, results.currency)
        note += " " + t(
            "Costs within {amount} count as the same, as training cannot tell them apart.", amount=amount
        )
    if not results.lead.settings.deterministic:
        note += " " + t(
            "Within the ranges, targets keep the reservoirs equally full and other stores near their start. "
            "The simulation may take other levels in them."
        )
    return note


def _reservoirs(results: Results) -> DecisionTable:
    first, hydro, sizes = results.lead.first_stage, results.case.hydro.isel(stage=0), reservoir_sizes(results)
    useful, yields = hydro["max_hm3"] - hydro["min_hm3"], mwh_per_hm3(results.case).isel(stage=0)
    value = first["water_value_per_hm3"]
    fields = [
        (TableColumn(t("Start"), "hm³"), hydro["initial_hm3"], False),
        *_target(results, "storage_hm3", "hm³"),
        (
            TableColumn(t("Full"), style="percent"),
            (first["storage_hm3"] - hydro["min_hm3"]) / useful.where(useful > 0),
            True,
        ),
        (TableColumn(t("Value"), f"{results.currency}/hm³"), value, True),
        (TableColumn(t("Value"), f"{results.currency}/MWh"), value / yields.where(yields > 0), False),
    ]
    note = ts(
        results.step,
        "Targets are for the {step}'s end, and “full” is their share of the useful volume. The value "
        "is the saving from one more hm³ now, also given for each MWh that it yields here and in all "
        "plants downstream.",
    )
    return DecisionTable(t("Reservoir targets"), t("Reservoir"), sizes[sizes > 0], fields, note)


def hydro_output(results: Results) -> DecisionTable:
    """Return the first stage's hydro dispatch, which page one leaves out."""
    first = results.lead.first_stage
    output = block_mean(first["hydro_mw"], first["hours"])
    fields = [
        (TableColumn(t("Average"), "MW"), output, True),
        *_by_block(first["hydro_mw"], "MW"),
        (TableColumn(t("Inflow"), "m³/s"), first["inflow_m3s"], False),
        (TableColumn(t("Spill"), "hm³"), first["spill_hm3"], False),
    ]
    return DecisionTable(
        t("Hydro dispatch"),
        t("Plant"),
        output,
        fields,
        t("Inflow leaves out what comes from plants upstream."),
    )


def _thermal(results: Results) -> DecisionTable:
    first, thermal = results.lead.first_stage, results.case.thermal.isel(stage=0)
    output, capacity = block_mean(first["thermal_mw"], first["hours"]), thermal["max_mw"]
    fields = [
        (TableColumn(t("Average"), "MW"), output, True),
        (TableColumn(t("Loading"), style="percent"), output / capacity.where(capacity > 0), True),
        *_by_block(first["thermal_mw"], "MW"),
    ]
    for name, column in (
        ("backup_mw", TableColumn(t("Backup fuel"), "MW")),
        ("gas_burn_dam3_per_day", TableColumn(t("Gas burnt"), t("dam³/day"))),
    ):
        if name in first and (first[name] > 1e-6).any():
            fields.append((column, block_mean(first[name], first["hours"]), False))
    return DecisionTable(
        t("Thermal dispatch"), t("Plant"), output, fields, t("Loading is average output over capacity.")
    )


def _renewables(results: Results) -> DecisionTable:
    first = results.lead.first_stage
    output, curtailed = (block_mean(first[name], first["hours"]) for name in ("renewable_mw", "curtailed_mw"))
    fields = [
        (TableColumn(t("Average"), "MW"), output, True),
        (TableColumn(t("Curtailed"), "MW"), curtailed, True),
        *_by_block(first["renewable_mw"], "MW"),
    ]
    note = t("Output is what the system takes. The rest of what is available is curtailed.")
    return DecisionTable(t("Renewable output"), t("Plant"), output + curtailed, fields, note)


def _flexibility(results: Results) -> DecisionTable:
    first, parts = results.lead.first_stage, {}
    for table, (taken, given) in FLOWS.items():
        if taken in first:
            flows = xr.Dataset({"taken": first[taken], "given": first.get(given, 0 * first[taken])})
            (dim,) = set(flows.dims) - {"block"}
            parts[t(KINDS[table][0])] = flows.rename({dim: "asset"})
    flows = xr.concat(list(parts.values()), "asset")
    # Names are unique only within a table.
    if flows.indexes["asset"].has_duplicates:
        flows["asset"] = [f"{name} ({kind})" for kind, part in parts.items() for name in part["asset"].values]
    taken_mw, given_mw = (block_mean(flows[way], first["hours"]) for way in ("taken", "given"))
    fields = [
        (TableColumn(t("Takes"), "MW"), taken_mw, True),
        (TableColumn(t("Gives"), "MW"), given_mw, True),
        *_by_block(flows["given"] - flows["taken"], "MW"),
    ]
    note = t("What each takes and gives is an average over all hours. In a block, power taken is negative.")
    return DecisionTable(t("Flexible assets"), t("Asset"), taken_mw, fields, note)


def _nomination(results: Results, variable: str, asset: str) -> DecisionTable:
    first = results.lead.first_stage
    rate = block_mean(first[variable], first["hours"])
    fields = [
        (TableColumn(t("Average"), t("dam³/day")), rate, True),
        (
            TableColumn(t("Week") if results.step == "week" else t("Month"), "dam³"),
            rate * first["hours"].sum() / 24,
            True,
        ),
        *_by_block(first[variable], t("dam³/day")),
    ]
    if "thermal" in rate.dims:
        note = t("The gas that each plant would burn. This study does not say where it comes from.")
        return DecisionTable(
            t("Gas to nominate"), asset, rate[results.case.thermal["gas_node"] != ""], fields, note
        )
    return DecisionTable(
        t("Gas to nominate"), asset, rate, fields, t("For power and all other uses together.")
    )


def _stock_targets(results: Results, kind: StockKind) -> DecisionTable:
    """Return each asset's level at the first stage's start and end, and the value of one more unit."""
    first, stock, unit = results.lead.first_stage, kind.stock, kind.unit
    fields = [
        (TableColumn(t("Start"), unit), kind.assets[stock.initial].isel(stage=0), False),
        *_target(results, stock.level, unit),
        (TableColumn(t("Value"), f"{results.currency}/{unit}"), first[stock.value], True),
    ]
    return DecisionTable(t("{label}: targets", label=t(stock.label)), t("Asset"), kind.sizes, fields)


def _gas_stores(results: Results, kind: StockKind) -> DecisionTable:
    """Return the gas stores' targets, with their mean injection and any spot LNG."""
    first, (*levels, value) = results.lead.first_stage, _stock_targets(results, kind).fields
    injection = block_mean(first["gas_injection_dam3_per_day"], first["hours"])
    fields = [*levels, (TableColumn(t("Injection"), t("dam³/day")), injection, False), value]
    if "lng_spot_dam3" in first:
        spot = first["lng_spot_dam3"]
        fields.append((TableColumn(t("Spot LNG"), "dam³"), spot, bool(spot.any())))
    return DecisionTable(
        t("Gas storage targets"),
        t("Store"),
        kind.assets[kind.stock.maximum].isel(stage=0),
        fields,
        t("A negative injection is a withdrawal."),
    )


def _contracts(results: Results) -> DecisionTable:
    first = results.lead.first_stage
    fields = [
        (TableColumn(t("Gas taken"), "dam³"), first["contract_taken_dam3"], True),
        (TableColumn(t("Of which make-up"), "dam³"), first["makeup_dam3"], False),
        (TableColumn(t("Untaken"), "dam³"), first["contract_untaken_dam3"], True),
        (TableColumn(t("Balance"), "dam³"), first["makeup_balance_dam3"], True),
        (TableColumn(t("Year's minimum left"), "dam³"), first["year_owed_dam3"], False),
    ]
    note = ts(results.step, "Untaken gas is paid for, and adds to the make-up balance at the {step}'s end.")
    return DecisionTable(t("Take-or-pay"), t("Contract"), first["contract_taken_dam3"], fields, note)


def _prices(
    results: Results, variable: str, title: str, asset: str, per: str, sizes: xr.DataArray
) -> DecisionTable:
    first, unit = results.lead.first_stage, f"{results.currency}/{per}"
    fields = [(TableColumn(t("Average"), unit), block_mean(first[variable], first["hours"]), True)]
    if first.sizes["block"] > 1:
        fields.append(
            (TableColumn(t("Dearest block"), unit), first[variable].max("block", skipna=False), True)
        )
    note = ts(
        results.step,
        "The cost of one more {unit} of demand. The average is over the {step}'s hours.",
        unit=per,
    )
    if first[variable].isnull().any():
        note += " " + t("There is no price where no more can be had at any cost.")
    return DecisionTable(title, asset, sizes, fields + _by_block(first[variable], unit), note)
