"""Find places by name, although people spell a name in several ways."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from lmm.core.places import name_key, rows_spelt, rows_with_added_words

_RANKS = re.compile(r"\b(district|distrito|county|province|provincia|region|sub ?region|state|lga|woreda)\b")


def find_names(names: Sequence[str], wanted: Sequence[str], ids: Sequence[str] | None = None) -> np.ndarray:
    """Return the position of each wanted text among the names or their ids, or −1.

    A looser spelling counts only if it fits exactly one name.
    """
    positions = rows_spelt(names, wanted)
    if ids is not None:
        # The id 007 comes before the name 7.
        id_positions = rows_spelt(ids, wanted)
        is_by_name = (positions >= 0) & (np.isin(wanted, names) | ~np.isin(wanted, ids))
        positions = np.where(is_by_name | (id_positions < 0), positions, id_positions)
    for spelling in (name_key, _without_accents):
        positions = np.where(positions >= 0, positions, _by_spelling(names, wanted, spelling))
    # "Kano State" must not be taken for "Kano" if both are wanted.
    loose_positions = _by_spelling(names, wanted, _without_rank)
    claims = np.where(positions >= 0, positions, loose_positions)
    is_only_claim = np.bincount(claims + 1)[claims + 1] == 1
    positions = np.where((positions < 0) & is_only_claim, loose_positions, positions).astype(int)
    return positions if (positions >= 0).any() else rows_with_added_words(names, wanted)


def without_shared_words(names: Sequence[str]) -> list[str]:
    """Remove the words that every name has. A name that would keep no letter stays whole."""
    words = [words_of(name) for name in names]
    shared = set.intersection(*map(set, words)) if words else set()
    shortened = [" ".join(word for word in name_words if word not in shared) for name_words in words]
    return [
        short if re.search(r"[^\W\d]", short) else name for short, name in zip(shortened, names, strict=True)
    ]


def words_of(name: str) -> list[str]:
    """Split a name into lower-case words without accents. A capital letter within a name starts a word."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))
    letters = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", letters.lower())


def _by_spelling(names: Sequence[str], wanted: Sequence[str], spelling: Callable[[str], str]) -> np.ndarray:
    position_of: dict[str, int] = {"": -1}
    for position, key in enumerate(map(spelling, names)):
        position_of[key] = -1 if key in position_of else position
    return np.array([position_of.get(spelling(text), -1) for text in wanted], int)


def _without_accents(name: str) -> str:
    """Also remove punctuation, unless it stands between digits."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words_of(name)))


def _without_rank(name: str) -> str:
    return _without_accents(_RANKS.sub("", " ".join(words_of(name))))
