"""Checks the routes of water: shared reservoirs, spillways, and loops."""

from graphlib import CycleError, TopologicalSorter

from forebay.errors import Problem, quote
from forebay.ingest.tables.assets import Assets
from forebay.ingest.tables.rows import Rows

_OF_A_RESERVOIR = ("max_hm3", "area_at_max_km2", "spill_cost_per_hm3", "terminal_value_per_hm3", "guide_hm3")


def check_rivers(hydro: Assets) -> None:
    """Report wrongly shared reservoirs, and cascades that form a loop."""
    if hydro.rows.filled("reservoir").any():
        _check_shared(hydro)
    _check_loops(hydro.rows)


def _check_shared(hydro: Assets) -> None:
    rows = hydro.rows
    rows.flag(rows["reservoir"] == rows["name"], "reservoir", "is this row itself", "Leave it empty")
    rows.flag(
        rows.filled("reservoir") & rows.filled("reservoir")[rows.named_or_own("reservoir")],
        "reservoir",
        "draws on another row's reservoir itself",
        "Name the row that holds the storage",
    )
    draws = rows.filled("reservoir")
    given = {column: (hydro[column] > 0).any(axis=0) for column in _OF_A_RESERVOIR}
    for column, filled in (given | {"spill_to": rows.filled("spill_to")}).items():
        message = "belongs to a reservoir, but this plant draws on another row's"
        rows.flag(draws & filled, column, message, "Give it for the row that `reservoir` names")


def _check_loops(hydro: Rows) -> None:
    own = hydro.named_or_own("reservoir")
    routes = {
        (int(own[row]), int(own[target])): (row, column)
        for column in ("spill_to", "downstream")
        for row, target in enumerate(hydro.positions(column, hydro["name"]))
        if target >= 0
    }
    problems: list[Problem] = []
    while loop := _loop(list(routes)):
        row, column = routes.pop((loop[-2], loop[-1]))
        names = " -> ".join(quote(hydro["name"][place]) for place in loop)
        remedy = f"Leave `{column}` empty for the last plant on the river"
        problems.append(hydro.problem(row, column, f"the cascade is a loop: {names}", remedy))
    hydro.findings.add_alike(problems, len(problems))


def _loop(routes: list[tuple[int, int]]) -> list[int]:
    """Return some loop, from its first row back to that row, or an empty list."""
    rivers: TopologicalSorter[int] = TopologicalSorter()
    for above, below in routes:
        rivers.add(below, above)
    try:
        rivers.prepare()
    except CycleError as error:
        loop = list(error.args[1][:-1])
        first = loop.index(min(loop))
        return loop[first:] + loop[: first + 1]
    return []
