"""A copy of the default font with only the common characters.

matplotlib cuts a font down to the characters in use for every PDF. With the whole font, which has 6,000
glyphs, that takes 30% of the figures' time.
"""

import hashlib
import io
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager

from lmm.storage.location import Location

SMALL_FAMILY, WHOLE_FAMILY = "DejaVu Sans, common characters", "DejaVu Sans"

_FILES = {400: "DejaVuSans.ttf", 700: "DejaVuSans-Bold.ttf"}  # by weight
_CHARACTERS = (
    "".join(map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x100)])) + "₀–−“”…≤≥\N{RIGHT SINGLE QUOTATION MARK}"
)


def small_font_settings() -> dict[str, Any]:
    """Return the settings that put the small font first. The whole font supplies any other character."""
    fonts = font_manager.fontManager.ttflist
    fonts += [entry for entry in _entries() if entry not in fonts]
    return {"font.family": [SMALL_FAMILY, WHOLE_FAMILY]}


@cache
def _entries() -> list[font_manager.FontEntry]:
    """Return the small font's faces. Their files are kept in matplotlib's cache."""
    entries = []
    for weight, name in _FILES.items():
        whole = (Path(matplotlib.get_data_path()) / "fonts/ttf" / name).read_bytes()
        digest = hashlib.sha256(whole + _CHARACTERS.encode()).hexdigest()[:12]
        file = Path(matplotlib.get_cachedir()) / f"lmm-{digest}-{name}"
        if not file.exists():
            Location(str(file)).write(_cut_down(whole))
        entries.append(font_manager.FontEntry(str(file), name=SMALL_FAMILY, weight=weight, size="scalable"))
    return entries


def _cut_down(whole: bytes) -> bytes:
    from fontTools import subset

    # The table `kern` does for these characters what the slower layout tables do.
    options = subset.Options(legacy_kern=True, hinting=False, glyph_names=True, name_IDs=["*"])
    options.drop_tables += ["GDEF", "GPOS", "GSUB", "MATH"]
    font, subsetter = subset.load_font(io.BytesIO(whole), options), subset.Subsetter(options)
    subsetter.populate(text=_CHARACTERS)
    subsetter.subset(font)
    subset.save_font(font, file := io.BytesIO(), options)
    return file.getvalue()
