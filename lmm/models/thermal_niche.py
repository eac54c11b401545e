"""The temperatures at which a vector can transmit a parasite (Villena et al. 2022)."""

from functools import cache

import numpy as np

from lmm.core.errors import InputError, suggest
from lmm.models.defined.definition import ModelDefinition, define_model

NAME = "thermal-niche"

# The lowest and the highest temperature in °C, as posterior medians.
_LIMITS = {
    "gambiae": {"falciparum": (19.1, 30.1), "vivax": (19.2, 31.7)},
    "stephensi": {"falciparum": (15.3, 37.2), "vivax": (15.7, 32.5)},
}


def is_in_niche(tas: np.ndarray, vector: str = "gambiae", parasite: str = "falciparum") -> np.ndarray:
    """Return whether each day's mean temperature allows transmission."""
    for key, name, choices in (("vector", vector, _LIMITS), ("parasite", parasite, _LIMITS["gambiae"])):
        if name not in choices:
            raise InputError(f"{NAME} has no {key} '{name:.80}'. {suggest(name, choices)}")
    lowest, highest = _LIMITS[vector][parasite]
    return (tas >= lowest) & (tas <= highest)


@cache
def definition() -> ModelDefinition:
    return define_model(
        is_in_niche,
        name=NAME,
        threshold=0.5,
        citation="Villena, Ryan, Murdock and Johnson (2022), Temperature impacts the environmental "
        "suitability for malaria transmission by Anopheles gambiae and Anopheles stephensi, Ecology, "
        "doi:10.1002/ecy.3685",
        caveat="Its mean is the share of the days whose temperature allows transmission. It ignores rain, "
        "and whether the vector is present. Its limits were measured at constant temperatures.",
    )
