"""Show how a file of raw time series is read, and the case.yaml lines that would use it."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from forebay.case.source import Source

_LISTS = ("time_columns", "name_columns", "value_columns", "missing")
_TEXTS = ("timezone", "sheet", "unit", "encoding", "decimal", "date_order", "stamps", "duplicates", "max_gap")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a file, or a glob in quotes")
    add("--timezone", metavar="ZONE", help="the zone of the file's clock, such as America/Sao_Paulo")
    add(
        "--json",
        action="store_true",
        help="print only each series' count, mean, min, max, first and last, as JSON",
    )
    add(
        "--table",
        choices=("demand", "gas_demand", "renewable_output", "inflow_history"),
        default="demand",
        help="what the series are for, which decides the repairs (default: demand)",
    )
    add_reading_arguments(parser, repairs=True)


def add_reading_arguments(parser: argparse.ArgumentParser, repairs: bool) -> None:
    """Add what says how a file is read and, with `repairs`, how its values are converted and repaired."""
    add = parser.add_argument_group("where the file does not show it, as the keys of case.yaml").add_argument
    add("--sheet", help="the workbook's sheet")
    add("--encoding", help="of text that is neither Unicode nor Windows-1252")
    add("--decimal", choices=("point", "comma"))
    add("--date-order", choices=("day-first", "month-first"))
    add("--stamps", choices=("start", "end"), help="which end of its interval a time marks")
    add("--duplicates", choices=("refuse", "first", "last"), help="which of two values for one time to keep")
    if repairs:
        add("--unit", help="the unit of the values")
        add("--max-gap", type=_count, metavar="STEPS", help="the longest gap to fill")
        add("--keep-zeros", action="store_true", help="take every zero as measured")
        add("--keep-spikes", action="store_true", help="take every spike as measured")
    for flag, what in (("time", "gives the time"), ("name", "names the series"), ("value", "holds values")):
        add(
            f"--{flag}-columns",
            action="append",
            metavar="COLUMN",
            help=f"a column that {what}; may be repeated",
        )
    add("--missing", action="append", metavar="MARK", help="a mark for a missing value; may be repeated")
    add(
        "--where",
        action="append",
        type=_pair,
        metavar="COLUMN=TEXT",
        help="read only such rows; may be repeated",
    )


def source_of(args: argparse.Namespace) -> "Source":
    """Return the keys that the file and the reading arguments stand for."""
    from forebay.case.source import Source

    given: dict[str, Any] = {name: getattr(args, name, None) for name in _TEXTS + _LISTS}
    given |= {"where": dict(args.where or ()) or None}
    given |= {name: True for name in ("keep_zeros", "keep_spikes") if getattr(args, name, False)}
    return Source(
        file=args.file or ".", **{name: value for name, value in given.items() if value is not None}
    )


def execute(args: argparse.Namespace) -> int:
    from forebay.ingest.series.describe import describe, notes_of
    from forebay.ingest.series.read import read_series

    source = source_of(args)
    raw = read_series(Path(), source)
    if args.json:
        found: dict[str, object] = {"series": {name: asdict(it) for name, it in raw.statistics.items()}}
        if notes := notes_of(raw):
            found["notes"] = notes
            print(*(f"Note: {note}" for note in notes), sep="\n", file=sys.stderr)
        print(json.dumps(found, indent=1))
    else:
        print(describe(raw, source, args.table))
    return 0


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("give a whole number of steps, 0 or more")
    return int(text)


def _pair(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("write it as COLUMN=TEXT")
    return column, value
