"""Finds fonts of the system for the letters that the PDF's own fonts lack, such as those of Chinese."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl
from matplotlib.font_manager import findSystemFonts
from matplotlib.ft2font import FT2Font

# The fonts that come with matplotlib, so that most reports need none from the system.
FONTS = Path(mpl.get_data_path()) / "fonts" / "ttf"
_PREFERRED = ("cjk", "sans", "gothic", "hei", "regular")
_AVOIDED = ("bold", "italic", "oblique", "light", "thin", "black", "mono", "unifont")


@dataclass(frozen=True)
class FontChoice:
    """The fonts that a text needs, and the letters that none has."""

    files: tuple[Path, ...] = ()  # empty where the folder `FONTS` will do
    missing: str = ""


def choose_fonts(text: str) -> FontChoice:
    """Return the fonts for `text`. The system's are searched only for what the bundled ones lack."""
    letters = {it for it in set(text) if not it.isascii() and unicodedata.category(it)[0] in "LNPS"}
    bundled = _real(sorted(FONTS.glob("*.ttf"), key=lambda path: path.stem != "DejaVuSans"))
    _, letters = _cover(letters, bundled)
    if not letters:
        return FontChoice()
    found, letters = _cover(letters, sorted(_real(map(Path, findSystemFonts())), key=_rank))
    return FontChoice((*bundled, *found) if found else (), "".join(sorted(letters)))


def _real(paths: Iterable[Path]) -> list[Path]:
    """Return the fonts without Last Resort, which has a mere box for every letter."""
    return [path for path in paths if "lastresort" not in path.name.lower()]


def _rank(path: Path) -> tuple[int, int, str]:
    name = path.name.lower()
    return sum(word in name for word in _AVOIDED), -sum(word in name for word in _PREFERRED), str(path)


def _cover(letters: set[str], fonts: list[Path]) -> tuple[list[Path], set[str]]:
    """Return those of the fonts, in turn, that add some of the letters, and the letters that are left."""
    used = []
    for path in fonts:
        if not letters:
            break
        try:
            font = FT2Font(str(path))
        except (OSError, RuntimeError):  # damaged, or of bitmaps alone
            continue
        if held := {letter for letter in letters if font.get_char_index(ord(letter))}:
            used.append(path)
            letters = letters - held
    return used, letters
