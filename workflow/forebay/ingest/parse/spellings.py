"""Reduces units, as people spell them, to a scale and powers of known names. It needs no units library."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

LONGEST = 60
CURRENCIES = (
    "usd us$ $ eur \u20ac gbp \u00a3 brl r$ ars clp cop pen mxn uyu bob cad aud nzd chf dkk nok sek currency"
)

_SCALES = {
    1e3: "thousand thousands mil miles",
    1e6: "million millions mio mn milhao milhoes millon millones",
    1e9: "billion bn bilhao bilhoes",
}
# What each stands for in `forebay.ingest.parse.units`, and its spellings in lower case.
_NAMES = {
    "W": "w watt watts",
    "kW": "kw kwmed kilowatt kilowatts",
    "MW": "mw mwe mwmed mwmedio mwmedios mwavg amw megawatt megawatts",
    "GW": "gw gwe gwmed gwmedio gwmedios gwavg gigawatt gigawatts",
    "W h": "wh",
    "kW h": "kwh",
    "MW h": "mwh",
    "GW h": "gwh",
    "TW h": "twh",
    "MW month": "mwmes mwmonth",
    "J": "j",
    "kJ": "kj",
    "MJ": "mj",
    "GJ": "gj",
    "TJ": "tj",
    "PJ": "pj",
    "kcal": "kcal",
    "Gcal": "gcal",
    "Btu": "btu",
    "MMBtu": "mmbtu dth dekatherm dekatherms",
    "therm": "therm therms",
    "litre": "l litre litres liter liters",
    "m3": "m3 sm3 scm",
    "dam3": "dam3 kcm ksm3 kscm e3m3",
    "hm3": "hm3 mmm3 mmsm3 mmcm mmscm mcm mscm e6m3",
    "km3": "km3 bcm",
    "ft3": "ft3 cf scf",
    "kft3": "mcf mscf",
    "Mft3": "mmcf mmscf",
    "Gft3": "bcf",
    "m3 /s": "m3s cumec cumecs cms",
    "ft3 /s": "cfs cusec cusecs",
    "m3 /day": "m3d",
    "hm3 /day": "mmm3d mcmd mmcmd mmscmd",
    "Mft3 /day": "mmcfd mmscfd",
    "s": "s sec seg second seconds",
    "minute": "minute",
    "h": "h hr hour hours hora",
    "day": "d day days dia",
    "week": "week semana",
    "month": "month mes",
    "year": "y yr year ano",
    "mm": "mm",
    "m": "m",
    "km": "km",
    "inch": "inch inches",
    "mile": "mi",
    "kg": "kg kgco2",
    "tonne": "t tco2 tonne tonnes",
    "knot": "kn kt kts knot knots",
    "mile /h": "mph",
    "km /h": "kmh kph",
    "cm2": "cm2",
    "m2": "m2",
    "hectare": "ha",
    "km2": "km2",
    "bar": "bar bara",
    "bar bar": "bar2",
    "Pa": "pa",
    "hPa": "hpa mbar mb",
    "kPa": "kpa",
    "MPa": "mpa",
    "psi": "psia",
    "degC": "degc celsius",
    "degF": "degf fahrenheit",
    "kelvin": "kelvin degk",
    "pu": "pu",
    "currency": CURRENCIES,
}
_THOUSAND_OR_MILLION = "as M stands for a thousand in some trades and for a million in others"
_UNCLEAR = {
    "mm3": (f"is ambiguous, {_THOUSAND_OR_MILLION}", "Write `1000 m3` or `million m3` in its place"),
    "msm3": (f"is ambiguous, {_THOUSAND_OR_MILLION}", "Write `1000 m3` or `million m3` in its place"),
    "mbtu": (f"is ambiguous, {_THOUSAND_OR_MILLION}", "Write `1000 Btu` or `MMBtu` in its place"),
    "nm3": (
        "is gas at 0 degrees Celsius, which is about 5% denser than at standard conditions",
        "Write `m3` in its place if every gas volume of the case is on that basis, or else convert it",
    ),
}
_ATOMS = {word: name.split() for name, words in _NAMES.items() for word in words.split()}
_FACTORS = {word: scale for scale, words in _SCALES.items() for word in words.split()}
_TOKEN = re.compile(r"\)2|[()/]|10\^[369]|1e[369]|1(?:[., ]?000){1,3}(?!\d)|[a-z$\u20ac\u00a3][a-z$\d]*|\S")
_ALSO_NAMES = {"ha", "mm", "pu", "cf", "j", "kn", "kt", "kts", "pa", "mb"}
_TIMES = {"s", "minute", "h", "day", "week", "month", "year"}


class UnitError(ValueError):
    """A unit that cannot be used.

    `message` is a clause that begins with the unit, and `remedy` a sentence, both without a full stop.
    """

    def __init__(self, message: str, remedy: str) -> None:
        super().__init__(f"{message}. {remedy}.")
        self.message, self.remedy = message, remedy


class UnknownUnitError(UnitError):
    """The text is no unit at all, as against one that is ambiguous or of the wrong kind."""


@dataclass(frozen=True)
class Unit:
    """A unit as a scale times powers of the names that `units.py` defines."""

    scale: float
    powers: tuple[tuple[str, int], ...]


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    """Return the unit that `text` spells. Raises `UnitError` if it is unknown or ambiguous."""
    shown = "".join(letter for letter in text[:LONGEST] if letter.isprintable())
    remedy = "Write it like `MW`, `GWh`, `m3/s`, `hm3`, `1000 m3/day`, `million m3/day` or `MMBtu/day`"
    unknown = UnknownUnitError(f"`{shown}` is not a known unit", remedy)
    if len(text) > LONGEST:
        raise unknown
    scale, sign, unclear = 1.0, 1, None
    terms: list[tuple[str, int]] = []
    groups: list[tuple[int, int]] = []  # for each open bracket: its sign, and its first term
    for token in _TOKEN.findall(_plain(text)):
        if token == "/":
            sign = -(groups[-1][0] if groups else 1)
        elif token == "(":
            groups.append((sign, len(terms)))
        elif token in (")", ")2") and groups:
            sign, first = groups.pop()
            terms += terms[first:] if token == ")2" else []
        elif token in _ATOMS:
            terms += [(name.lstrip("/"), -sign if name[0] == "/" else sign) for name in _ATOMS[token]]
        elif token in _UNCLEAR:
            unclear = _UNCLEAR[token]
        elif token in _FACTORS:
            scale *= _FACTORS[token] ** sign
        elif re.fullmatch(r"10\^\d|1e\d|1[0., ]{3,}", token):
            scale *= 10.0 ** (sign * (int(token[-1]) or token.count("0")))
        else:
            raise unknown
    if unclear:
        raise UnitError(f"`{shown}` {unclear[0]}", unclear[1])
    if groups or not terms:
        raise unknown
    powers = {name: sum(power for other, power in terms if other == name) for name, _ in terms}
    return Unit(scale, tuple(sorted(item for item in powers.items() if item[1])))


def split_unit(header: str) -> tuple[str, str | None]:
    """Return a heading's name, which may be empty, and the unit in its brackets or at its end, if any."""
    header = header.strip()
    for found in reversed(list(re.finditer(r"\[([^][]+)\]|\(((?:[^()]|\([^()]*\))+)\)", header[:300]))):
        if is_unit(unit := (found[1] or found[2]).strip()):
            return " ".join(f"{header[: found.start()]} {header[found.end() :]}".split()).strip("_"), unit
    starts = [0, *(gap.end() for gap in re.finditer(r"[_\s,]+", header))]
    for start in starts[-8:]:
        unit = header[start:]
        # Single letters and numbers are more often part of a name: `zone_w`, `gauge_1000_m3s`.
        tokens = _TOKEN.findall(_plain(unit))
        numbered = unit[:1].isdigit() and (tokens[1:2] != ["m3"] or tokens[-1] == "s")
        names_only = all(token in CURRENCIES.split() or token in _ALSO_NAMES for token in tokens)
        if len(unit) > 1 and not numbered and not names_only and is_unit(unit):
            return header[:start].rstrip("_ ,"), unit
    glued = re.search(r"mwmed$|mwmes$", header, re.IGNORECASE)
    return header, glued and glued[0]


