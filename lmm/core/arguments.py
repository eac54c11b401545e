"""Check the arguments of the public functions, and name them in messages.

The layers beneath name an option by its flag, as the commands show it. A caller in Python sees the argument.
"""

import contextlib
import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import Any

from lmm.core.errors import InputError, first_few

Path = str | os.PathLike[str]

_FLAGS = (
    "baseline block column data-element elevation fit format levels member min-observed missing-values "
    "monthly place population population-column population-kind scenario time to units variable years "
    "zone-id zone-name zones"
)
_VALUE = r'percent|fraction|counts|density|csv|FILE|NAME|"[^"]*"|\S+=FILE|\d+(?:[-.,]\d+)*'
_FLAG_AND_VALUE = re.compile(rf"(?<!\S)--({'|'.join(_FLAGS.split())})(?![\w-])(?: ({_VALUE})(?![\w-]))?")
_MOST_LISTED = 30

_is_command = False


@contextlib.contextmanager
def called_by_a_command() -> Iterator[None]:
    """Keep the flags in the messages of the public functions."""
    global _is_command
    _is_command = True
    try:
        yield
    finally:
        _is_command = False


@contextlib.contextmanager
def naming_arguments() -> Iterator[None]:
    """Reword the errors and warnings of a block, or of a decorated function, for a caller in Python."""

    def reword(record: logging.LogRecord) -> bool:
        record.msg = in_callers_terms(str(record.msg))
        return True

    logging.getLogger("lmm").addFilter(reword)
    try:
        yield
    except InputError as error:
        error.args = (in_callers_terms(str(error)),)
        raise
    finally:
        logging.getLogger("lmm").removeFilter(reword)


def in_callers_terms(message: str) -> str:
    return message if _is_command else _FLAG_AND_VALUE.sub(_as_argument, message)


def _as_argument(match: re.Match[str]) -> str:
    name, value = match[1].replace("-", "_").replace("data_element", "data_elements"), match[2]
    if value is None:
        return f"`{name}`"
    if value.endswith("=FILE"):
        value = f'{{"{value.removesuffix("=FILE")}": FILE}}'
    elif name == "levels":
        value = f"[{value.replace(',', ', ')}]"
    elif not re.fullmatch(r'FILE|NAME|".*"|[\d.]+', value):
        value = f'"{value}"'
    return f"{name}={value}"


def wrong_type(name: str, value: Any, wanted: str) -> InputError:
    shown = repr(value)[:80] if isinstance(value, str | Real | tuple | None) else f"a {type(value).__name__}"
    return InputError(f"`{name}` must be {wanted}, not {shown}.")


def as_path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        error = wrong_type(name, value, "a path or a URL")
        raise InputError(f"{error} Save it as a file first.") if hasattr(value, "columns") else error
    return os.fspath(value)


def optional_path(name: str, value: Any) -> str | None:
    is_absent = value is None or (isinstance(value, str) and not value)
    return None if is_absent else as_path(name, value)


def optional_text(name: str, value: Any) -> str | None:
    if value is not None and not isinstance(value, str):
        raise wrong_type(name, value, "a text")
    return value


def as_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise wrong_type(name, value, "a number")
    return float(value)


def choices_in_words(choices: Sequence[str]) -> str:
    return first_few(list(choices), _MOST_LISTED)


def position_of(name: str, value: Any, choices: Sequence[str]) -> int:
    """Return the position of the choice that an argument names, in any letter case."""
    if not isinstance(value, str):
        raise wrong_type(name, value, f"one of {choices_in_words(choices)}")
    for spelling in (str, str.lower):
        if spelling(value) in (spelt := list(map(spelling, choices))):
            return spelt.index(spelling(value))
    raise InputError(f"Unknown `{name}` '{value:.80}'. Choose from: {choices_in_words(choices)}.")


def as_list(value: Any) -> list[Any]:
    """Return the items of a collection, one value as a list of one, and None as an empty list."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
