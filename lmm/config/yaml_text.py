"""Parse YAML that users wrote, with size limits and an error for a repeated key."""

import codecs
import logging
from typing import Any

import yaml

from lmm.core.errors import InputError, first_line

MAX_BYTES = 2_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000

_KEYS_OF_IDS = ("site", "site_column", "sheet")  # YAML would read 012 as 10, and 1.10 as 1.1
_NUMBER_TAGS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")

BACKSLASH_FIX = (
    "Between double quotes, a backslash starts a code such as \\n. Write a path with single quotes or with "
    "forward slashes, as in 'C:\\data\\rain.csv' or C:/data/rain.csv."
)


def parse_yaml(text: str | bytes, label: str) -> Any:
    """Parse YAML text. Bytes may be UTF-8, UTF-16 with a byte-order mark, or Windows-1252."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{label} is over {MAX_BYTES // 10**6} MB. Is it the configuration file?")
    try:
        text = text if isinstance(text, str) else _decoded(text, label)
        _check_size(text, label)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        fix = BACKSLASH_FIX if "escape" in str(error.problem) else "Correct it."
        raise InputError(f"{label} is not valid YAML{line}: {error.problem}. {fix}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{label} is not readable text ({first_line(error)}). Save it as UTF-8.") from None
    except ValueError as error:  # an InputError from above, or a scalar that is an invalid date
        if isinstance(error, InputError):
            raise error from None
        raise InputError(f"{label}: {error}. Put the value in quotes.") from None


def _decoded(data: bytes, label: str) -> str:
    """Decode a file. Windows PowerShell's `>` writes UTF-16, and Notepad's "ANSI" is usually Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252")
    if not all(line.isascii() or line.lstrip().startswith("#") for line in text.splitlines()):
        logging.getLogger("lmm").warning(
            f"{label} is not UTF-8, so it was read as Windows-1252. If a name comes out wrong, save the file "
            "as UTF-8."
        )
    return text


def _check_size(text: str, label: str) -> None:
    """Raise an error if the YAML is too deep or too large. Aliases are counted without being expanded."""
    values = 0
    opened: list[tuple[str | None, int]] = []
    anchored: dict[str | None, int] = {}
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            anchored[event.anchor] = MAX_VALUES  # an alias inside its own anchor never ends
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            anchored[anchor] = values - before
        values += anchored.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > MAX_DEPTH or values > MAX_VALUES:
            raise InputError(
                f"{label} nests more than {MAX_DEPTH} levels or holds more than {MAX_VALUES:,} values. "
                "Simplify it."
            )


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' is repeated"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                if key.value in _KEYS_OF_IDS and value.tag in _NUMBER_TAGS:
                    value.tag = self.DEFAULT_SCALAR_TAG
        return super().construct_mapping(node, deep)
