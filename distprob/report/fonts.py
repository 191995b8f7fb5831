"""Fallback fonts, for names in a script that Matplotlib's own font lacks."""

from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_REGULAR = 400  # a font's weight


def cover(figure: Figure) -> list[str]:
    """Give the figure's texts the fonts that they need. Returns the characters that none has."""
    texts = figure.findobj(Text)
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    wanted = {char for text in texts for char in text.get_text() if char.isprintable()}
    missing, families = wanted - _of(usual, wanted), list[str]()
    for font in _installed() if missing else ():
        if found := _of(font, missing):
            font_manager.fontManager.addfont(str(font.fname))  # its list may be older than the font
            missing, families = missing - found, [*families, font.family_name]
        if not missing:
            break
    for text in texts if families else ():
        text.set_fontfamily([*text.get_fontfamily(), *families])
    return sorted(missing)


def _of(font: FT2Font, characters: set[str]) -> set[str]:
    return {char for char in characters if font.get_char_index(ord(char))}


def _installed() -> Iterator[FT2Font]:
    """Upright ones of ordinary weight come first."""
    fonts = []
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError, NotImplementedError):  # such as a font of bitmaps
            entry = font_manager.ttfFontProperty(FT2Font(path))
            if "lastresort" not in entry.name.lower().replace(" ", ""):  # it has only boxes
                fonts.append((entry.style != "normal", entry.weight != _REGULAR, path))
    return (FT2Font(path) for *_, path in sorted(fonts))
