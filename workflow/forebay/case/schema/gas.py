"""The tables of the gas system."""

from dataclasses import replace

from forebay.case.schema.columns import (
    BLOCK,
    COORDINATES,
    LOSS,
    NAME,
    PERIOD,
    Column,
    Stock,
    Table,
    amount,
    capacity,
    cost,
    deviation,
    factor,
    floor,
    level,
    link,
    needed,
)

GAS_NODES = Table(
    "gas_nodes",
    "Places where gas balances.",
    (
        NAME,
        cost("shortage_cost_per_dam3", "currency/dam3", "Cost of unserved gas; needed where there is demand"),
        Column(
            "reference_price_per_dam3",
            "What gas plants pay under `gas: check`",
            unit="currency/dam3",
            cause="fuel_prices",
        ),
        replace(amount("min_bar", "bar", "Least absolute pressure"), at_most="max_bar"),
        Column("max_bar", "Most absolute pressure", unit="bar", above=0),
        amount(
            "demand_dam3_per_day",
            "dam3/day",
            "Steady non-power demand, where no rows or series give any",
            cause="demand",
        ),
        deviation("demand_deviation", "non-power demand"),
        factor("demand_factor", "the non-power demand", "demand"),
        Column(
            "balance",
            "Whether gas balances in each block, or only over the stage",
            "text",
            when_empty="`blocks.gas_balance`",
            choices=("block", "stage"),
        ),
        *COORDINATES,
    ),
    dimension="gas_node",
)
GAS_SUPPLY = Table(
    "gas_supply",
    "Fields, imports and LNG terminals.",
    (
        NAME,
        link("node", "gas_nodes", "Where its gas enters"),
        floor("min_dam3_per_day", "dam3/day", "Must-take rate; soft"),
        capacity("max_dam3_per_day", "dam3/day", "Most rate"),
        Column(
            "cost_per_dam3", "Cost of gas taken", unit="currency/dam3", required=True, cause="fuel_prices"
        ),
        deviation("supply_deviation", "both rates"),
    ),
    dimension="gas_supply",
)
PIPELINES = Table(
    "pipelines",
    "Links between gas nodes.",
    (
        NAME,
        link("from_node", "gas_nodes", "Where forward flow leaves"),
        link("to_node", "gas_nodes", "Where forward flow arrives"),
        capacity("max_dam3_per_day", "dam3/day", "Limit on what is sent forward"),
        capacity("max_reverse_dam3_per_day", "dam3/day", "Limit on what is sent back", 0),
        LOSS,
        Column(
            "weymouth_k",
            "Flow squared over the drop in pressure squared",
            when_empty="from the pipe's size",
            unit="(dam3/day)2/bar2",
            above=0,
            structural=True,
        ),
        Column("max_compression", "Most ratio of inlet pressure to that of `from_node`", minimum=1),
        Column(
            "compressor_fuel",
            "Gas burnt at `from_node`, as a share of forward flow",
            default=0,
            minimum=0,
            below=0.5,
        ),
        Column("length_km", "The pipe's length", unit="km", above=0, structural=True),
        Column("diameter_mm", "Its inner diameter", unit="mm", above=0, structural=True),
        Column("roughness_mm", "The roughness of its wall", unit="mm", default=0.02, above=0),
        Column(
            "line_pack_share",
            "Usable share of the [line pack](gas-assets.md#line-pack) between its ends' pressure limits",
            default=0,
            minimum=0,
            maximum=1,
        ),
        Column(
            "line_pack_cycle_days",
            "The time in which line pack can fill and empty once",
            when_empty="a stage",
            unit="day",
            minimum=0.1,
        ),
    ),
    dimension="pipeline",
    ends=("from_node", "to_node"),
)
GAS_STORAGE = Table(
    "gas_storage",
    "[Gas stores and LNG tanks](gas-assets.md#stores).",
    (
        NAME,
        link("node", "gas_nodes", "Where it injects and withdraws"),
        floor("min_dam3", "dam3", "Least storage at a stage's end: the base gas, or a tank's heel"),
        capacity("max_dam3", "dam3", "Most storage at a stage's end"),
        replace(level("start", "dam3", "Storage before the first stage"), required=True),
        level("end", "dam3", "Least storage after the last stage, buffer included; soft"),
        capacity("max_injection_dam3_per_day", "dam3/day", "Most rate into the store"),
        capacity("max_withdrawal_dam3_per_day", "dam3/day", "Most rate out of the store"),
        Column(
            "cycle",
            "One net rate for the whole stage, or one for each block",
            "text",
            default="stage",
            choices=("stage", "block"),
        ),
        cost(
            "terminal_value_per_dam3",
            "currency/dam3",
            "Credit on what is left above `min_dam3` at the end",
            0,
        ),
        cost("injection_cost_per_dam3", "currency/dam3", "Cost of gas taken from the node", 0),
        cost("withdrawal_cost_per_dam3", "currency/dam3", "Cost of gas delivered to the node", 0),
        replace(LOSS, name="injection_loss", description="Share of what is injected that is not stored"),
        replace(LOSS, name="withdrawal_loss", description="Share of what is drawn that is not delivered"),
        replace(LOSS, name="boil_off_per_day", description="Share of the gas above `min_dam3` lost in a day"),
        Column(
            "withdrawal_at_min",
            "Share of the most withdrawal left at `min_dam3`",
            default=1,
            minimum=0,
            maximum=1,
        ),
        Column(
            "injection_at_max",
            "Share of the most injection left at `max_dam3`",
            default=1,
            minimum=0,
            maximum=1,
        ),
        Column(
            "cycle_days",
            "The time in which it can fill and empty once",
            when_empty="only the rates limit it",
            unit="day",
            minimum=0.1,
        ),
    ),
    dimension="gas_storage",
    stock=Stock.measured_in(
        "dam3",
        level="gas_storage_dam3",
        value="gas_storage_value_per_dam3",
        label="Gas storage",
        holders="Gas stores",
        in_gas_system=True,
    ),
    idled_by=("max_injection_dam3_per_day", "max_withdrawal_dam3_per_day"),
)
GAS_PLANTS = Table(
    "gas_plants",
    "Ties thermal plants whose cost includes their fuel to gas nodes. The later row wins.",
    (
        Column("plant", "The plant's name, in any letter case; `*` is any text", "text", when_empty="any"),
        Column("fuel", "The plant's `fuel`, matched in the same way", "text", when_empty="any"),
        Column("bus", "The plant's `bus`, matched in the same way", "text", when_empty="any"),
        link("gas_node", "gas_nodes", "Where they take gas; empty leaves them untied", required=False),
        Column("gas_dam3_per_mwh", "Gas burnt for each MWh", unit="dam3/MWh", above=0),
        replace(
            amount(
                "gas_cost_per_dam3",
                "currency/dam3",
                "The gas price that their `cost_per_mwh` includes",
                cause="fuel_prices",
            ),
            when_empty="the node's reference price",
        ),
        Column(
            "if_unmatched", "Where no plant fits the row", "text", default="warn", choices=("warn", "ignore")
        ),
    ),
)
GAS_DEMAND = Table(
    "gas_demand",
    "Non-power gas demand, in place of the node's steady one. A node with rows needs every stage and block.",
    (
        PERIOD,
        BLOCK,
        link("node", "gas_nodes", "The node"),
        needed("dam3_per_day", "dam3/day", "Gas demand other than for power", cause="demand"),
    ),
    by_stage=True,
)

ASSETS = (GAS_NODES, GAS_SUPPLY, PIPELINES, GAS_STORAGE)
