"""Read numbers that are written with separators of thousands."""

import re

from lmm.core.errors import InputError

GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")
CURLY_APOSTROPHE = "\N{RIGHT SINGLE QUOTATION MARK}"


def without_thousands(texts: list[str], label: str, are_counts: bool, has_units: bool = True) -> list[str]:
    """Remove thousands separators.

    A character counts as one only if three digits follow it wherever it occurs.
    """
    texts = [text.replace(CURLY_APOSTROPHE, "'").strip() for text in texts]
    for separator in ",.' ":
        separated = [text for text in texts if separator in text and text[:1].isdigit()]
        matches = [GROUPED.fullmatch(text) for text in separated]
        if not separated or not all(match and match[1] == separator for match in matches):
            continue
        if are_counts or separator in "' " or (separator == "," and any("." in text for text in texts)):
            texts = [text.replace(separator, "") if text[:1].isdigit() else text for text in texts]
        elif separator == "," or not has_units:
            raise InputError(
                f"{label} has numbers such as '{separated[0]}', in which '{separator}' may separate "
                "thousands or decimals. State the units with --units, or save the numbers with a decimal "
                "point and no thousands separator."
            )
    return texts
