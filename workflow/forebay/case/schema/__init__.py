"""Every table and column of a case. Reading, `units` attributes and the format's page all come from here.

A new kind of asset needs one more entry in the `ASSETS` of its module.
"""

from dataclasses import replace

from forebay.case.schema import flexibility, gas, gas_trade, power, power_nodes, regimes
from forebay.case.schema.columns import (
    BLOCK,
    LARGEST,
    NAME,
    PERIOD,
    UNLIMITED,
    Column,
    Kind,
    Stock,
    Table,
    link,
)
from forebay.case.schema.observations import observable, observations_table

__all__ = [
    "ASSET_TABLES",
    "CONSTRAINT_VARIABLES",
    "LARGEST",
    "OBSERVATIONS",
    "QUANTITIES",
    "STOCKS",
    "STORAGE_TABLES",
    "STORES",
    "TABLES",
    "UNLIMITED",
    "Column",
    "Kind",
    "Stock",
    "Table",
]

_CONSTRAINTS = Table(
    "constraints",
    "Your own limits on sums of `constraint_terms`. They are soft.",
    (
        NAME,
        Column("min", "Least value of the sum", at_most="max", by_block=True),
        Column("max", "Most value of the sum", by_block=True),
        Column(
            "per",
            "In each block, or for the stage's mean",
            "text",
            default="block",
            choices=("block", "stage"),
        ),
        Column(
            "penalty",
            "Cost of missing by one unit: for an hour under `block`, for a stage under `stage`",
            unit="currency",
            minimum=0,
            when_empty="the penalty",
            cause="other",
        ),
    ),
    dimension="constraint",
)
_ASSETS = (
    *power.ASSETS,
    *flexibility.ASSETS,
    *gas.ASSETS,
    *gas_trade.ASSETS,
    power_nodes.POWER_NODES,
    _CONSTRAINTS,
)

# What a constraint may sum, and the table whose assets have it.
CONSTRAINT_VARIABLES = {
    **dict.fromkeys(("hydro_mw", "turbined_m3s", "spill_hm3", "storage_hm3"), "hydro"),
    **dict.fromkeys(("thermal_mw", "gas_burn_dam3_per_day"), "thermal"),
    "renewable_mw": "renewables",
    "battery_mw": "batteries",
    "pumped_hydro_mw": "pumped_hydro",
    "pump_mw": "pumps",
    "power_to_gas_mw": "power_to_gas",
    **dict.fromkeys(("line_flow_mw", "line_forward_mw", "line_reverse_mw"), "lines"),
    "gas_supply_dam3_per_day": "gas_supply",
    "pipeline_flow_dam3_per_day": "pipelines",
    **dict.fromkeys(("gas_injection_dam3_per_day", "gas_storage_dam3"), "gas_storage"),
}
_CONSTRAINT_TERMS = Table(
    "constraint_terms",
    "What each constraint sums. Variables are those of the results, and a line's flow in either direction.",
    (
        link("constraint", "constraints", "The constraint"),
        Column("variable", "The quantity", "text", required=True, choices=tuple(CONSTRAINT_VARIABLES)),
        Column("asset", "Whose it is", "text", required=True),
        Column("factor", "What it is multiplied by", default=1),
    ),
)
_BLOCK_SHARES = Table(
    "block_shares",
    "Block lengths for the periods in which they differ from `blocks.shares`.",
    (
        PERIOD,
        replace(BLOCK, required=True),
        Column("share", "Share of the period's hours", required=True, above=0, maximum=1),
    ),
    by_stage=True,
)
_CHANGES = Table(
    "changes",
    "Numbers that differ from the asset's table for a time. The later row wins.",
    (
        Column("table", "The asset's table", "text", required=True, choices=tuple(t.name for t in _ASSETS)),
        Column("name", "The asset", "text", required=True),
        Column("column", "Any numeric column of that table but `initial_*`", "text", required=True),
        Column("from", "The first month or day", "period", required=True),
        Column("to", "The last month or day, inclusive", "period", when_empty="the end"),
        Column("month", "Only this calendar month", "integer", when_empty="all", minimum=1, maximum=12),
        replace(BLOCK, description="Only this block; for the limits of lines and constraints"),
        Column(
            "value", "The number, in the column's unit and within its limits", required=True, capacity=True
        ),
        replace(link("regime", "regimes", "Only in this regime", required=False), when_empty="all"),
    ),
)

ASSET_TABLES = {table.name: table for table in _ASSETS}
# Every stock, and those of them that are physical, by the name of the table that declares it.
STOCKS = {table.name: table.stock for table in _ASSETS if table.stock}
STORES = {name: stock for name, stock in STOCKS.items() if stock.physical}
# The tables whose assets `without_storage` can name, besides pipelines with line pack.
STORAGE_TABLES = tuple(dict.fromkeys([*STORES, *(table.name for table in _ASSETS if table.idled_by)]))
# What can be observed, and the table whose assets have it.
QUANTITIES = observable(_ASSETS)
OBSERVATIONS = observations_table(QUANTITIES)
TABLES = {
    table.name: table
    for table in (
        *_ASSETS,
        _CONSTRAINT_TERMS,
        power.HYDRO_PLANES,
        power.THERMAL_FUELS,
        power.THERMAL_SEGMENTS,
        gas.GAS_PLANTS,
        power.DEFICIT_TIERS,
        _BLOCK_SHARES,
        power.DEMAND,
        gas.GAS_DEMAND,
        power.RENEWABLE_OUTPUT,
        power.INFLOWS,
        power.INFLOW_HISTORY,
        regimes.REGIMES,
        regimes.TRANSITIONS,
        _CHANGES,
        OBSERVATIONS,
    )
}
