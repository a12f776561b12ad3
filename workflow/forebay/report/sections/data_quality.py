"""What reading the input repaired, assumed or found odd."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from forebay.analysis.results import Results
from forebay.report.document import Block, Paragraph, ReportTable, TableColumn
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn

FIELDS = ["file", "series", "kind", "start", "end", "action", "count"]
KINDS = {
    "gap": later("gap"),
    "duplicate": later("duplicate"),
    "false zero": later("false zero"),
    "spike": later("spike"),
    "clock change": later("clock change"),
}
# A longer list is merged in the PDF, where this many rows fill some twenty pages.
MOST_PRINTED = 1000


def input_quality(results: Results) -> Paragraph | None:
    """Return the finding on the input for page one, or None if reading it raised nothing."""
    (repairs, assumptions), warnings, done = _entries(results), results.case.warnings, []
    if len(repairs):
        values, files = int(repairs["count"].sum()), repairs["file"].nunique()
        done.append(
            tn(
                "made {n} repair ({values} in {files})",
                "made {n} repairs ({values} in {files})",
                len(repairs),
                n=w.fixed(len(repairs), 0),
                values=tn("{n} value", "{n} values", values, n=w.fixed(values, 0)),
                files=tn("{n} file", "{n} files", files, n=w.fixed(files, 0)),
            )
        )
    if count := len(assumptions):
        done.append(tn("rested on {n} assumption", "rested on {n} assumptions", count, n=w.fixed(count, 0)))
    if count := len(warnings):
        done.append(tn("raised {n} warning", "raised {n} warnings", count, n=w.fixed(count, 0)))
    if not done:
        return None
    return Paragraph(t("Reading the case {did}: see “Data quality”.", did=w.listing(done)), t("Input."))


def data_quality(results: Results) -> Iterator[Block]:
    """Yield the repairs by file, the assumptions, the warnings, and then every repair."""
    repairs, assumptions = _entries(results)
    if len(repairs):
        yield _by_file(repairs)
    elif results.case.curves.data_vars:
        yield Paragraph(t("The raw series needed no repair."))
    if len(assumptions):
        yield _assumed(assumptions)
    for text in results.case.warnings:
        yield Paragraph(text, t("Warning."))
    if len(repairs):
        whole = _list(t("Every repair"), repairs)
        yield replace(whole, in_print=_merged(repairs)) if len(repairs) > MOST_PRINTED else whole


def _entries(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the repairs, and apart from them the assumptions, which say how a file was read or used."""
    repairs = results.case.repairs
    entries = pd.DataFrame({name: repairs[name].values if name in repairs else [] for name in FIELDS})
    assumed = entries["kind"] == "assumption"
    entries["kind"] = [t(KINDS.get(kind, kind)) for kind in entries["kind"]]
    return entries[~assumed], entries[assumed]


def _by_file(repairs: pd.DataFrame) -> ReportTable:
    groups = repairs.groupby(["file", "kind"], sort=False)
    totals = groups.agg(
        series=("series", "nunique"),
        repairs=("count", "size"),
        total=("count", "sum"),
        longest=("count", "max"),
    )
    totals = totals.reset_index().sort_values("total", ascending=False, kind="stable")
    top, count = totals.iloc[0], int(repairs["count"].sum())
    return ReportTable(
        tn(
            "{n} value was repaired, in {name} ({kind}).",
            "{n} values were repaired; the commonest fault is in {name} ({kind}).",
            count,
            n=w.fixed(count, 0),
            name=w.quoted(top["file"]),
            kind=top["kind"],
        ),
        [
            *(TableColumn(label, style="text") for label in (t("File"), t("Kind"))),
            TableColumn(t("Series"), style="count"),
            TableColumn(t("Repairs"), style="count"),
            TableColumn(t("In all"), t("values"), "count"),
            TableColumn(t("Longest"), t("values"), "count"),
        ],
        totals.to_numpy().tolist(),
        t("The results rest on the repaired values. The files themselves are unchanged."),
    )


def _assumed(assumptions: pd.DataFrame) -> ReportTable:
    """Return the table of assumptions. Many concern a whole file, and have no series, span or count."""
    columns = [
        TableColumn(label, style="text")
        for label in (t("File"), t("Series"), t("From"), t("To"), t("Assumption"))
    ]
    rows = assumptions.drop(columns="kind").to_numpy().tolist()
    cells = [[cell or None for cell in row] for row in rows]
    return ReportTable(
        t("What was assumed"), [*columns, TableColumn(t("Count"), style="count")], cells, compact=True
    )


def _list(title: str, repairs: pd.DataFrame, note: str = "") -> ReportTable:
    columns = [
        TableColumn(label, style="text")
        for label in (t("File"), t("Series"), t("Kind"), t("From"), t("To"), t("Action"))
    ]
    rows = repairs[FIELDS].to_numpy().tolist()
    return ReportTable(title, [*columns, TableColumn(t("Values"), style="count")], rows, note, compact=True)


def _merged(repairs: pd.DataFrame) -> ReportTable:
    def actions(texts: "pd.Series[str]") -> str:
        return (
            str(texts.iloc[0]) if texts.nunique() == 1 else t("For example: {action}", action=texts.iloc[0])
        )

    merged = repairs.groupby(["file", "series", "kind"], sort=False).agg(
        start=("start", "min"), end=("end", "max"), action=("action", actions), count=("count", "sum")
    )
    note = t(
        "Each row runs from its first repair to its last. The HTML report lists all {n}.",
        n=w.fixed(len(repairs), 0),
    )
    return _list(t("Repairs, merged by series and kind"), merged.reset_index(), note)
