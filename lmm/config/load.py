"""Load and validate a configuration from a file, a URL, a bundled name or a mapping, with overrides."""

import copy
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lmm.config.schema import Config
from lmm.config.section import NO_CREDENTIAL, holds_credential, is_url
from lmm.config.yaml_text import MAX_BYTES, parse_yaml
from lmm.core.errors import InputError, explain
from lmm.models.defined.definition import ModelDefinition
from lmm.storage.local_paths import absolute

BUNDLED = {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.yaml"))}

ConfigLike = Config | Mapping[str, Any] | str | os.PathLike[str]

_PATH_KEYS = {"output", "cache", "source.catalog"}
_CHOICES = {"source.kind": None, "cluster.kind": None, "model.name": "lmm-r0"}
_KEY_OF_SHORT_FORM = {"source": "kind", "cluster": "kind", "model": "name"}


def load_config(given: ConfigLike, overrides: Mapping[str, Any] | None = None) -> Config:
    """Return the validated configuration, with the overrides applied.

    Relative paths in a file are resolved from that file's folder, which may be in blob storage. All others
    are resolved from the current folder.
    """
    settings, folder = _read(given)
    if not isinstance(overrides or {}, Mapping) or not all(isinstance(key, str) for key in overrides or ()):
        raise InputError("overrides must be a dict of values by key, such as {'years': (2030, 2060)}.")
    # Apply whole sections first, then the keys that clear a section, so that no override undoes another.
    for key, value in sorted(
        (overrides or {}).items(), key=lambda override: (override[0].count("."), override[0] not in _CHOICES)
    ):
        if key in _PATH_KEYS and value and isinstance(value, str | os.PathLike) and not is_url(str(value)):
            value = absolute(os.fspath(value))
        _set(settings, key, copy.deepcopy(value))
    try:
        return Config.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        raise explain(error, Config) from None


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Parse assignments of the form "a.b=value", in which each value is YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        key = key.strip()
        if not equals or not key:
            raise InputError(f"Cannot read the override '{assignment}'. Write it as key=value.")
        is_path = key in _PATH_KEYS and text != "null"
        overrides[key] = text if is_path else parse_yaml(text, f"The value for '{key}'")
    return overrides


def _read(given: ConfigLike) -> tuple[dict[str, Any], Path | str]:
    if isinstance(given, Config):
        return given.model_dump(), Path.cwd()
    if isinstance(given, Mapping):
        return copy.deepcopy(dict(given)), Path.cwd()
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"config must be a path, a URL, a dict or an lmm.Config, not {type(given).__name__}."
        )
    if isinstance(given, str) and is_url(given):
        return _settings_in(_fetch(given), given), given.rpartition("/")[0]
    path = Path(given).expanduser()
    folder = path.absolute().parent
    if not path.is_file():
        if str(given) not in BUNDLED:
            raise InputError(
                f"There is no configuration file '{given}'. Give a path, or one of: {', '.join(BUNDLED)}."
            )
        path, folder = BUNDLED[str(given)], Path.cwd()
    try:
        with path.open("rb") as file:
            return _settings_in(file.read(MAX_BYTES + 1), str(given)), folder
    except OSError as error:
        raise InputError(f"Cannot read {given}: {error.strerror}. Check its permissions.") from None


def _fetch(url: str) -> bytes:
    from lmm.storage.location import Location

    if holds_credential(url):
        raise InputError(f"The configuration's address is not valid: {NO_CREDENTIAL}")
    try:
        details = Location(url).info()
        if details["type"] == "file":
            size = min(MAX_BYTES + 1 if details["size"] is None else details["size"], MAX_BYTES + 1)
            return Location(url).read(0, size) if size else b""
    except FileNotFoundError:
        pass
    raise InputError(f"There is no configuration file at {url}. Upload it, or correct the address.")


def _settings_in(text: bytes, name: str) -> dict[str, Any]:
    if not isinstance(settings := parse_yaml(text, name), dict):
        raise InputError(f"{name} holds no settings. Write lines such as 'region: uganda'.")
    return settings


def _set(settings: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    node: Any = settings
    for step in parents:
        index = _index(node, step, key)
        child = node[index] if isinstance(node, list) else node.get(index)
        section = step if node is settings else "model" if node is settings.get("alternatives") else None
        if isinstance(child, str | ModelDefinition) and section in _KEY_OF_SHORT_FORM:
            child = {_KEY_OF_SHORT_FORM[section]: child}
        # A copy, because YAML aliases share one object.
        node[index] = copy.copy(child) if isinstance(child, dict | list) else {}
        node = node[index]
    if (
        key in _CHOICES
        and isinstance(node, dict)
        and str(node.get(last, _CHOICES[key] or value)) != str(value)
    ):
        node.clear()  # the keys of the previous choice do not apply to the new one
    node[_index(node, last, key)] = value


def _index(node: Any, step: str, key: str) -> Any:
    if not isinstance(node, list):
        return step
    if not step.isdecimal() or int(step) >= len(node):
        raise InputError(
            f"Cannot set '{key}': '{step}' is not a valid index for a list of length {len(node)}. "
            "Count from 0."
        )
    return int(step)
