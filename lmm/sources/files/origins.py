"""Identify the climate model, scenario and variant of a file from its attributes or its name."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from lmm.core.scenarios import scenario_name
from lmm.sources.files.names import is_weather_word

_SCENARIO = re.compile(r"(esm-hist|historical|(esm-)?ssp\d{3}|rcp\d\d)(-\w+)?")
_VARIANT = re.compile(r"r\d+i\d+p\d+(f\d+)?")
_NO_MODEL = re.compile(r"(?i)a?(mon|day)|monthly|cmip\d|w5e5|\w+adjust|[\d-]*")


class Origin(NamedTuple):
    model: str
    scenario: str
    variant: str  # empty if unknown
    is_sure: bool  # true if it comes from the attributes, or from a name in CMIP's form


def origin_of(attributes: Mapping[str, Any], file_name: str) -> Origin | None:
    def stated(*keys: str) -> str:
        return next((str(attributes[key]).strip() for key in keys if key in attributes), "")

    model, scenario = (
        stated("cmip6_source_id", "source_id", "model_id"),
        scenario_name(stated("experiment_id", "scenario")),
    )
    if model and (driver := stated("driving_source_id", "driving_model_id")):
        model = f"{driver}_{model}"
    if model and _SCENARIO.fullmatch(scenario):
        return Origin(model, scenario, stated("variant_label"), is_sure=True)
    return _by_name(file_name)


def _by_name(file_name: str) -> Origin | None:
    """Parse a name in which the model comes before the scenario.

    An example is tas_Amon_MIROC6_ssp585_r1i1p1f1_gn_201501-210012.nc.
    """
    words = re.sub(r"(\.[A-Za-z]\w*)+$", "", file_name).split("_")
    variant = next(filter(_VARIANT.fullmatch, words), "")
    model = None
    for word in words:
        if model and _SCENARIO.fullmatch(scenario_name(word)):
            return Origin(model, scenario_name(word), variant, is_sure=bool(variant))
        if word != variant and not _NO_MODEL.fullmatch(word) and not is_weather_word(word.lower()):
            model = word
    return None
