"""The table of units that `balancing` controls."""

from dataclasses import replace

from forebay.case.schema.columns import NAME, Column, Table, amount, floor, link


def _converter(side: str, what: str) -> tuple[Column, ...]:
    rise = f"{side}_ramp_mw_per_h"
    initial = amount(f"initial_{side}_mw", "MW", f"Power {what} in the step before the first")
    return (
        floor(f"min_{side}_mw", "MW", f"Least power {what}"),
        amount(f"max_{side}_mw", "MW", f"Most power {what}", 0),
        Column(
            f"{side}_efficiency", f"Of the conversion of power {what}", default=1, minimum=0.01, maximum=1
        ),
        replace(amount(rise, "MW/h", f"Fastest rise in power {what}"), when_empty="no limit"),
        replace(amount(f"{side}_ramp_down_mw_per_h", "MW/h", "Its fastest fall"), copies=rise),
        replace(initial, when_empty="free", at_most=f"max_{side}_mw", binds="start"),
    )


def _weight(name: str, what: str) -> Column:
    return amount(f"{name}_weight", "", f"Quadratic cost: weight on the square of {what}", 0)


def _price(name: str, what: str) -> Column:
    return Column(name, f"Money cost: {what}", unit="currency/MWh", default=0)


_STORE = (
    amount("capacity_mwh", "MWh", "What it can store", 0),
    replace(
        amount("initial_mwh", "MWh", "Level at the start; needed with a capacity"),
        at_least="steady_mwh",
        at_most="capacity_mwh",
        binds="start",
    ),
    Column(
        "self_discharge",
        "Rate of loss for each hour, as a share of the level above `steady_mwh`",
        default=0,
        minimum=0,
        maximum=10,
    ),
    replace(
        amount("steady_mwh", "MWh", "The level at which nothing is lost, and the lowest allowed", 0),
        at_most="capacity_mwh",
    ),
)
_PROCESS = (
    Column(
        "process",
        "What it exchanges with the world outside the grid",
        "text",
        default="none",
        choices=("none", "supply", "demand"),
    ),
    Column("profile", "The entry of `profiles` that drives the process", "text"),
    amount("profile_scale", "", "Multiplies `profile` and `forecast`", 1),
    Column("forecast", "The entry of `profiles` that the controller expects in its place", "text"),
    amount(
        "process_mw", "MW", "A constant that drives the process. With no profile either, it is controllable"
    ),
    replace(amount("max_process_mw", "MW", "Limit on a controllable process"), when_empty="no limit"),
    Column("curtailable", "Whether a driven process may be cut", "text", default="no", choices=("no", "yes")),
)
_COSTS = (
    replace(
        amount("target_mwh", "MWh", "Quadratic cost: the level to keep"),
        when_empty="`initial_mwh`",
        at_most="capacity_mwh",
    ),
    _weight("level", "the distance from `target_mwh`, as a share of the capacity"),
    _weight("gen", "MW fed in"),
    _weight("load", "MW drawn"),
    _weight("process", "a controllable process's MW"),
    _weight("waste", "MW curtailed or not served"),
    _weight("gen_change", "the change in MW fed in, from step to step"),
    _weight("load_change", "the change in MW drawn"),
    _price("gen_cost_per_mwh", "of energy fed in"),
    _price("load_cost_per_mwh", "of energy drawn"),
    _price("process_cost_per_mwh", "of a controllable process, such as fuel; negative for a revenue"),
    Column("price", "Money cost: a profile that a controllable supply pays, or such a demand earns", "text"),
    replace(
        amount("waste_cost_per_mwh", "currency/MWh", "Money cost: of energy curtailed or not served"),
        when_empty="0; for a demand, the bus's deficit cost",
    ),
    amount("ramp_cost_per_mw", "currency/MW", "Money cost: of a change in power, up or down", 0),
    amount("stored_value_per_mwh", "currency/MWh", "Money cost: the worth of what a look-ahead leaves", 0),
)
POWER_NODES = Table(
    "power_nodes",
    "Units described by the [power node equation](balancing.md), for `balancing`.",
    (
        NAME,
        link("bus", "buses", "Where it is connected"),
        *_converter("gen", "fed in"),
        *_converter("load", "drawn"),
        Column("converters", "With 1, it never feeds in and draws at once", default=1, minimum=1, maximum=2),
        *_STORE,
        *_PROCESS,
        *_COSTS,
        amount("inertia_s", "s", "Inertia constant while it runs, on the larger of its two limits", 0),
        Column("droop", "Share of the frequency whose loss calls for its whole rating", above=0, maximum=1),
    ),
    dimension="power_node",
    planned=False,
)
