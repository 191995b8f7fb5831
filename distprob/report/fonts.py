"""Fallback fonts, for names in a script that Matplotlib's own font lacks."""

from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_REGULAR_WEIGHT = 400  # of a font that is neither light nor bold


@contextmanager
def font_list_restored() -> Iterator[None]:
    """On leaving, take the fonts that `cover` added out of the process's list of fonts again."""
    known_fonts = list(font_manager.fontManager.ttflist)
    try:
        yield
    finally:
        font_manager.fontManager.ttflist[:] = known_fonts


def cover(figure: Figure) -> list[str]:
    """Give the figure's texts the fonts that they need, and return the characters that none has.

    This adds those fonts to Matplotlib's list. Call it, and draw, within `font_list_restored`.
    """
    texts = figure.findobj(Text)
    characters = {char for text in texts for char in text.get_text() if char.isprintable()}
    default_font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    missing = characters - _covered_by(default_font, characters)
    if not missing:
        return []

    for font in _installed_fonts():
        covered = _covered_by(font, missing)
        if not covered:
            continue
        # Matplotlib's cached list of fonts may be older than this font.
        font_manager.fontManager.addfont(str(font.fname))
        for text in texts:
            text.set_fontfamily([*text.get_fontfamily(), font.family_name])
        missing -= covered
        if not missing:
            break
    return sorted(missing)


def _covered_by(font: FT2Font, characters: set[str]) -> set[str]:
    """Return those of the characters that the font has a glyph for."""
    return {char for char in characters if font.get_char_index(ord(char))}


def _installed_fonts() -> Iterator[FT2Font]:
    """Yield the system's usable fonts: upright before slanted, and regular before other weights."""
    ranked = []
    for path in sorted(font_manager.findSystemFonts()):
        try:
            entry = font_manager.ttfFontProperty(FT2Font(path))
        except (OSError, RuntimeError, NotImplementedError):  # A font of bitmaps, for example.
            continue
        if "lastresort" in entry.name.lower().replace(" ", ""):  # Its glyphs are all boxes.
            continue
        slanted = entry.style != "normal"
        light_or_bold = entry.weight != _REGULAR_WEIGHT
        ranked.append((slanted, light_or_bold, path))
    for _, _, path in sorted(ranked):
        yield FT2Font(path)
