"""Malaria models, which take arrays and return arrays.

To add a compiled model, write its module and its kernel, and list it in `MODELS`.
"""

from importlib.metadata import EntryPoint, entry_points
from typing import Any

from lmm.core.errors import InputError, first_line, suggest
from lmm.models import thermal_niche
from lmm.models.base import Model
from lmm.models.cohort import CohortSuitability
from lmm.models.defined.definition import ModelDefinition
from lmm.models.liverpool import Lmm2004, Lmm2010
from lmm.models.lmm_r0 import LmmR0
from lmm.models.thermal import ThermalR0
from lmm.models.vectorial_capacity import VectorialCapacity
from lmm.models.vectri import Vectri

MODELS: dict[str, type[Model]] = {
    model.name: model
    for model in (LmmR0, VectorialCapacity, CohortSuitability, Vectri, Lmm2004, Lmm2010, ThermalR0)
}
BUILT_IN_NAMES = (*MODELS, thermal_niche.NAME)
ENTRY_POINT_GROUP = "lmm.models"

ModelKind = type[Model] | ModelDefinition  # a model whose parameters are not yet chosen


def model_kind(given: Any, key: str = "model") -> ModelKind:
    """Return the model that a name or a definition stands for. Error messages call it `key`."""
    if isinstance(given, ModelDefinition):
        if given.name.lower() in BUILT_IN_NAMES:  # its results would be taken for those of lmm's model
            raise InputError(
                f"lmm already has a model '{given.name}'. Define yours with another name, such as "
                f"'my-{given.name}'."
            )
        return given
    if not isinstance(given, str):
        fix = "Give a name, or the result of lmm.define_model(function, name=..., threshold=...)."
        raise InputError(f"Bad value of type {type(given).__name__} for '{key}'. {fix}")
    if given in MODELS:
        return MODELS[given]
    if given == thermal_niche.NAME:
        return thermal_niche.definition()
    offers = packages_models()
    if given not in offers:
        raise InputError(
            f"Unknown {key} '{given}'. {suggest(given, [*BUILT_IN_NAMES, *offers])} If it is from "
            "lmm.define_model, give the model itself in Python, and not its name."
        )
    return _from_package(given, offers[given])


def packages_models() -> dict[str, list[EntryPoint]]:
    """Return the models that installed packages offer, by name. None can replace one of lmm's."""
    offers: dict[str, list[EntryPoint]] = {}
    for offer in entry_points(group=ENTRY_POINT_GROUP):
        if offer.name.lower() not in BUILT_IN_NAMES:
            offers.setdefault(offer.name, []).append(offer)
    return offers


def _from_package(name: str, offers: list[EntryPoint]) -> ModelDefinition:
    sources = " and ".join(sorted(offer.value for offer in offers))
    if len(offers) > 1:
        raise InputError(f"Several packages offer a model '{name}': {sources}. Uninstall all but one.")
    try:
        definition = offers[0].load()
    except Exception as error:
        raise InputError(
            f"Cannot load the model '{name}' from {sources}: {first_line(error)}. Install its package again."
        ) from error
    if not isinstance(definition, ModelDefinition):
        raise InputError(f"{sources} is not a model. Its package must offer a result of lmm.define_model.")
    return ModelDefinition(definition.function, definition.facts._replace(name=name))
