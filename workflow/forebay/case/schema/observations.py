"""What happened in the periods that earlier plans covered."""

from collections.abc import Iterable

from forebay.case.schema.columns import PERIOD, Column, Table

_MEANS = {"inflow_m3s": "hydro", "power_price_per_mwh": "buses", "gas_price_per_dam3": "gas_nodes"}


def observable(assets: Iterable[Table]) -> dict[str, str]:
    """Return each quantity that can be observed, with the name of the table whose assets have it."""
    return {it.stock.level: it.name for it in assets if it.stock and it.stock.physical} | _MEANS


def observations_table(quantities: Iterable[str]) -> Table:
    """Return the table `observations`, which takes these quantities."""
    return Table(
        "observations",
        "What happened, for [`forebay roll`](roll.md) and to score earlier plans. It is not optimised on.",
        (
            PERIOD,
            Column(
                "quantity",
                "Storage at the period's end, or a mean over the period",
                "text",
                required=True,
                choices=tuple(quantities),
            ),
            Column("name", "The hydro plant, gas store, bus or gas node", "text", required=True),
            Column("value", "In the quantity's unit; empty where not measured", required=True, gaps=True),
            Column(
                "source",
                "Whether it was measured, or assumed from the plan; a measured row wins",
                "text",
                default="observed",
                choices=("observed", "plan"),
            ),
        ),
    )
