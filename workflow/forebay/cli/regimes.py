"""Fit regimes and their transitions to a price history, and write them as a layer over a case."""

import argparse
import math
import shlex
from pathlib import Path

from forebay.cli import inspect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the price history, a raw series as `forebay inspect` reads it")
    add("case", type=Path, metavar="CASE", help="the case to extend, which is left as it is")
    add("new_case", type=Path, metavar="NEW_CASE", help="a new or empty folder")
    add(
        "--sets",
        action="append",
        required=True,
        metavar="TABLE.NAME.COLUMN",
        help="a price that follows the regimes, as in gas_supply.lng.cost_per_dam3; may be repeated",
    )
    add("--count", type=int, choices=range(2, 7), default=2, metavar="N", help="2 to 6 regimes (default: 2)")
    add(
        "--factor",
        type=_positive,
        metavar="NUMBER",
        help="use the fitted prices times this; by default each regime scales the case's own prices",
    )
    inspect.add_reading_arguments(parser, repairs=False)


def execute(args: argparse.Namespace) -> int:
    from forebay.importers.price_regimes import write_price_regimes

    source = inspect.source_of(args)
    fitted = write_price_regimes(args.case, args.new_case, source, args.sets, args.count, args.factor)
    print(f"Fitted to {fitted.history.count()} stages, whose mean price is {fitted.history.mean():.5g}:")
    for n, name in enumerate(fitted.names):
        print(
            f"  {name}: mean price {fitted.prices[n]:.5g}; its chance of lasting another stage is "
            f"{fitted.transitions[n, n]:.1%}, and of being the first {fitted.first[n]:.1%}"
        )
    print(f"Wrote {args.new_case}, which extends {args.case}. To plan it:")
    print(f"  forebay run {shlex.quote(str(args.new_case))}")
    return 0


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError("give a number above 0")
    return float(text)
