"""Corrects the `benchmark:` files of jobs that the job server ran, where Snakemake saw only the client."""

from contextlib import suppress
from pathlib import Path

from forebay.files import write_text
from forebay.job.record import JobRecord

_UNMEASURED = ("max_vms", "max_uss", "max_pss", "io_in", "io_out")


def correct_benchmark(file: Path, record: JobRecord) -> None:
    """Put the job's own CPU seconds and peak memory in the file, and `NA` for what it did not measure."""
    with suppress(OSError, ValueError):
        header, line = file.read_text(encoding="utf-8").splitlines()
        row = dict(zip(header.split("\t"), line.split("\t"), strict=True)) | dict.fromkeys(_UNMEASURED, "NA")
        row["max_rss"], row["cpu_time"] = f"{record.peak_mb:.2f}", f"{record.cpu_seconds:.2f}"
        row["mean_load"] = f"{100 * record.cpu_seconds / float(row['s']):.2f}"
        write_text(file, header + "\n" + "\t".join(row.values()) + "\n")
