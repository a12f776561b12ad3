"""States the sizes past which a file is refused. Ten years of hours for 100 buses are 9 million values."""

from forebay.errors import InputError, Problem

MOST_BYTES = 2_000_000_000  # of a file, and of what a workbook or a Parquet file unpacks to
MOST_CELLS = 100_000_000
MOST_SHEET_CELLS = 30_000_000  # in the rectangle from A1 to the last filled row and column

SPLIT_IT = "Keep only the years and columns that are needed, or split it into several files"


def require_within(file: str, count: int, most: int, what: str, remedy: str = SPLIT_IT) -> None:
    """Raise `InputError` if `count` exceeds `most`. `what` has a `{}` for the count, as in `has {} bytes`."""
    if count > most:
        raise InputError([Problem(file, f"{what.format(f'{count:,}')}, and the limit is {most:,}", remedy)])
