"""What differs between the languages in writing numbers, dates and lists."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Conventions:
    """How one language writes numbers, dates, lists and scale words."""

    decimal: str
    thousands: str
    months: str
    # Between the day, the month and the year of a date in full.
    date_joint: str
    week: str
    weeks: str
    span: str
    # The word for `and`, given the item after it.
    conjunction: Callable[[str], str]
    others: str
    # By power of ten, in the singular and the plural.
    scales: Mapping[int, tuple[str, str]]
    # Whether a number, as it is printed, takes the singular of a scale word.
    singular: Callable[[float], bool]
    # Between a scale word and a unit.
    scale_joint: str
    unit_words: Mapping[str, str] = field(default_factory=dict)
    # Prepositions and the article at the start of `week` or `weeks`, and what they fuse to.
    contractions: Mapping[str, str] = field(default_factory=dict)


def _spanish_and(item: str) -> str:
    word = item.lstrip("“").lower().replace("í", "i")
    return "e" if word.startswith(("i", "hi")) and not word.startswith(("hie", "hia")) else "y"


CONVENTIONS = {
    "en": Conventions(
        decimal=".",
        thousands=",",
        months="January February March April May June July August September October November December",
        date_joint=" ",
        week="the week of {}",
        weeks="the weeks of {}",
        span="{} to {}",
        conjunction=lambda _: "and",
        others="{} others",
        scales={12: ("trillion", "trillion"), 9: ("billion", "billion"), 6: ("million", "million")},
        singular=lambda size: size == 1,
        scale_joint=" ",
    ),
    "pt": Conventions(
        decimal=",",
        thousands=".",
        months="janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
        date_joint=" de ",
        week="a semana de {}",
        weeks="as semanas de {}",
        span="{} a {}",
        conjunction=lambda _: "e",
        others="mais {}",
        scales={12: ("trilhão", "trilhões"), 9: ("bilhão", "bilhões"), 6: ("milhão", "milhões")},
        singular=lambda size: size < 2,
        scale_joint=" de ",
        unit_words={"day": "dia", "year": "ano", "tonnes": "toneladas"},
        contractions={"em a": "na", "de a": "da", "a a": "à", "em as": "nas", "de as": "das", "a as": "às"},
    ),
    "es": Conventions(
        decimal=",",
        thousands=".",
        months="enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        date_joint=" de ",
        week="la semana del {}",
        weeks="las semanas del {}",
        span="{} a {}",
        conjunction=_spanish_and,
        others="{} más",
        scales={12: ("billón", "billones"), 9: ("mil millones", "mil millones"), 6: ("millón", "millones")},
        singular=lambda size: size == 1,
        scale_joint=" de ",
        unit_words={"day": "día", "year": "año", "tonnes": "toneladas"},
    ),
}
