"""Writes what `forebay inspect` prints about a file."""

from collections import Counter

import pandas as pd
import yaml

from forebay.case.source import Source
from forebay.ingest.findings import Repair, listing
from forebay.ingest.series.raw import RawSeries, step_text, time_text
from forebay.ingest.series.repair import SeriesKind, try_repair

_MOST_REPAIRS = 12
# For each table: the entry's name, the kind of repair, the asset, and the unit to suggest.
_TABLES: dict[str, tuple[str, SeriesKind, str, str]] = {
    "demand": ("load", "load", "bus", "MW"),
    "gas_demand": ("gas", "load", "gas node", "dam3/day"),
    "renewable_output": ("output", "renewable", "renewable plant", "MW"),
    "inflow_history": ("flows", "inflow", "hydro plant", "m3/s"),
}


def describe(raw: RawSeries, source: Source, table: str) -> str:
    """Return how the file was read, its statistics, and its repairs if it were used for `table`."""
    index = raw.values.index
    span = f"{time_text(index[0], raw.step)} to {time_text(index[-1], raw.step)}"
    facts = [*raw.description, f"Step: {step_text(raw.step)}", f"Span: {span}, {len(index):,} steps"]
    if raw.step is not None and raw.step < pd.Timedelta(days=1):
        facts.append(f"Zone: {index.tz or 'not known, so times are taken as written (see --timezone)'}")
    repaired, refusals = try_repair(raw, source, _TABLES[table][1])
    parts = [
        _block(source.file, facts),
        _block("Series, before any repair", _statistics(raw)),
        _block(f"Repairs, if used as {table}", _repairs(repaired.repairs)),
    ]
    if refusals:
        lines = [f"{problem.message}. {problem.remedy}." for problem in refusals]
        parts.append(_block("A case would refuse", _shortened(lines)))
    parts.append(
        f"For case.yaml, with `file` given from the case's folder:\n\n{case_lines(raw, source, table)}"
    )
    return "\n\n".join(parts)


def case_lines(raw: RawSeries, source: Source, table: str) -> str:
    """Return an entry of `series` for the file, to be pasted into case.yaml."""
    name, _, asset, unit = _TABLES[table]
    entry = source.model_dump(mode="json", exclude_defaults=True) | {"table": table}
    lines = ["series:", f"  {name}:", *(f"    {line}" for line in _yaml(entry))]
    if not all(raw.units.values()):
        lines.append(f"    # unit: {unit}  # the file does not give the unit; state it here")
    lines.append(f"    columns:  # the name in the file: the {asset} in the case")
    lines += [f"      {line}" for line in _yaml({series: series for series in raw.values.columns})]
    return "\n".join(lines)


def notes_of(raw: RawSeries) -> list[str]:
    """Return all that was assumed or dropped in reading, a sentence for each kind of action."""
    alike: dict[tuple[str, str], list[Repair]] = {}
    for repair in raw.repairs:
        alike.setdefault((repair.kind, repair.action), []).append(repair)
    notes = []
    for (kind, action), repairs in alike.items():
        names = dict.fromkeys(repair.series for repair in repairs if repair.series)
        count = "" if kind == "assumption" else f" ({kind}, {sum(it.count for it in repairs):,} in all)"
        notes.append(f"{listing(names)}{count}: {action}" if names else action)
    return notes


def _yaml(mapping: dict[str, object]) -> list[str]:
    return str(yaml.safe_dump(mapping, sort_keys=False, allow_unicode=True, width=1000)).splitlines()


def _block(title: str, lines: list[str]) -> str:
    return "\n".join([title, *(f"  {line}" for line in lines)])


def _statistics(raw: RawSeries) -> list[str]:
    rows = [["name", "unit", "count", "mean", "min", "max"]]
    for name, found in raw.statistics.items():
        numbers = [f"{x:,.0f}" if abs(x) >= 1e5 else f"{x:,.6g}" for x in (found.mean, found.min, found.max)]
        rows.append([name, raw.units[name] or "?", f"{found.count:,}", *numbers])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.ljust(widths[at]) if at < 2 else cell.rjust(widths[at]) for at, cell in enumerate(row))
        for row in rows
    ]


def _repairs(repairs: tuple[Repair, ...]) -> list[str]:
    lines = []
    # Assumptions concern the whole file, and must not be among the lines that are cut.
    for repair in sorted(repairs, key=lambda repair: repair.kind != "assumption"):
        span = repair.start if repair.start == repair.end else f"{repair.start} to {repair.end}"
        place = ", ".join(filter(None, (repair.series or repair.file, span)))
        lines.append(f"{place} ({repair.kind}): {repair.action}")
    if len(lines) > _MOST_REPAIRS:
        kinds = Counter(repair.kind for repair in repairs)
        return [
            *_shortened(lines),
            "In all: " + ", ".join(f"{kind} {count:,}" for kind, count in kinds.items()),
        ]
    return lines or ["None"]


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_REPAIRS
    return lines[:_MOST_REPAIRS] + [f"and {more:,} more"] * (more > 0)
