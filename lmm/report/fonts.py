"""Fallback fonts for text that the default font cannot show, such as a name in Ethiopic script."""

import contextlib
import logging
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.text import Text

from lmm.report.small_font import SMALL_FAMILY, WHOLE_FAMILY

_MOST_NAMED = 12
_FONT_ERRORS = (OSError, RuntimeError, ValueError)  # from a font that is damaged, removed or a bitmap


def add_fallback_fonts(figure: Artist) -> set[str]:
    """Add installed fonts to each text that needs them, and return the characters that no font has.

    Call this within the style context in which the figure is saved.
    """
    for axis in figure.findobj(Axis):
        if axis.units is not None:
            axis.get_ticklabels()  # this fills in the labels of a categorical axis
    needs = {}
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            if SMALL_FAMILY in text.get_fontfamily() and _lacking_in_font_of(text):
                text.set_fontfamily(WHOLE_FAMILY)  # in one font, letters and their accents join properly
            if lacking := _lacking_in_font_of(text):
                needs[text] = lacking
    if not needs:
        return set()

    families, missing = _families_with(frozenset().union(*needs.values())), set()
    for text in needs:
        lacking = _add_families(text, families)
        if lacking and _families_with(frozenset(lacking)):  # a bold face may lack what the regular one has
            text.set(fontweight="normal", fontstyle="normal")
            lacking = _add_families(text, families)
        missing |= lacking
    return missing


def _add_families(text: Text, families: list[str]) -> set[str]:
    """Add those font families that supply some of a text's characters, and return the remaining ones."""
    properties = text.get_fontproperties().copy()
    lacking = set(text.get_text())
    for family in [*text.get_fontfamily(), *families]:
        properties.set_family(family)
        file = font_manager.findfont(properties)
        remaining = _lacking_in(file, lacking)
        if remaining != lacking and family not in text.get_fontfamily():
            text.set_fontfamily([*text.get_fontfamily(), family])
            if not str(file).lower().endswith(".ttf"):
                matplotlib.rcParams["pdf.fonttype"] = 3  # type 42 can embed only TrueType outlines
        if not (lacking := remaining):
            break
    return lacking


def warn_of_missing(characters: Iterable[str]) -> None:
    """Log one warning about the characters that no installed font has, if there are any."""
    if not (missing := sorted(set(characters))):
        return
    listed = " ".join(missing[:_MOST_NAMED])
    if len(missing) > _MOST_NAMED:
        listed += f" and {len(missing) - _MOST_NAMED} more"
    name = unicodedata.name(missing[0], f"U+{ord(missing[0]):04X}")
    logging.getLogger("lmm").warning(
        f"The figures show boxes for these characters, because no installed font has them: {listed} (the "
        f"first is {name}). Install a font for that script, such as one of the Noto fonts, and run the "
        "command again."
    )


@contextlib.contextmanager
def without_font_warnings() -> Iterator[None]:
    """Hide the libraries' messages about missing characters, font weights and unused font tables."""
    loggers = [logging.getLogger(name) for name in ("matplotlib.font_manager", "fontTools")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ |Matplotlib currently does not support", UserWarning)
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


def _lacking_in_font_of(text: Text) -> set[str]:
    return _lacking_in(font_manager.findfont(text.get_fontproperties()), text.get_text())


def _lacking_in(file: str, characters: Iterable[str]) -> set[str]:
    """Return the characters that a font file lacks, apart from control and formatting characters."""
    font = font_manager.get_font(file)
    lacking = {character for character in characters if not font.get_char_index(ord(character))}
    return {character for character in lacking if unicodedata.category(character) not in ("Cc", "Cf")}


@cache
def _families_with(characters: frozenset[str]) -> list[str]:
    """Return the font families that have any of the characters. Those that lack the fewest come first."""
    ranked = []
    for font in _installed_fonts():
        with contextlib.suppress(*_FONT_ERRORS):
            if (lacking := len(_lacking_in(font.fname, characters))) < len(characters):
                ranked.append((lacking, font.name))
    return list(dict.fromkeys(name for _, name in sorted(ranked)))


@cache
def _installed_fonts() -> list[font_manager.FontEntry]:
    """Return the fonts, including those installed after matplotlib cached its list."""
    manager = font_manager.fontManager
    for file in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with contextlib.suppress(*_FONT_ERRORS):
            manager.addfont(file)
    # A "last resort" font has a box for every character.
    return [font for font in manager.ttflist if "lastresort" not in font.name.lower().replace(" ", "")]
