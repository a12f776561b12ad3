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
    """Return a number with this many decimals, in the language's marks."""
    rules = conventions()
    marks = {ord("."): rules.decimal, ord(","): rules.thousands, ord("-"): "\N{MINUS SIGN}"}
    return f"{value:z,.{decimals}f}".translate(marks)


def _trimmed(value: float, decimals: int) -> str:
    text = fixed(value, decimals)
    return text.rstrip("0").rstrip(conventions().decimal) if decimals else text


def exact(value: float) -> str:
    """Return a setting with the digits that the user gave it."""
    return _trimmed(value, 10)


def decimals_for(value: float, digits: int = 3) -> int:
    """Return the decimals that show `digits` significant digits, but at most three."""
    size = abs(float(f"{value:.{digits}g}"))
    return 0 if size < 5e-4 else min(3, max(0, digits - 1 - math.floor(math.log10(size))))


def number(value: SupportsFloat) -> str:
    """Return a number with at least three significant digits where three decimals allow it."""
    return _trimmed(float(value), decimals_for(float(value)))


def unit_name(unit: str) -> str:
    """Return a unit with its words, such as the `day` of `dam³/day`, in the report's language."""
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
    """Return a divisor and a unit for a table or an axis, preferring `1,200 million` to `1.2 billion`."""
    divisor, (_, word) = _scale(float(largest) / 10)
    return divisor, _of(word, unit)


def _amount(digits: str, last: float, words: tuple[str, str], unit: str) -> str:
    """Return digits with a scale word and unit. The word agrees with `last`, the number before it."""
    word = words[0] if conventions().singular(abs(last)) else words[1]
    return f"{digits} {_of(word, unit)}".strip()


def quantity(value: SupportsFloat, unit: str) -> str:
    """Return a value with its scale word and unit, such as `1.21 billion USD`."""
    divisor, words = _scale(value)
    scaled = float(value) / divisor
    return _amount(number(scaled), round(scaled, decimals_for(scaled)), words, unit)


def about(value: float, unit: str) -> str:
    """Return a quantity to two significant digits, for a figure that is no surer than that."""
    return quantity(float(f"{value:.2g}"), unit)


def interval(low: float, high: float, unit: str) -> str:
    """Return a range such as `1.21 to 1.25 billion USD`, with enough digits to tell the ends apart."""
    divisor, words = _scale(max(abs(low), abs(high)))
    low, high = low / divisor, high / divisor
    decimals = max(decimals_for(high), decimals_for(high - low, 1))
    return _amount(from_to(fixed(low, decimals), fixed(high, decimals)), round(high, decimals), words, unit)


def from_to(first: str, last: str) -> str:
    """Return two texts joined as a range."""
    return conventions().span.format(first, last)


def energy_unit(largest_mwh: SupportsFloat) -> tuple[float, str]:
    """Return a divisor and a unit, MWh, GWh or TWh, for energies up to this one."""
    size = abs(float(largest_mwh))
    return (1e6, "TWh") if size >= 1e7 else (1e3, "GWh") if size >= 1e4 else (1.0, "MWh")


def energy(mwh: SupportsFloat) -> str:
    """Return an energy in MWh, GWh or TWh, as suits its size."""
    divisor, unit = energy_unit(mwh)
    return f"{number(float(mwh) / divisor)} {unit}"


def percent(share: SupportsFloat) -> str:
    """Return a share from 0 to 1 as a percentage. A small risk is never 0%, nor a large one 100%."""
    value = 100 * float(share)
    if 1e-7 < value < 0.05:
        return f"<{fixed(0.1, 1)}%"
    if 99.95 < value < 100 - 1e-7:
        return f">{fixed(99.9, 1)}%"
    return f"{_trimmed(value, 1 if abs(value) < 10 or 99 < value < 100 else 0)}%"


def month_name(month: int, letters: int | None = None) -> str:
    """Return the name of a month, from 1, cut to `letters`. Three are usual in all the languages."""
    return conventions().months.split()[month - 1][:letters]


def start(name: str, letters: int | None = None) -> str:
    """Return a month such as `2027-12`, or a week's first day such as `2027-12-20`, in words."""
    year, month, *day = name.split("-")
    joint = " " if letters else conventions().date_joint
    return joint.join([*(number.lstrip("0") for number in day), month_name(int(month), letters), year])


def _is_week(name: str) -> bool:
    return name.count("-") == 2


def period(name: str) -> str:
    """Return a month or "the week of" a day, in a form that can follow a preposition."""
    return conventions().week.format(start(name)) if _is_week(name) else start(name)


def periods(names: Sequence[str]) -> str:
    """Return a list of months or weeks, in a form that can follow a preposition."""
    if not _is_week(names[0]) or len(names) == 1:
        return listing([period(name) for name in names])
    return conventions().weeks.format(listing([start(name) for name in names]))


def short_period(name: str) -> str:
    """Return a period with its month cut to three letters."""
    return start(name, 3)


def span(names: Sequence[str]) -> str:
    """Return the range from the first month to the last, or from the first week's start to the last's end."""
    last = names[-1]
    if _is_week(last):
        last = str(date.fromisoformat(last) + timedelta(days=6))
    return start(last) if last == names[0] else from_to(start(names[0]), start(last))


def steps(how_many: int, step: str) -> str:
    """Return a length of time in words, such as `3 months`."""
    if step == "week":
        return tn("{n} week", "{n} weeks", how_many, n=fixed(how_many, 0))
    return tn("{n} month", "{n} months", how_many, n=fixed(how_many, 0))


def clip(name: str, most: int = 40) -> str:
    """Return a name cut to fit a sentence or a panel's title. The full tables keep the whole of it."""
    return name if len(name) <= most else f"{name[: most - 1]}…"


def quoted(name: str) -> str:
    """Return a name, clipped, in quotation marks."""
    return f"“{clip(name)}”"


def sentence_case(text: str) -> str:
    """Return the text with a capital first. Unlike `str.capitalize`, this leaves the rest as it is."""
    return text[:1].upper() + text[1:]


def listing(items: Sequence[str], most: int = 4) -> str:
    """Return the items as "a, b and c". If there are over `most`, the last ones are only counted."""
    rules = conventions()
    if len(items) > most:
        items = [*items[: most - 1], rules.others.format(fixed(len(items) - most + 1, 0))]
    *first, last = items
    return f"{', '.join(first)} {rules.conjunction(last)} {last}" if first else last


def table_text(table: ReportTable) -> list[list[str]]:
    """Return the cells as they are printed, by row. Numbers of one unit share their decimals."""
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
    """Return the decimals for three digits of the largest, and at least one if small numbers need it."""
    top = max(sizes, default=0.0)
    return max(decimals_for(top), int(top < 1e4 and any(0.05 <= size < 10 for size in sizes)))
