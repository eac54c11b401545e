"""`lmm.list_models`."""

import logging

import pandas as pd

from lmm.core.errors import InputError
from lmm.models import BUILT_IN_NAMES, model_kind, packages_models

_WEATHER = {"tas": "temperature", "pr": "rain"}


def list_models() -> pd.DataFrame:
    """Return the malaria models that a configuration can name: lmm's, and those of installed packages.

    Returns
    -------
    pandas.DataFrame
        A row for each model, by its name, with its default settings. The columns are `parasite`, `vector`,
        `needs`, `output`, `units`, `threshold` (in those units), `presets`, `parameters` and `citation`.

    Examples
    --------
    >>> import lmm
    >>> lmm.list_models().loc["thermal-niche", ["vector", "needs", "parameters"]].tolist()
    ['Anopheles gambiae', 'temperature', 'vector, parasite']
    """
    rows = {}
    for name in (*BUILT_IN_NAMES, *packages_models()):
        try:
            kind = model_kind(name)
            model = kind.configured(None, dict.fromkeys(kind.field_names, 1))
        except InputError as error:  # one broken package must not hide the other models
            logging.getLogger("lmm").warning(error)
            continue
        model = model.for_inputs({*_WEATHER})
        needs = [words for key, words in _WEATHER.items() if key in model.inputs]
        rows[name] = {
            **model.species._asdict(),
            "needs": ", ".join([*needs, *model.field_names]),
            "output": model.main.name,
            "units": model.main.units,
            "threshold": model.threshold,
            "presets": ", ".join(model.presets),
            "parameters": ", ".join(model.settings()["parameters"]),
            "citation": "; ".join(model.citations),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