def is_unit(text: str) -> bool:
    """Return whether `text` is meant as the unit of some amount, even if ambiguously. A mere time is not."""
    try:
        return any(name not in _TIMES for name, _ in parse_unit(text).powers)
    except UnitError as error:
        return not isinstance(error, UnknownUnitError)


def _plain(text: str) -> str:
    text = re.sub("10([\u00b3\u2076\u2079])", r"10^\1 ", text)
    text = re.sub(
        r"(?i)(?:[\u00b0\u00ba]|\bdeg(?:rees?)?[ _]?) ?([cfk])(?:elsius|ahrenheit)?\b", r"deg\1", text
    )
    letters = unicodedata.normalize("NFKD", text.casefold())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[a-z)])(?:\^|\*\*)(?=[23])", "", text).replace("_", " ")
    text = re.sub(r"([a-z]+3?)(?:\^|\*\*)?[-\u2212]1\b", r"/\1", text)  # `m3 s-1`, as NetCDF files have it
    text = re.sub(r"\bm(?:\^|\*\*)?[-\u2212]2\b", "/m2", text)
    text = re.sub(r"\b(?:cubic met(?:er|re)s?|metros? cubicos?)\b", "m3", text)
    text = re.sub(r"\b([kmg]w)[ -](?:med|medios?|avg|average)\b", r"\1", text)
    text = re.sub(r"\bmm (?=m3|btu|s?cf)", "mm", text)
    text = re.sub(r"\b(?:per|por)\b", "/", text)
    # Anywhere else, `min` is a minimum.
    text = re.sub(r"/ ?min(?:ut[eo])?s?\b", "/minute", text)
    return re.sub(r"\b(?:de|of)\b|[*\u00b7]|(?<=w)-", " ", text)
