"""States the sizes past which input is refused. Ten years of hours for 100 buses are 9 million values."""

from forebay.errors import InputError, Problem

MOST_BYTES = 2_000_000_000  # of a file, and of what a workbook or a Parquet file unpacks to
MOST_CELLS = 100_000_000
MOST_COLUMNS = 10_000
MOST_SHEET_CELLS = 30_000_000  # in the rectangle from A1 to the last filled row and column
MOST_SHEET_TEXT = 200_000_000  # bytes, with a shared string counted in each cell that shows it
LONGEST_CELL = 131_072  # characters, as Python's reader of CSV files has it
LONGEST_NAME = 1000  # characters, in a table
MOST_FILES = 10_000
MOST_SERIES = 20_000

MOST_YAML_TEXT = 2_000_000  # characters of a `case.yaml`, also once its aliases are written out
LONGEST_YAML_VALUE = 20_000
MOST_YAML_NODES = 100_000
MOST_YAML_DEPTH = 30
MOST_KEY_FAULTS = 200
MOST_LAYERS = 30
MOST_STUDIES = 1000
MOST_BLOCKS = 1000
MOST_CASE_VALUES = 20_000_000  # of one array of a case, such as stages x blocks x assets

SPLIT_IT = "Keep only the years and columns that are needed, or split it into several files"


def require_within(file: str, count: int, most: int, what: str, remedy: str = SPLIT_IT) -> None:
    """Raise `InputError` if `count` exceeds `most`. `what` has a `{}` for the count, as in `has {} bytes`."""
    if count > most:
        raise InputError([Problem(file, f"{what.format(f'{count:,}')}, and the limit is {most:,}", remedy)])


def require_few_columns(file: str, count: int) -> None:
    """Raise `InputError` if a table has too many columns."""
    remedy = "Keep only the columns that are needed, or write a row for each time and name"
    require_within(file, count, MOST_COLUMNS, "has {} columns", remedy)
