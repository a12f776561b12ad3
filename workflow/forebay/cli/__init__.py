"""The `forebay` command.

Each subcommand is a module with `add_arguments(parser)` and `execute(args) -> int`, whose docstring is
its help. It imports the library inside `execute`, so that `--help` and `init` start quickly.
"""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence

from forebay.cli import check, fetch, import_, init, inspect, regimes, roll, run
from forebay.errors import InputError, too_long
from forebay.ingest.formats.memory import address_space

COMMANDS = {
    "init": init,
    "check": check,
    "fetch": fetch,
    "import": import_,
    "inspect": inspect,
    "regimes": regimes,
    "run": run,
    "roll": roll,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 on bad input and 1 on anything else."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    args = _parse(list(sys.argv[1:] if argv is None else argv))
    if address_space():  # of which Arrow's allocator would reserve a gigabyte at a time
        os.environ.setdefault("MIMALLOC_ARENA_RESERVE", "64MiB")
    try:
        return int(COMMANDS[args.command].execute(args))
    except InputError as error:
        count = len(error.problems)
        print(f"{error}\n{count} problem{'' if count == 1 else 's'} found.", file=sys.stderr)
        return 2
    except OSError as error:
        if fault := too_long(error):
            print(fault, file=sys.stderr)
            return 2
        print(f"forebay: {error}", file=sys.stderr)
    except MemoryError:
        print("forebay: out of memory. Allow more, or make the case smaller.", file=sys.stderr)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
    return 1


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="forebay", description="Plan the operation of hydro, power and natural gas systems together."
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    # argparse takes an offset such as `-05:00` for a flag, unless it is joined to its own.
    for at in reversed(range(len(words) - 1)):
        if words[at] in ("--timezone", "--missing") and re.match(r"-(?!-\w)", words[at + 1]):
            words[at : at + 2] = ["=".join(words[at : at + 2])]
    end = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
    return parser.parse_args(words[:end], argparse.Namespace(snakemake=words[end + 1 :]))


class _ShowVersion(argparse.Action):
    """Looks the version up only when asked, which takes longer than the rest of the start-up."""

    def __call__(self, parser: argparse.ArgumentParser, *args: object, **kwargs: object) -> None:
        from importlib.metadata import version

        print(f"forebay {version('forebay')}")
        parser.exit()
