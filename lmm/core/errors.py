"""The errors that users see, and help with wording them."""

import contextlib
import difflib
import re
import types
import typing
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pydantic import BaseModel, ValidationError

_SECRETS = re.compile(
    r"(?i)((?:\b(?:sig|AccountKey|SharedAccessSignature)|[?&][\w-]*(?:token|key|secret|signature))(?:=|%3D))"
    r"[^\s;&'\"]+"
    r"|(://)[^/\s:@]+:[^/\s@]+(?=@)"
)


def redact(text: str) -> str:
    """Blank out signatures, keys and passwords, as they appear in URLs and connection strings."""
    return _SECRETS.sub(lambda match: f"{match[1] or match[2]}REDACTED", text)


class LmmError(Exception):
    """A failure whose message names the cause and the mend."""

    def __init__(self, message: str) -> None:
        super().__init__(redact(message))


class InputError(LmmError, ValueError):
    """Bad configuration or data: trying again will not help."""


class LackingInputError(InputError):
    """A model cannot run on what it is given. `lack` names that, as a noun."""

    def __init__(self, message: str, lack: str = "") -> None:
        super().__init__(message)
        self.lack = lack


@contextlib.contextmanager
def needs_extra(extra: str | None, purpose: str) -> Iterator[None]:
    """Around the imports that only an optional extra provides or, with None, that `make demo` leaves out."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise _not_installed(error, extra, purpose) from None


def _not_installed(error: ModuleNotFoundError, extra: str | None, purpose: str) -> InputError:
    wanted = f"lmm with its '{extra}' extra" if extra else "lmm with its dependencies"
    target = f"PATH_OF_CHECKOUT[{extra}]" if extra else "PATH_OF_CHECKOUT"
    return InputError(
        f"{purpose} needs {error.name}. Run `make install` in the checkout, or install {wanted}: "
        f"pip install '{target}'."
    )


def first_line(error: BaseException) -> str:
    """Another library's error, short enough to quote."""
    lines = redact(str(error)).strip().splitlines()
    return lines[0][:300].rstrip(".") if lines else type(error).__name__


def without_secrets(error: Exception, wording: str = "{}.") -> LmmError:
    """A fresh error, for Dask or Prefect to log. They log the whole chain, which may hold a signed URL.

    Raise it outside the `except` block. `wording` goes around another library's error.
    """
    if isinstance(error, InputError):
        return InputError(str(error))
    if isinstance(error, LmmError):
        return LmmError(str(error))
    if isinstance(error, ModuleNotFoundError) and error.name:
        return _not_installed(error, None, "This")
    return LmmError(wording.format(f"{type(error).__name__}: {first_line(error)}"))


def first_few(names: list[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def explain(error: "ValidationError", schema: "type[BaseModel]", prefix: str = "") -> InputError:
    """Turn pydantic's list of faults into one error that names the key."""
    faults = error.errors()
    # A misspelt key also shows up as a missing one, and the misspelling is the cause.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    path, siblings = _follow(schema, fault["loc"])
    key = prefix + ".".join(path)
    if fault["type"] == "extra_forbidden":
        return InputError(f"Unknown key '{key}'. {suggest(path[-1], siblings)}")
    if fault["type"] == "missing":
        return InputError(f"The key '{key}' is missing. Add it.")
    if fault["type"] == "union_tag_invalid":
        given, kinds = fault["ctx"]["tag"][:80], re.findall(r"'(.+?)'", fault["ctx"]["expected_tags"])
        return InputError(f"Unknown {key}.kind '{given}'. {suggest(given, kinds)}")
    if fault["type"] == "value_error":
        reason = str(fault["ctx"]["error"])
        is_complete = isinstance(fault["ctx"]["error"], InputError) or not key
        return InputError(reason if is_complete else f"Bad value for '{key}': {reason}")
    reason = fault["msg"][0].lower() + fault["msg"][1:]
    return InputError(f"Bad value {repr(fault['input'])[:80]} for '{key}': {reason}.")


def _follow(schema: Any, location: tuple[int | str, ...]) -> tuple[list[str], list[str]]:
    """The keys along a fault's location, less pydantic's labels for unions, and the last one's siblings."""
    path: list[str] = []
    siblings: list[str] = []
    for position, step in enumerate(location):
        fields = {name: field for model in _models_in(schema) for name, field in model.model_fields.items()}
        is_last = position == len(location) - 1
        if step in fields:
            schema = fields[str(step)].annotation
        elif not (isinstance(step, int) or is_last):
            continue
        path.append(str(step))
        siblings = list(fields)
    return path, siblings


def _models_in(annotation: Any) -> list[Any]:
    if not isinstance(annotation, types.GenericAlias) and hasattr(annotation, "model_fields"):
        return [annotation]
    return [model for part in typing.get_args(annotation) for model in _models_in(part)]
