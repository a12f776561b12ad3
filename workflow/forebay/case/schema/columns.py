"""What a column, a stock and a table are, and the kinds of column that several tables share."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

Kind = Literal["text", "number", "integer", "period"]
# What a change in a plan's cost can be put down to, in the order in which the causes are taken.
Cause = Literal["storage", "hydrology", "demand", "fuel_prices", "availability", "other"]
CAUSES: tuple[Cause, ...] = get_args(Cause)

# Larger numbers are slips of the keyboard or of units, and would drown the rest in the solver.
LARGEST = 1e12
# Larger capacities mean "no limit", and are lowered to this.
UNLIMITED = 1e9


@dataclass(frozen=True)
class Column:
    """A column of a case's table: its meaning, unit, default and limits."""

    name: str
    description: str
    kind: Kind = "number"
    unit: str = ""  # `currency` stands for the case's own
    required: bool = False  # the column must be there, and every cell filled
    default: float | str | None = None  # None: not applicable
    copies: str | None = None  # the column that gives the default, stage by stage
    when_empty: str = "-"  # for the docs, where there is no default
    gaps: bool = False  # a cell of a required column may say "not measured"
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None
    at_least: str | None = None  # another column of the same row
    at_most: str | None = None
    binds: Literal["always", "start", "end"] = "always"  # when `at_least` and `at_most` hold
    capacity: bool = False  # may be huge, to mean "no limit"
    structural: bool = False  # whether it is filled decides the asset's equations
    by_block: bool = False  # `changes` may set it for one block, so the case holds it by block
    refers_to: str | None = None
    choices: tuple[str, ...] = ()
    cause: Cause | None = "availability"  # what a change in it counts as; None if no plan depends on it

    @property
    def changeable(self) -> bool:
        return self.kind == "number" and self.binds != "start"

    @property
    def hint(self) -> str:
        """The description, to go within a sentence."""
        return self.description[0].lower() + self.description[1:]

    @property
    def limits(self) -> str:
        """The column's own range in words, or "" if it has none."""
        bounds = {
            "at least": self.minimum,
            "above": self.above,
            "at most": self.maximum,
            "below": self.below,
        }
        return " and ".join(f"{words} {bound:g}" for words, bound in bounds.items() if bound is not None)

    def attrs(self, currency: str) -> dict[str, str]:
        return {"units": self.unit.replace("currency", currency) or "1", "long_name": self.description}


@dataclass(frozen=True)
class Stock:
    """What each asset of a table carries from one stage to the next.

    Rolling, observing, explaining, valuing and reporting all read this declaration.
    """

    level: str  # the result with the level at a stage's end, which also names the state
    value: str  # the result with the saving from one more unit at a stage's start
    unit: str
    label: str  # the level in words, as the report heads it
    holders: str  # the assets in words, in the plural, as they begin a sentence
    # The columns with the level before the first stage, its limits, and its least value after the last.
    initial: str
    maximum: str
    minimum: str | None = None  # None: zero
    final: str | None = None
    # A store's level can be measured, and held still by `without_storage`. A balance of accounts cannot.
    physical: bool = True
    in_gas_system: bool = False  # a study under `gas: check` does not plan it

    @classmethod
    def measured_in(
        cls, unit: str, *, level: str, value: str, label: str, holders: str, in_gas_system: bool = False
    ) -> "Stock":
        """Return a store with the columns `initial_`, `max_`, `min_` and `final_`, each ending in `unit`."""
        initial, maximum, minimum, final = (f"{it}_{unit}" for it in ("initial", "max", "min", "final"))
        return cls(level, value, unit, label, holders, initial, maximum, minimum, final, True, in_gas_system)


