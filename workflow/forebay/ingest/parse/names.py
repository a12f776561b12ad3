"""Puts names and headings into one spelling, and matches them with patterns."""

import re
import unicodedata

_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")

# The words that head a sum, in lower case.
TOTAL = (
    r"(?:sub[ -]?|grand? )?(?:totals?|totais|totale?s?|totaal|totalt|totaux|sum|soma|suma|summe|somme|somma"
    r"|gesamt(?:summe)?|insgesamt|\u0438\u0442\u043e\u0433\u043e|[\u5408\u603b\u7e3d][\u8ba1\u8a08])"
)


def clean(text: str) -> str:
    """Return text in which what looks alike is equal: accents, kinds of space and invisible marks."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _ODD_SPACES.sub(" ", _INVISIBLE.sub("", text)))


def identifier(text: str) -> str:
    """Return a heading or a file's stem as the schema spells it: ` Max MW` becomes `max_mw`."""
    return "_".join(clean(text).casefold().replace("-", " ").split())


def matches(pattern: str, text: str) -> bool:
    """Return whether all of `text` fits `pattern`, in any letter case. Only `*` is special."""
    first, *others = map(re.escape, pattern.casefold().split("*"))
    # Each inner piece takes its first place for good, so that many stars cost no time.
    inner = "".join(f"(?>.*?{piece})" for piece in others[:-1])
    return bool(re.fullmatch(first + inner + (f".*{others[-1]}" if others else ""), text.casefold()))
