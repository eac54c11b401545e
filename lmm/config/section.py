"""The base class and the types that the sections of the configuration share."""

import os
import posixpath
import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    ValidationInfo,
)

from lmm.config.yaml_text import BACKSLASH_FIX
from lmm.core.scenarios import scenario_name
from lmm.storage.local_paths import absolute

NO_CREDENTIAL = (
    "a URL must not hold a token or password, as it would be written to the manifest. "
    "Put the credential in the variable LMM_STORAGE_CONNECTION_STRING."
)

# What YAML makes of the backslashes in a Windows path between double quotes, such as "C:\new\table.csv".
_FROM_AN_ESCAPE = re.compile(r"[\x00-\x1f\x85\u2028\u2029]|^[A-Za-z]:\xa0")


class Section(BaseModel):
    # Inputs are hidden because a rejected URL may contain a secret key.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)


ONE_ITEM = "one item in place of the list"


class ShortForms:
    """Adds to a key's JSON Schema the other forms that its validator accepts, so an editor allows them."""

    def __init__(self, *forms: dict[str, Any] | str) -> None:
        self._forms = forms

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        full = handler(core_schema)
        return {"anyOf": [full, *(full["items"] if form == ONE_ITEM else form for form in self._forms)]}


def is_url(text: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+]+://", text) is not None


def one_or_many(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def holds_credential(url: str) -> bool:
    return re.search(r"\?\S*=|://[^/@]*:[^/@]*@", url) is not None


def resolve_path(text: str, info: ValidationInfo) -> str:
    """Resolve a relative path from the validation context's `folder`. Reject URLs with credentials."""
    if is_url(text):
        if holds_credential(text):
            raise ValueError(NO_CREDENTIAL)
        return text
    if _FROM_AN_ESCAPE.search(text):
        raise ValueError(f"the path {text!r} holds a control character. {BACKSLASH_FIX}")
    if (folder := (info.context or {}).get("folder")) is None:
        return text
    path = os.path.expanduser(text)
    if is_url(str(folder)) and not os.path.isabs(path):
        protocol, _, host, *steps = folder.split("/")
        inside = posixpath.normpath("/".join([*steps, path.replace("\\", "/")]))
        if inside.split("/")[0] == "..":
            raise ValueError(f"'{text}' leads out of {protocol}//{host}. Give its whole URL.")
        return f"{protocol}//{host}/{inside}".removesuffix("/.")
    return absolute(path, str(folder))


def _as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


PathOrUrl = Annotated[str, Field(min_length=1), BeforeValidator(_as_text), AfterValidator(resolve_path)]
Name = Annotated[
    str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True), ShortForms({"type": "number"})
]
Scenario = Annotated[Name, AfterValidator(scenario_name)]
