"""`modif.dat`: each plant's departures from the register.

The records are in free format and either letter case. They are split here, since inewave passes in silence
over those that it does not know.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import Deck
from forebay.importers.newave.hydro.timeline import POST_STUDY

_FILE = "modif.dat"
_VOLUMES = ("VOLMIN", "VOLMAX", "VMAXT", "VMINT", "VMINP")
_DATED = ("VMAXT", "VMINT", "VMINP", "VAZMINT", "CFUGA", "CMONT", "TURBMAXT", "TURBMINT")
# How many numbers follow the keyword, or its date.
_COUNTS = {
    **dict.fromkeys(
        (*_VOLUMES, *_DATED, "USINA", "NUMCNJ", "PRODESP", "TEIF", "IP", "PERDHIDR", "VAZMIN"), 1
    ),
    **dict.fromkeys(("NUMMAQ", "POTEFE", "COEFEVAP"), 2),
    **dict.fromkeys(("VOLCOTA", "COTAREA"), 5),
}
_SPELLINGS = {"POTEF": "POTEFE", "PERDHID": "PERDHIDR", "COTAAREA": "COTAREA"}
_LAST_INDEX = {"NUMMAQ": 5, "POTEFE": 5, "COEFEVAP": 12}


@dataclass(frozen=True)
class Modification:
    """One record of `modif.dat`. `year` and `month` are 0 unless its keyword is dated."""

    keyword: str
    numbers: list[float] = field(default_factory=list)
    percent: bool = False  # of the useful volume; otherwise hm3, dead volume included
    year: int = 0
    month: int = 0


def read_modifications(deck: Deck, draft: CaseDraft) -> dict[int, list[Modification]]:
    """Return the records of each plant by its code, in the file's order."""
    plants: dict[int, list[Modification]] = {}
    current: list[Modification] | None = None
    unused: Counter[str] = Counter()
    for row, line in enumerate((deck.text(_FILE) or "").splitlines()[2:], start=3):
        words = line[:70].upper().replace("'", " ").split()
        if not words or words[0][0] in "&*":
            continue
        keyword = _SPELLINGS.get(words[0], words[0])
        if keyword not in _COUNTS:
            unused[keyword] += 1
            continue
        if keyword in _DATED and words[2:3] == ["PRE"]:
            continue
        try:
            record = _record(keyword, words[1:])
        except (ValueError, IndexError):
            remedy = "Complete or correct the record, or download the deck again"
            raise deck.error(
                _FILE, f"`{line.strip()}` is not a whole {keyword} record", remedy, row
            ) from None
        if keyword == "USINA":
            current = plants.setdefault(int(record.numbers[0]), [])
        elif current is None:
            raise deck.error(_FILE, f"{keyword} belongs to no plant", "Put a USINA record before it", row)
        else:
            current.append(record)
    if unused:
        kinds = ", ".join(f"{keyword} ({count})" for keyword, count in sorted(unused.items()))
        draft.left_out(f"These records of modif.dat are not used: {kinds}.")
    return plants


def _record(keyword: str, words: list[str]) -> Modification:
    year = month = 0
    if keyword in _DATED:
        month, year, words = int(words[0]), POST_STUDY if words[1] == "POS" else int(words[1]), words[2:]
        if not 1 <= month <= 12 or year < 1900:
            raise ValueError
    numbers = [float(words[place].replace("D", "E")) for place in range(_COUNTS[keyword])]
    if not all(map(math.isfinite, numbers)):
        raise ValueError
    if keyword in _LAST_INDEX and not (keyword != "COEFEVAP") <= numbers[1] <= _LAST_INDEX[keyword]:
        raise ValueError
    if keyword in _VOLUMES and words[1][0] not in "H%":
        raise ValueError
    return Modification(keyword, numbers, keyword in _VOLUMES and words[1] == "%", year, month)
