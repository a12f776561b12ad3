"""Write the next month's case, or the next week's, from a case and its results."""

import argparse
import shlex
from pathlib import Path

from forebay.cli import check
from forebay.cli.import_ import print_list


def add_arguments(parser: argparse.ArgumentParser) -> None:
    check.add_arguments(parser)
    parser.add_argument("new_case", type=Path, metavar="NEW_CASE", help="a new or empty folder")
    parser.add_argument(
        "--results", type=Path, required=True, metavar="DIR", help="the folder of a finished run of CASE"
    )
    parser.add_argument(
        "--observed",
        type=Path,
        metavar="FILE",
        help="what was measured in CASE's first stage, as a table of period, quantity, name and value",
    )
    parser.add_argument(
        "--regime",
        metavar="NAME",
        help="the regime of NEW_CASE's first stage; by default it is left to chance",
    )


def execute(args: argparse.Namespace) -> int:
    from forebay.ingest.config.read import load_settings
    from forebay.roll.forward import roll

    if assumptions := roll(
        args.case, args.new_case, args.results, args.observed, args.overrides, args.regime
    ):
        print_list("Assumed", assumptions)
    start = load_settings(args.new_case).horizon.start
    print(f"Wrote {args.new_case}, which starts in {start}. To plan it:")
    print(f"  forebay run {shlex.quote(str(args.new_case))}")
    return 0
