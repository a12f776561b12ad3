"""What the penalties of missed requirements add to the means that a figure shows without them."""

from collections.abc import Iterator

from forebay.analysis.results import Results
from forebay.report.document import Cell, ReportTable, TableColumn
from forebay.report.figures.panels import largest, peak
from forebay.report.text import wording as w
from forebay.report.text.language import t, ts

MOST_ROWS = 10


def penalties_apart(results: Results, variable: str, unit: str, names: list[str]) -> Iterator[ReportTable]:
    """Yield a table of those of `names` whose mean of `variable` a penalty moves, if there are any."""
    operation = results.lead.operation
    if (added := operation.get(f"penalty_{variable}")) is None:
        return
    (dim,) = set(added.dims) - {"stage"}
    rows: list[list[Cell]] = []
    for name in largest(abs(added.sel({dim: names})).max("stage"), MOST_ROWS):
        own = added.sel({dim: name})
        period = peak(results, abs(own))[1]
        stage = results.periods.index(period)
        usual = float(operation[variable].sel({dim: name, "statistic": "mean"})[stage])
        count = int((abs(own) > 1e-9).sum())
        rows.append([name, count, w.period(period), usual, usual + float(own[stage])])
    if rows:
        columns = [
            TableColumn(t("Name"), style="text"),
            TableColumn(ts(results.step, "Number of {step}s"), style="count"),
            TableColumn(t("Most in"), style="text"),
            TableColumn(t("Mean without penalties"), unit),
            TableColumn(t("Mean with penalties"), unit),
        ]
        note = t(
            "Only the penalty of a missed requirement can take a price or value beyond the dearest shortage. "
            "There, the figure counts a scenario at the mean of the others, or else at that shortage."
        )
        yield ReportTable(t("The figure above leaves out what penalties add."), columns, rows, note)
