"""The `model` and `alternatives` sections."""

import contextlib
import os
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from lmm.config.section import ONE_ITEM, Name, Section, ShortForms, one_or_many, resolve_path
from lmm.core.errors import LackingInputError
from lmm.models import BUILT_IN_NAMES, model_kind
from lmm.models.base import Model
from lmm.models.defined.definition import ModelDefinition

MAX_ALTERNATIVES = 20

_NAME_IN_JSON = {"type": "string", "examples": list(BUILT_IN_NAMES)}  # a package may add others

# `model_kind` checks it. Only Python can give a definition, so no file can name code to run.
_NameOrDefinition = Annotated[
    str | ModelDefinition,
    PlainValidator(lambda given: given),
    PlainSerializer(lambda given, info: str(given) if info.mode_is_json() else given),
    WithJsonSchema(_NAME_IN_JSON),
]


class ModelChoice(Section):
    """A malaria model and its settings."""

    name: _NameOrDefinition = Field(
        "lmm-r0", description="The malaria model. In Python, it may be a result of lmm.define_model."
    )
    preset: str | None = Field(
        None, description="A set of parameters. For lmm-r0, use africa in Africa; the default is thesis."
    )
    parameters: dict[str, Any] = Field(
        default_factory=dict, description="Values that replace the model's defaults, by name."
    )

    key: ClassVar[str] = "model"  # the configuration key that error messages name

    def build(self) -> Model:
        kind = model_kind(self.name, f"{self.key}.name")
        return kind.configured(self.preset, self.parameters, f"{self.key}.parameters.")

    @field_validator("parameters")
    @classmethod
    def _resolve_rasters(cls, parameters: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        names = model_kind(info.data.get("name", ""), f"{cls.key}.name").field_names
        paths = {
            name: os.fspath(value)
            for name, value in parameters.items()
            if name in names and isinstance(value, str | os.PathLike)
        }
        return parameters | {name: resolve_path(path, info) for name, path in paths.items()}

    @model_validator(mode="after")
    def _builds(self) -> Self:
        self.build()
        return self


class AlternativeChoice(ModelChoice):
    """A malaria model that runs beside the main one, on the same weather."""

    label: Name | None = Field(None, description="Its name in the results. By default, the model's name.")
    threshold: float | None = Field(
        None, ge=0, description="The output above which a day is in season, in the model's units."
    )

    key: ClassVar[str] = "alternatives"

    @model_validator(mode="after")
    def _builds(self) -> Self:
        with contextlib.suppress(LackingInputError):  # planning skips this alternative and reports it
            self.build()
        return self


def _name_alone(value: Any) -> Any:
    is_name = isinstance(value, str | ModelDefinition) or callable(value)
    return {"name": value} if is_name else value


_NAME_ALONE = BeforeValidator(_name_alone), ShortForms(_NAME_IN_JSON)

MainModel = Annotated[ModelChoice, *_NAME_ALONE]
Alternatives = Annotated[
    list[Annotated[AlternativeChoice, *_NAME_ALONE]],
    Field(max_length=MAX_ALTERNATIVES),
    BeforeValidator(one_or_many),
    ShortForms(ONE_ITEM),
]
