"""Rewrite YAML in ASCII, which reads the same in every code page, without changing its values."""

import sys
import unicodedata

import yaml

_SIGNS = str.maketrans({"°": "deg", "×": "x", "–": "-", "−": "-", "±": "+-"})


def as_ascii(text: str) -> str:
    """Return the YAML with escape codes in its values, and with plain letters in its comments."""
    parts, copied = [], 0
    for token in yaml.scan(text, yaml.SafeLoader):
        if isinstance(token, yaml.ScalarToken) and not token.value.isascii():
            parts.append(_without_accents(text[copied : token.start_mark.index]))
            parts.append(yaml.safe_dump(token.value, default_style='"', width=sys.maxsize).rstrip())
            copied = token.end_mark.index
    return "".join(parts) + _without_accents(text[copied:])


def _without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(_SIGNS))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return plain.encode("ascii", "backslashreplace").decode()
