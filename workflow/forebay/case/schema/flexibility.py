"""The tables of what moves energy in time, uphill, or from power to gas."""

from dataclasses import replace

from forebay.case.schema.columns import NAME, Column, Table, amount, capacity, cost, link

_BUS = link("bus", "buses", "Where it is connected")


def _like_max_mw(name: str, description: str) -> Column:
    return replace(amount(name, "MW", description), copies="max_mw", capacity=True)


_STORE = (
    NAME,
    _BUS,
    capacity("max_mw", "MW", "Most output"),
    _like_max_mw("max_charge_mw", "Most power taken"),
    capacity("max_mwh", "MWh", "What it delivers from full to empty"),
    Column("efficiency", "Share of the energy taken that comes back", required=True, above=0, maximum=1),
    Column(
        "cycles_per_day", "Most full discharges a day, as a stage's mean", default=1, minimum=0, maximum=100
    ),
    cost("cost_per_mwh", "currency/MWh", "Cost of output, such as wear", 0),
)
BATTERIES = Table(
    "batteries",
    "[Batteries](flexibility.md), which move energy within a stage.",
    _STORE,
    dimension="battery",
    idled_by=("max_mw",),
)
PUMPED_HYDRO = Table(
    "pumped_hydro",
    "[Pumped hydro](flexibility.md) in a closed loop. For a plant on a river, see `pumps`.",
    _STORE,
    dimension="pumped_hydro",
    idled_by=("max_mw",),
)
PUMPS = Table(
    "pumps",
    "[Pumps](flexibility.md#pumps) that lift water from one row of `hydro` to another.",
    (
        NAME,
        _BUS,
        link("from_hydro", "hydro", "Where it takes water"),
        link("to_hydro", "hydro", "Where the water arrives"),
        capacity("max_m3s", "m3/s", "Most pumped flow"),
        Column("mw_per_m3s", "Power taken for each m3/s", unit="MW/(m3/s)", required=True, above=0),
        replace(
            amount("max_lifted_hm3_per_day", "hm3/day", "Most water lifted in a day, as a stage's mean"),
            when_empty="only the flow limits it",
        ),
    ),
    dimension="pump",
    idled_by=("max_m3s",),
    ends=("from_hydro", "to_hydro"),
)
FLEXIBLE_LOADS = Table(
    "flexible_loads",
    "[Parts of a bus's demand](flexibility.md#flexible-loads) that can move to other hours of the day.",
    (
        NAME,
        link("bus", "buses", "The bus whose demand includes it"),
        capacity("max_mw", "MW", "Most by which demand falls"),
        _like_max_mw("max_added_mw", "Most by which demand rises, to make up for it"),
        capacity("max_moved_mwh_per_day", "MWh/day", "Most energy moved in a day"),
        cost("cost_per_mwh", "currency/MWh", "Cost of energy moved", 0),
    ),
    dimension="flexible_load",
    idled_by=("max_mw",),
)
POWER_TO_GAS = Table(
    "power_to_gas",
    "[Plants that make gas from power](flexibility.md#power-to-gas).",
    (
        NAME,
        _BUS,
        link("gas_node", "gas_nodes", "Where its gas goes"),
        capacity("max_mw", "MW", "Most power taken"),
        Column(
            "gas_dam3_per_mwh",
            "Gas made from each MWh, as natural gas of the same heat; about 0.055",
            unit="dam3/MWh",
            required=True,
            above=0,
        ),
        cost("cost_per_mwh", "currency/MWh", "Cost for each MWh taken, leaving out the power", 0),
    ),
    dimension="power_to_gas",
)

ASSETS = (BATTERIES, PUMPED_HYDRO, PUMPS, FLEXIBLE_LOADS, POWER_TO_GAS)
