"""Signs that a deck's file was cut short, which inewave would read without a word."""

import re

# How many lines of nines close the file's sections.
_TERMINATORS = {
    "sistema.dat": 4,
    "c_adic.dat": 1,
    "agrint.dat": 2,
    "adterm.dat": 1,
    "dsvagua.dat": 1,
    "curva.dat": 2,
    "ghmin.dat": 1,
    "re.dat": 2,
    "ree.dat": 1,
}
NINES = re.compile(r"^ {0,2}9{3,4}\s*$", re.MULTILINE)
_FIRST_VALUE = 22  # the column at which the labels of `dger.dat` give way to numbers
_DATA = re.compile(r"^\s*\d", re.MULTILINE)

# A binary file is a whole number of these: all plants' records, a year of all gauges, or one gauge.
BINARY_SIZES = {
    "hidr.dat": (320 * 792, 600 * 792, 320 * 832, 600 * 832),
    "vazoes.dat": (320 * 4 * 12, 600 * 4 * 12),
    "postos.dat": (20,),
}


def binary_fault(name: str, size: int) -> str | None:
    """Return why a binary file of this size is cut short, or None if it is whole."""
    if all(size % unit for unit in BINARY_SIZES[name]):
        return f"is cut short: {size} bytes are not a whole number of its records"
    return None


def text_fault(name: str, text: str) -> str | None:
    """Return why a text file is cut short, or None if nothing shows that it is."""
    found, needed = len(NINES.findall(text)), _TERMINATORS.get(name, 0)
    if found < needed:
        return f"is cut short: it has {found} of the {needed} lines of nines that close its sections"
    before, last = ["", "", *text.rstrip().split("\n")][-2:]
    if name == "exph.dat" and has_rows(text) and not NINES.match(last):
        return "is cut short: its last plant is not closed by 9999"
    # Neither file need mark its end, but a row of factors is as long as the one before it.
    factors = name == "patamar.dat" and all(re.search(r"\d\.", line) for line in (before, last))
    if (factors and len(last) < len(before.rstrip())) or (name == "dger.dat" and len(last) < _FIRST_VALUE):
        return "is cut short, in the middle of its last row"
    return None


def has_rows(text: str) -> bool:
    """Return whether any line holds more than headings, masks and closing nines."""
    lines = NINES.sub("", text).splitlines()
    return any(_DATA.match(line) or re.search(r"\d\.|\s\d+\s+\d+|;", line) for line in lines)