@dataclass(frozen=True)
class Table:
    """A table of a case. One with a `dimension` has a row for each asset of its kind."""

    name: str
    description: str
    columns: tuple[Column, ...]
    dimension: str | None = None  # asset tables only
    ends: tuple[str, str] | None = None  # two columns that must differ
    by_stage: bool = False  # rows outside the horizon are passed over
    stock: Stock | None = None
    idled_by: tuple[str, ...] = ()  # the columns that are zero for an asset that `without_storage` names
    planned: bool = True  # False: the stage problems do not depend on it

    def __post_init__(self) -> None:
        stock = self.stock
        own = (stock.initial, stock.maximum, stock.minimum, stock.final) if stock else ()
        if missing := [name for name in (*own, *self.idled_by) if name and name not in self.headings]:
            raise ValueError(f"The table {self.name} declares columns that it lacks: {', '.join(missing)}")
        if stock and self[stock.initial].cause != "storage":
            raise ValueError(f"The column {stock.initial} of {self.name} needs the cause `storage`")
        if stock and not self.dimension:
            raise ValueError(f"The table {self.name} has a stock, so it needs a dimension")

    @property
    def declared_stock(self) -> Stock:
        """The stock of a table that must have one."""
        if self.stock is None:
            raise ValueError(f"The table {self.name} declares no stock")
        return self.stock

    @property
    def file(self) -> str:
        return f"{self.name}.csv"

    @property
    def headings(self) -> list[str]:
        return [column.name for column in self.columns]

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.headings.index(name)]


def link(name: str, table: str, description: str, required: bool = True) -> Column:
    """Return a column that names a row of `table`."""
    return Column(name, description, "text", required=required, refers_to=table)


def amount(
    name: str, unit: str, description: str, default: float | None = None, cause: Cause | None = "availability"
) -> Column:
    """Return an optional column of numbers that are not negative."""
    return Column(name, description, unit=unit, default=default, minimum=0, cause=cause)


def cost(name: str, unit: str, description: str, default: float | None = None) -> Column:
    """Return an optional column of costs or credits other than the price of a fuel."""
    return amount(name, unit, description, default, "other")


def needed(name: str, unit: str, description: str, cause: Cause = "availability") -> Column:
    """Return a required column of numbers that are not negative."""
    return Column(name, description, unit=unit, required=True, minimum=0, cause=cause)


def capacity(name: str, unit: str, description: str, default: float | None = None) -> Column:
    """Return a column of upper limits, which is required unless it has a default."""
    return replace(amount(name, unit, description, default), required=default is None, capacity=True)


def floor(name: str, unit: str, description: str) -> Column:
    """Return a `min_` column, which is zero by default and at most its `max_` column."""
    return replace(amount(name, unit, description, 0), at_most=name.replace("min_", "max_"))


def level(when: Literal["start", "end"], unit: str, description: str) -> Column:
    """Return a stock's `initial_` or `final_` column, which lies within its `min_` and `max_` columns."""
    name = f"initial_{unit}" if when == "start" else f"final_{unit}"
    column = amount(name, unit, description, cause="storage" if when == "start" else "other")
    return replace(column, at_least=f"min_{unit}", at_most=f"max_{unit}", binds=when)


def deviation(name: str, what: str) -> Column:
    """Return a column with the relative standard deviation of `what`."""
    description = f"Standard deviation of {what} in each stage, as a share of it"
    return Column(name, description, default=0, minimum=0, maximum=1, cause="hydrology")


def factor(name: str, what: str, cause: Cause) -> Column:
    """Return a column that multiplies a series, so that `changes` and regimes can move it."""
    return Column(name, f"Multiplies {what}", default=1, minimum=0, maximum=1e6, cause=cause)


NAME = Column("name", "A name, unique within the table", "text", required=True)
COORDINATES = (
    Column("x", "Eastward place on the report's map, such as a longitude", when_empty="laid out", cause=None),
    Column("y", "Northward place on the map, in the unit of `x`", when_empty="laid out", cause=None),
)
LOSS = Column("loss", "Share of what is sent that does not arrive", default=0, minimum=0, below=1)
PERIOD = Column("period", "The month, or a week's first day", "period", required=True)
BLOCK = Column("block", "The load level, from 1", "integer", when_empty="all", minimum=1)
