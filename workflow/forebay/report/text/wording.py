"""How numbers, periods and lists are written in the report's language. Every rounding is made here."""

import math
import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import SupportsFloat

from forebay.report.document import Cell, ReportTable, TableColumn
from forebay.report.text.language import conventions, tn

NOT_APPLICABLE = "\N{EN DASH}"


def fixed(value: float, decimals: int) -> str:
    rules = conventions()
    marks = {ord("."): rules.decimal, ord(","): rules.thousands, ord("-"): "\N{MINUS SIGN}"}
    return f"{value:z,.{decimals}f}".translate(marks)


def _trimmed(value: float, decimals: int) -> str:
    text = fixed(value, decimals)
    return text.rstrip("0").rstrip(conventions().decimal) if decimals else text


def exact(value: float) -> str:
    """A setting, with the digits that the user gave it."""
    return _trimmed(value, 10)


def decimals_for(value: float, digits: int = 3) -> int:
    """The decimals that show `digits` significant digits, but at most three."""
    size = abs(float(f"{value:.{digits}g}"))
    return 0 if size < 5e-4 else min(3, max(0, digits - 1 - math.floor(math.log10(size))))


def number(value: SupportsFloat) -> str:
    return _trimmed(float(value), decimals_for(float(value)))


def unit_name(unit: str) -> str:
    """A unit with its words, such as the `day` of `dam³/day`, in the report's language."""
    words = conventions().unit_words
    return re.sub(r"\w+", lambda word: words.get(word[0], word[0]), unit)


def printed_unit(unit: str) -> str:
    """Return a unit of the case's tables, such as `dam3/day`, as the report prints it: `dam³/day`."""
    return unit_name(unit.replace("m3", "m³").replace("m2", "m²"))


def _scale(largest: SupportsFloat) -> tuple[float, tuple[str, str]]:
    scales = ((10.0**power, words) for power, words in conventions().scales.items())
    return next((scale for scale in scales if abs(float(largest)) >= scale[0]), (1.0, ("", "")))


def _of(word: str, unit: str) -> str:
    return conventions().scale_joint.join(filter(None, (word, unit_name(unit))))


def scaled_unit(largest: SupportsFloat, unit: str) -> tuple[float, str]:
    """A divisor and a unit for a table or an axis, where `1,200 million` beats `1.2 billion`."""
    divisor, (_, word) = _scale(float(largest) / 10)
    return divisor, _of(word, unit)


def _amount(digits: str, last: float, words: tuple[str, str], unit: str) -> str:
    """The scale word agrees with `last`, the number that is printed before it."""
    word = words[0] if conventions().singular(abs(last)) else words[1]
    return f"{digits} {_of(word, unit)}".strip()


def quantity(value: SupportsFloat, unit: str) -> str:
    divisor, words = _scale(value)
    scaled = float(value) / divisor
    return _amount(number(scaled), round(scaled, decimals_for(scaled)), words, unit)


def about(value: float, unit: str) -> str:
    """To two digits, for a figure that is no surer than that."""
    return quantity(float(f"{value:.2g}"), unit)


def interval(low: float, high: float, unit: str) -> str:
    """`1.21 to 1.25 billion USD`, with enough digits to tell the ends apart."""
    divisor, words = _scale(max(abs(low), abs(high)))
    low, high = low / divisor, high / divisor
    decimals = max(decimals_for(high), decimals_for(high - low, 1))
    return _amount(from_to(fixed(low, decimals), fixed(high, decimals)), round(high, decimals), words, unit)


def from_to(first: str, last: str) -> str:
    return conventions().span.format(first, last)


def energy_unit(largest_mwh: SupportsFloat) -> tuple[float, str]:
    size = abs(float(largest_mwh))
    return (1e6, "TWh") if size >= 1e7 else (1e3, "GWh") if size >= 1e4 else (1.0, "MWh")


def energy(mwh: SupportsFloat) -> str:
    divisor, unit = energy_unit(mwh)
    return f"{number(float(mwh) / divisor)} {unit}"


