"""Run a case to its report. What follows `--` goes to Snakemake."""

import argparse
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from forebay.cli import check
from forebay.errors import InputError, Problem
from forebay.files import file_in_the_way
from forebay.runs.layout import PROFILE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    check.add_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: results/<case>/<start>")
    parser.add_argument("--cores", type=_cores, default="all", metavar="N", help="default: all")
    parser.add_argument("--no-report", action="store_true", help="stop at summary.json")
    parser.add_argument("--profile", metavar="NAME", help="slurm, or the folder of a Snakemake profile")
    parser.add_argument("--mpi-ranks", type=_ranks, metavar="N", help="train each study on N MPI ranks")
    parser.add_argument("--mpi-launcher", metavar="COMMAND", help="default: mpiexec, or srun with slurm")


def execute(args: argparse.Namespace) -> int:
    from forebay.cli.launch import launch
    from forebay.ingest.config.read import load_settings
    from forebay.runs.config import SHIPPED_ALERTS, Entry, check_entry, with_alerts
    from forebay.runs.fetching import fetch_missing
    from forebay.runs.launcher import Mpi
    from forebay.runs.run import Run, default_output

    extra = [*_profile(args.profile), *args.snakemake]
    mpi = None
    if args.mpi_ranks:
        launcher = args.mpi_launcher or ("srun" if args.profile == "slurm" else "mpiexec")
        source = "--mpi-launcher" if args.mpi_launcher else "--mpi-ranks"
        mpi = Mpi(ranks=args.mpi_ranks, launcher=launcher).checked(source)
    elif args.mpi_launcher is not None:
        raise InputError([Problem("--mpi-launcher", "the number of ranks is missing", "Add --mpi-ranks N")])
    entry = Entry(path=args.case, set=args.overrides)
    try:
        settings = with_alerts(load_settings(args.case, args.overrides), SHIPPED_ALERTS)
    except InputError:
        check_entry(entry)  # lists the tables' faults along with these
        raise
    if not {"-n", "--dry-run", "--dryrun"}.intersection(args.snakemake):
        fetch_missing(args.case, settings)
    out = (args.out or default_output(args.case, settings)).resolve()
    run = Run(args.case.resolve(), settings, out, with_report=not args.no_report)
    run.require_apart("--out")
    if blocker := file_in_the_way(out):
        raise InputError([Problem("--out", f"{blocker} is a file", "Name a folder")])
    try:
        checked = run.was_checked()
    except OSError:
        check_entry(entry)  # says which file cannot be read
        raise
    if not checked:
        check_entry(entry)
        run.record_check()
    for warning in run.warnings + run.damage_warnings():
        print(warning, file=sys.stderr)
    return launch(run, args.overrides, args.cores, extra, mpi)


def _profile(name: str | None) -> list[str]:
    """Snakemake's arguments for it, with a path that holds in the output folder too."""
    if name is None:
        return []
    folder = PROFILE.with_name(name) if name == "slurm" else Path(name)
    if not any(folder.glob("*.yaml")):
        raise InputError(
            [Problem("--profile", f"{name} holds no profile", "Give slurm, or a profile's folder")]
        )
    if name == "slurm" and find_spec("snakemake_executor_plugin_slurm") is None:
        remedy = "Install Forebay with the extra `slurm`"
        raise InputError([Problem("--profile", "Snakemake's plugin for Slurm is missing", remedy)])
    if name == "slurm" and shutil.which("sbatch") is None:
        raise InputError([Problem("--profile", "sbatch cannot be found", "Run this on a login node")])
    return [f"--profile={folder.resolve()}"]


def _ranks(text: str) -> int:
    if not (text.isdecimal() and int(text) > 1):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 1")
    return int(text)


def _cores(text: str) -> str:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number above 0 nor 'all'")
    return text
