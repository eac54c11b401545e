"""The errors that users see, and helpers that write their messages."""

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
    """The base of lmm's errors. Its message names the cause and a fix.

    If it is not an `InputError`, then storage or a cluster failed, and the same call may succeed later.

    Examples
    --------
    >>> import lmm
    >>> issubclass(lmm.InputError, lmm.LmmError)
    True
    """

    def __init__(self, message: str) -> None:
        super().__init__(redact(message))


class InputError(LmmError, ValueError):
    """An argument, the configuration or the data are invalid, so a retry will not help.

    Examples
    --------
    >>> import lmm
    >>> try:
    ...     lmm.run({"region": "ugnada"})
    ... except lmm.InputError as error:
    ...     print(error)
    Unknown region 'ugnada'. Did you mean 'uganda'?
    """


class LackingInputError(InputError):
    """A model lacks an input that it needs. `lack` names that input, as a noun phrase."""

    def __init__(self, message: str, lack: str = "") -> None:
        super().__init__(message)
        self.lack = lack


@contextlib.contextmanager
def needs_extra(extra: str | None, purpose: str) -> Iterator[None]:
    """Turn a failed import inside the block into an error that says what to install.

    `extra` is the optional extra that provides the module, or None for a dependency that `make demo` does not
    install.
    """
    try:
        yield
    except ModuleNotFoundError as error:
        raise _not_installed(error, extra, purpose) from None


def _not_installed(error: ModuleNotFoundError, extra: str | None, purpose: str) -> InputError:
    wanted = f"lmm with its '{extra}' extra" if extra else "lmm with its dependencies"
    target = f"PATH_OF_CHECKOUT[{extra}]" if extra else "PATH_OF_CHECKOUT"
    return InputError(
        f'{purpose} needs {error.name}. Install {wanted}: python -m pip install "{target}". '
        "If you set lmm up with make, run `make install` instead."
    )


def first_line(error: BaseException) -> str:
    """Return the first line of another library's error, redacted and short enough to quote."""
    lines = redact(str(error)).strip().splitlines()
    return lines[0][:300].rstrip(".") if lines else type(error).__name__


def without_secrets(error: Exception, wording: str = "{}.") -> LmmError:
    """Return a new error that is safe for Dask or Prefect to log.

    They log the whole exception chain, which may contain a signed URL, so raise the result outside the
    `except` block. `wording` is a format string for the message of another library's error.
    """
    if isinstance(error, InputError):
        return InputError(str(error))
    if isinstance(error, LmmError):
        return LmmError(str(error))
    if isinstance(error, ModuleNotFoundError) and error.name:
        return _not_installed(error, None, "This")
    return LmmError(wording.format(f"{type(error).__name__}: {first_line(error)}"))


def first_few(names: list[str], most: int) -> str:
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that suggests the closest choice, or lists all choices if none is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def explain(error: "ValidationError", schema: "type[BaseModel]", prefix: str = "") -> InputError:
    """Turn pydantic's list of validation errors into one error that names the key."""
    problems = error.errors()
    # A misspelt key also shows up as a missing one, and the misspelling is the cause.
    problem = next((problem for problem in problems if problem["type"] == "extra_forbidden"), problems[0])
    path, siblings = _follow(schema, problem["loc"])
    key = prefix + ".".join(path)
    if problem["type"] == "extra_forbidden":
        return InputError(f"Unknown key '{key}'. {suggest(path[-1], siblings)}")
    if problem["type"] == "missing":
        return InputError(f"The key '{key}' is missing. Add it.")
    if problem["type"] == "union_tag_invalid":
        given, kinds = problem["ctx"]["tag"][:80], re.findall(r"'(.+?)'", problem["ctx"]["expected_tags"])
        return InputError(f"Unknown {key}.kind '{given}'. {suggest(given, kinds)}")
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
        is_complete = isinstance(problem["ctx"]["error"], InputError) or not key
        return InputError(reason if is_complete else f"Bad value for '{key}': {reason}")
    reason = problem["msg"][0].lower() + problem["msg"][1:]
    return InputError(f"Bad value {repr(problem['input'])[:80]} for '{key}': {reason}.")


def _follow(schema: Any, location: tuple[int | str, ...]) -> tuple[list[str], list[str]]:
    """Return the keys along a validation error's location, and the valid keys beside the last one.

    The labels that pydantic adds for the members of a union are omitted.
    """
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
