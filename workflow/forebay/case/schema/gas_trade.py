"""The terms on which gas is bought and sold: contracts, LNG cargoes and classes of demand."""

from dataclasses import replace

from forebay.case.schema.columns import NAME, Column, Stock, Table, amount, cost, link, needed

GAS_CONTRACTS = Table(
    "gas_contracts",
    "[Take-or-pay terms](gas-assets.md#take-or-pay-contracts) on a source, at its `cost_per_dam3`.",
    (
        NAME,
        link("supply", "gas_supply", "The source; it has at most one contract"),
        amount("monthly_min_dam3", "dam3", "Paid for in each month, taken or not", 0),
        amount("yearly_min_dam3", "dam3", "Paid for in each contract year, taken or not", 0),
        Column("year_starts", "The contract year's first month", "integer", default=1, minimum=1, maximum=12),
        replace(
            amount(
                "initial_paid_dam3",
                "dam3",
                "Paid for in this contract year before the first stage",
                cause="storage",
            ),
            when_empty="on schedule",
            binds="start",
        ),
        replace(
            amount(
                "initial_makeup_dam3",
                "dam3",
                "Paid for and not taken before the first stage",
                0,
                cause="storage",
            ),
            at_most="max_makeup_dam3",
            binds="start",
        ),
        replace(
            amount("max_makeup_dam3", "dam3", "Most make-up balance at a stage's end; the rest lapses"),
            when_empty="no limit",
        ),
        cost("terminal_value_per_dam3", "currency/dam3", "Credit on the make-up balance at the end", 0),
    ),
    dimension="gas_contract",
    stock=Stock(
        level="makeup_balance_dam3",
        value="makeup_value_per_dam3",
        unit="dam3",
        label="Make-up balance",
        holders="Take-or-pay contracts",
        initial="initial_makeup_dam3",
        maximum="max_makeup_dam3",
        physical=False,
        in_gas_system=True,
    ),
)
LNG_CARGOES = Table(
    "lng_cargoes",
    "[Shiploads](gas-assets.md#lng-tanks) for a gas store. Those outside the horizon are passed over.",
    (
        NAME,
        link("store", "gas_storage", "The tank that it fills"),
        Column("arrival", "The month, or a week's first day", "period", required=True),
        needed("volume_dam3", "dam3", "Its size as gas; a m3 of liquid is about 0.6 dam3"),
        needed("cost_per_dam3", "currency/dam3", "Its delivered price", cause="fuel_prices"),
        Column(
            "kind",
            "Bought already, or on offer in any part",
            "text",
            default="scheduled",
            choices=("scheduled", "spot"),
        ),
    ),
    dimension="lng_cargo",
)
GAS_CLASSES = Table(
    "gas_classes",
    "[Parts of a node's non-power demand](gas-assets.md#classes-of-demand). The rest has the node's cost.",
    (
        NAME,
        link("node", "gas_nodes", "The node"),
        Column(
            "share",
            "Share of the node's non-power demand",
            required=True,
            minimum=0,
            maximum=1,
            cause="demand",
        ),
        needed("shortage_cost_per_dam3", "currency/dam3", "Cost of leaving it unserved", cause="other"),
        Column(
            "service",
            "Whether the gas check serves it before the power plants, or after",
            "text",
            default="firm",
            choices=("firm", "interruptible"),
        ),
    ),
    dimension="gas_class",
)

ASSETS = (GAS_CONTRACTS, LNG_CARGOES, GAS_CLASSES)