def percent(share: SupportsFloat) -> str:
    """Never rounds a small risk to none, nor a large one to certainty."""
    value = 100 * float(share)
    if 1e-7 < value < 0.05:
        return f"<{fixed(0.1, 1)}%"
    if 99.95 < value < 100 - 1e-7:
        return f">{fixed(99.9, 1)}%"
    return f"{_trimmed(value, 1 if abs(value) < 10 or 99 < value < 100 else 0)}%"


def month_name(month: int, letters: int | None = None) -> str:
    """January is 1. Three letters are the usual short name in all the languages."""
    return conventions().months.split()[month - 1][:letters]


def start(name: str, letters: int | None = None) -> str:
    """A month, `2027-12`, or the day that names a week, `2027-12-20`, in words."""
    year, month, *day = name.split("-")
    joint = " " if letters else conventions().date_joint
    return joint.join([*(number.lstrip("0") for number in day), month_name(int(month), letters), year])


def _is_week(name: str) -> bool:
    return name.count("-") == 2


def period(name: str) -> str:
    """Reads well straight after a preposition in a message, which `t` contracts where it must."""
    return conventions().week.format(start(name)) if _is_week(name) else start(name)


def periods(names: Sequence[str]) -> str:
    """A list of them, which reads as one does."""
    if not _is_week(names[0]) or len(names) == 1:
        return listing([period(name) for name in names])
    return conventions().weeks.format(listing([start(name) for name in names]))


def short_period(name: str) -> str:
    return start(name, 3)


def span(names: Sequence[str]) -> str:
    """From the first month to the last, or from the first week's first day to the last week's last."""
    last = names[-1]
    if _is_week(last):
        last = str(date.fromisoformat(last) + timedelta(days=6))
    return start(last) if last == names[0] else from_to(start(names[0]), start(last))


def steps(how_many: int, step: str) -> str:
    """A length of time, in months or weeks."""
    if step == "week":
        return tn("{n} week", "{n} weeks", how_many, n=fixed(how_many, 0))
    return tn("{n} month", "{n} months", how_many, n=fixed(how_many, 0))


def clip(name: str, most: int = 40) -> str:
    """A name short enough for a sentence or a panel's title. The full tables keep the whole of it."""
    return name if len(name) <= most else f"{name[: most - 1]}…"


def quoted(name: str) -> str:
    return f"“{clip(name)}”"


def sentence_case(text: str) -> str:
    """Unlike `str.capitalize`, leaves the names inside as they are."""
    return text[:1].upper() + text[1:]


def listing(items: Sequence[str], most: int = 4) -> str:
    rules = conventions()
    if len(items) > most:
        items = [*items[: most - 1], rules.others.format(fixed(len(items) - most + 1, 0))]
    *first, last = items
    return f"{', '.join(first)} {rules.conjunction(last)} {last}" if first else last


def table_text(table: ReportTable) -> list[list[str]]:
    """The cells as they are printed. Numbers of one unit share their decimals across the table."""
    sizes: dict[str, list[float]] = {column.unit: [] for column in table.columns}
    for row in table.rows:
        for column, cell in zip(table.columns, row, strict=True):
            if (
                column.style in ("number", "precise")
                and not isinstance(cell, str | None)
                and math.isfinite(cell)
            ):
                sizes[column.unit].append(abs(cell))
    decimals = {unit: _shared_decimals(found) for unit, found in sizes.items()}

    def text(column: TableColumn, cell: Cell) -> str:
        if isinstance(cell, str):
            return cell
        if cell is None or not math.isfinite(cell):
            return NOT_APPLICABLE
        if column.style == "percent":
            return percent(cell)
        if column.style == "mixed":
            return number(cell)
        if column.style == "precise":
            return fixed(cell, max(0, 6 - int(math.log10(max(1.0, *sizes[column.unit])))))
        return fixed(cell, decimals[column.unit] if column.style == "number" else 0)

    return [[text(*pair) for pair in zip(table.columns, row, strict=True)] for row in table.rows]


def _shared_decimals(sizes: list[float]) -> int:
    """Three digits of the largest, and one decimal at least where small numbers stand among modest ones."""
    top = max(sizes, default=0.0)
    return max(decimals_for(top), int(top < 1e4 and any(0.05 <= size < 10 for size in sizes)))
