"""`lmm.define_model`, and the definition that it returns."""

import inspect
import math
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, Self

from lmm.core.errors import InputError
from lmm.models.base import NOT_STATED, Model, Species
from lmm.models.defined.function_model import FunctionModel, ModelFacts

MAX_HISTORY_DAYS = 730
_LONGEST_NAME, _LONGEST_TEXT = 60, 1000


class ModelDefinition:
    """A malaria model that `define_model` has made. A configuration takes it in place of a model's name."""

    field_names: tuple[str, ...] = ()  # none of its parameters may be a raster

    def __init__(self, function: Callable[..., Any], facts: ModelFacts) -> None:
        self.function, self.facts, self.name = function, facts, facts.name

    def configured(self, preset: str | None, parameters: Mapping[str, Any], prefix: str = "") -> Model:
        """Return the model with the function as it is now. Values that it refers to may have changed."""
        return FunctionModel(self.function, self.facts, preset, parameters, prefix)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<lmm model '{self.name}', in season above {self.facts.threshold:g}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def define_model(
    function: Callable[..., Any],
    *,
    name: str,
    threshold: float,
    history_days: int = 0,
    units: str = "1",
    parasite: str = NOT_STATED,
    vector: str = NOT_STATED,
    citation: str = "",
    caveat: str = "",
) -> ModelDefinition:
    """Make a malaria model from a NumPy function of daily weather.

    Give the result to `lmm.run` as `model` or among the `alternatives`, or give it to `lmm.simulate`. Its
    output is named `suitability`. The function is tried at once on a sample of weather.

    Parameters
    ----------
    function
        It takes `tas`, the daily mean temperature in °C, and may take `pr`, the rain in mm a day. They are
        arrays with the axes (day, place), and have no gaps. It returns an array of the same shape, with
        values of 0 or more. Any other argument needs a default. If that is a number or a text, a
        configuration can change it in `parameters`.
    name
        The model's name in the results and the report.
    threshold
        A day is in season when the trailing mean of the output is above this, in the output's units.
    history_days
        How many earlier days the function needs, up to 730. They come first in its arrays, and lmm discards
        the results for them.
    units
        The units of the output. "1" means that it has none.
    parasite, vector
        The species that the model describes, for the report. If the function has a parameter of the same
        name whose default is a text, the value of that parameter is used.
    citation, caveat
        The model's source, and a sentence on its limits, for the report.

    Raises
    ------
    InputError
        If the function returns the wrong shape or NaN, or if its result depends on how the days or the
        places are split.

    Examples
    --------
    >>> import lmm
    >>> import numpy as np
    >>> bell = lmm.define_model(lambda tas: np.exp(-(((tas - 25) / 4) ** 2)), name="bell", threshold=0.5)
    >>> results = lmm.run("job.yaml", {"alternatives": [bell]}, progress=False)
    >>> results.alternatives.alternative.values.tolist()
    ['bell']
    """
    if not callable(function) or inspect.isclass(function):
        raise InputError(f"function must be a function of tas, not {type(function).__name__}.")
    if not isinstance(name, str) or not (0 < len(name.strip()) <= _LONGEST_NAME and name.isprintable()):
        raise InputError(f"name must be a text of 1 to {_LONGEST_NAME} characters, such as 'my-model'.")
    if isinstance(threshold, bool) or not isinstance(threshold, Real) or not 0 <= float(threshold) < math.inf:
        raise InputError(f"threshold must be a number of 0 or more, not {threshold!r:.80}.")
    is_count = isinstance(history_days, Integral) and not isinstance(history_days, bool)
    if not is_count or not 0 <= history_days <= MAX_HISTORY_DAYS:
        raise InputError(
            f"history_days must be a whole number from 0 to {MAX_HISTORY_DAYS}, not {history_days!r:.80}."
        )
    texts = {"units": units, "parasite": parasite, "vector": vector, "citation": citation, "caveat": caveat}
    for key, text in texts.items():
        if not isinstance(text, str) or len(text) > _LONGEST_TEXT:
            raise InputError(f"{key} must be a text of at most {_LONGEST_TEXT:,} characters.")
    species = Species(parasite, vector)
    facts = ModelFacts(
        name.strip(), float(threshold), int(history_days), units or "1", species, citation, caveat
    )
    definition = ModelDefinition(function, facts)
    definition.configured(None, {})
    return definition
