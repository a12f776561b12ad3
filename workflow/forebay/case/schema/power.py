"""The tables of the power system and its rivers."""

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

_PLANT = link("hydro", "hydro", "The plant")

BUSES = Table(
    "buses",
    "Places where power balances in every block.",
    (
        NAME,
        cost("deficit_cost_per_mwh", "currency/MWh", "Cost of unserved demand that no tier covers"),
        deviation("demand_deviation", "demand"),
        factor("demand_factor", "the bus's demand", "demand"),
        replace(
            amount(
                "carbon_price_per_t",
                "currency/t",
                "What plants here pay for a tonne of CO2",
                cause="fuel_prices",
            ),
            when_empty="that of `case.yaml`",
        ),
        *COORDINATES,
    ),
    dimension="bus",
)
DEFICIT_TIERS = Table(
    "deficit_tiers",
    "Steps in the cost of unserved power. What a bus's tiers leave over costs its `deficit_cost_per_mwh`.",
    (
        link("bus", "buses", "The bus"),
        Column(
            "share",
            "Share of the bus's demand in the block",
            required=True,
            minimum=0,
            maximum=1,
            cause="other",
        ),
        needed("cost_per_mwh", "currency/MWh", "Cost of unserved demand in this tier", cause="other"),
    ),
)
LINES = Table(
    "lines",
    "Lines with a reactance obey the DC power flow; others are controllable.",
    (
        NAME,
        link("from_bus", "buses", "Where forward flow leaves"),
        link("to_bus", "buses", "Where forward flow arrives"),
        replace(capacity("max_mw", "MW", "Limit on what is sent forward"), by_block=True),
        Column(
            "max_reverse_mw",
            "Limit on what is sent back",
            unit="MW",
            copies="max_mw",
            by_block=True,
            minimum=0,
            capacity=True,
        ),
        Column("reactance_pu", "Reactance, on the base `base_mva`", unit="pu", above=0, structural=True),
        amount("resistance_pu", "pu", "Resistance, for the grid losses of `balancing` and `sizing`"),
        LOSS,
        cost("cost_per_mwh", "currency/MWh", "Cost of what is sent, either way", 0),
    ),
    dimension="line",
    ends=("from_bus", "to_bus"),
)
HYDRO = Table(
    "hydro",
    "Hydro plants and their reservoirs. A plant without storage columns is run-of-river.",
    (
        NAME,
        link("bus", "buses", "Where its power goes"),
        link("downstream", "hydro", "Receives turbined and spilled water in the same stage", required=False),
        replace(
            link("spill_to", "hydro", "Receives spilled water, where it takes its own route", required=False),
            when_empty="`downstream`",
        ),
        replace(
            link("reservoir", "hydro", "The row whose reservoir this plant draws on", required=False),
            when_empty="its own",
        ),
        floor("min_hm3", "hm3", "Least storage at a stage's end"),
        capacity("max_hm3", "hm3", "Most storage at a stage's end", 0),
        replace(level("start", "hm3", "Storage before the first stage"), default=0),
        level("end", "hm3", "Least storage after the last stage, buffer included; soft"),
        capacity("max_turbine_m3s", "m3/s", "Most turbined flow"),
        needed("mw_per_m3s", "MW/(m3/s)", "Output for each m3/s turbined"),
        replace(amount("max_mw", "MW", "Most output, where the generators limit it"), capacity=True),
        cost("spill_cost_per_hm3", "currency/hm3", "Cost of spilling", 0),
        amount("min_outflow_m3s", "m3/s", "Least turbined plus spilled flow, as a stage average; soft", 0),
        Column(
            "withdrawal_m3s", "Consumed at the plant; negative where returned; soft", unit="m3/s", default=0
        ),
        replace(
            cost("shortfall_cost_per_hm3", "currency/hm3", "Cost of a missed minimum outflow or withdrawal"),
            when_empty="the penalty",
        ),
        cost("guide_hm3", "hm3", "A minimum storage curve, at each stage's end; soft"),
        replace(
            cost("guide_cost_per_hm3", "currency/hm3", "Cost of each hm3 below it, in each stage"),
            when_empty="the penalty",
        ),
        factor("inflow_factor", "the lateral inflow, but not what the inflow model remembers", "hydrology"),
        Column("evaporation_mm_per_day", "Net evaporation; may be negative", unit="mm/day", default=0),
        replace(amount("area_at_min_km2", "km2", "Surface at least storage", 0), at_most="area_at_max_km2"),
        replace(
            amount("area_at_max_km2", "km2", "Surface at most storage; linear in between"),
            copies="area_at_min_km2",
        ),
        cost(
            "terminal_value_per_hm3", "currency/hm3", "Credit on what is left above `min_hm3` at the end", 0
        ),
    ),
    dimension="hydro",
    ends=("name", "downstream"),
    stock=Stock.measured_in(
        "hm3", level="storage_hm3", value="water_value_per_hm3", label="Storage", holders="Reservoirs"
    ),
)
HYDRO_PLANES = Table(
    "hydro_planes",
    "Output that depends on head. A plant with planes gives at most the least of them.",
    (
        _PLANT,
        Column("mw", "The plane at no storage and no flow", unit="MW", required=True),
        needed("mw_per_hm3", "MW/hm3", "Its slope with the stage's mean storage"),
        needed("mw_per_m3s", "MW/(m3/s)", "Its slope with the block's turbined flow"),
    ),
)
THERMAL = Table(
    "thermal",
    "Thermal plants. One with a `gas_node` burns gas from the gas system, which is paid at the wells.",
    (
        NAME,
        link("bus", "buses", "Where its power goes"),
        Column("fuel", "A label, by which plants can be tied to gas nodes", "text"),
        floor("min_mw", "MW", "Must-run output, on all fuels; soft"),
        capacity("max_mw", "MW", "Most output, on all fuels"),
        amount(
            "ramp_mw_per_h",
            "MW/h",
            "Most change in output from one hour to the next, under `hourly`",
            cause=None,
        ),
        Column(
            "cost_per_mwh",
            "Cost of output, leaving out a gas plant's gas",
            unit="currency/MWh",
            default=0,
            cause="fuel_prices",
        ),
        link("gas_node", "gas_nodes", "Where it takes gas", required=False),
        Column("gas_dam3_per_mwh", "Gas burnt for each MWh", unit="dam3/MWh", above=0, structural=True),
        Column(
            "backup_cost_per_mwh",
            "A gas plant's whole cost on its other fuel",
            unit="currency/MWh",
            cause="fuel_prices",
        ),
        amount("co2_t_per_mwh", "t/MWh", "CO2 emitted on gas, or by a plant that lists no fuels", 0),
        amount("backup_co2_t_per_mwh", "t/MWh", "CO2 emitted on the fuel of `backup_cost_per_mwh`", 0),
    ),
    dimension="thermal",
)
FUELS = Table(
    "fuels",
    "Fuels that plants buy in any amount. Give prices by period in `changes`.",
    (
        NAME,
        needed("price_per_gj", "currency/GJ", "Its price at the plants", cause="fuel_prices"),
        amount("co2_t_per_gj", "t/GJ", "CO2 emitted in burning it", 0),
    ),
    dimension="fuel",
)
THERMAL_FUELS = Table(
    "thermal_fuels",
    "The fuels that a plant may burn, in any mix and beside any gas. Their cost adds to its `cost_per_mwh`.",
    (
        link("thermal", "thermal", "The plant"),
        link("fuel", "fuels", "The fuel"),
        needed("gj_per_mwh", "GJ/MWh", "The plant's net heat rate on this fuel, from 3.6 to 100"),
    ),
)
THERMAL_SEGMENTS = Table(
    "thermal_segments",
    "Convex cost curves. A segment runs from its `above_mw` to the plant's next, and no figure may fall.",
    (
        link("thermal", "thermal", "The plant"),
        needed("above_mw", "MW", "The output at which the segment begins"),
        amount(
            "extra_cost_per_mwh",
            "currency/MWh",
            "Added to the cost of each MWh within the segment",
            0,
            cause="fuel_prices",
        ),
        Column(
            "heat_rate_factor",
            "Multiplies `gj_per_mwh` within the segment; not for gas plants",
            default=1,
            minimum=1,
            maximum=10,
        ),
    ),
)
RENEWABLES = Table(
    "renewables",
    "Wind, solar and other output that cannot be dispatched, only curtailed.",
    (
        NAME,
        link("bus", "buses", "Where its power goes"),
        cost("curtailment_cost_per_mwh", "currency/MWh", "Cost of output not taken", 0),
        deviation("output_deviation", "available output"),
        factor("output_factor", "the available output", "availability"),
    ),
    dimension="renewable",
)
DEMAND = Table(
    "demand",
    "Power demand. A bus with no rows has none; a bus with some needs every stage and block.",
    (PERIOD, BLOCK, link("bus", "buses", "The bus"), needed("mw", "MW", "Power demand", cause="demand")),
    by_stage=True,
)
RENEWABLE_OUTPUT = Table(
    "renewable_output",
    "What each renewable plant can give. One with some rows needs every stage and block.",
    (PERIOD, BLOCK, link("renewable", "renewables", "The plant"), needed("mw", "MW", "Available output")),
    by_stage=True,
)
INFLOWS = Table(
    "inflows",
    "Each period's inflow outcomes, independent between stages.",
    (
        PERIOD,
        Column("outcome", "Any label; needed where a period has several outcomes", "text"),
        Column(
            "probability",
            "Probability of the outcome",
            when_empty="equal",
            minimum=0,
            maximum=1,
            cause="hydrology",
        ),
        _PLANT,
        Column("m3s", "Lateral inflow; may be negative", unit="m3/s", required=True, cause="hydrology"),
    ),
    by_stage=True,
)
INFLOW_HISTORY = Table(
    "inflow_history",
    "Measured inflows, for `inflows.model: historical` and `par`.",
    (
        PERIOD,
        _PLANT,
        Column(
            "m3s",
            "Lateral inflow; empty where not measured",
            unit="m3/s",
            required=True,
            gaps=True,
            cause="hydrology",
        ),
    ),
)

ASSETS = (BUSES, LINES, HYDRO, THERMAL, FUELS, RENEWABLES)
