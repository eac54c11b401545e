"""How much of a region has each direction of change."""

import numpy as np

from lmm.analysis.change import Change, Direction
from lmm.analysis.region import Region
from lmm.analysis.robustness import CLASSES
from lmm.analysis.significance import SIGNIFICANCE, independent_models

CLASS_NAMES = dict(enumerate(CLASSES))
ENOUGH_MODELS = 5  # fewer models all share a sign by chance more than one time in ten

# The directions behind each column of the table of shares.
SHARES = {
    "robust_rise": (Direction.RISE,),
    "robust_fall": (Direction.FALL,),
    "no_signal": (Direction.NO_CLEAR_CHANGE, Direction.TOO_FEW_YEARS),
    "conflicting": (Direction.CLIMATE_MODELS_DISAGREE,),
    "never_suitable": (Direction.ZERO_THROUGHOUT,),
    "too_small": (Direction.TOO_SMALL_TO_MATTER,),
}


def is_significant(p_values: np.ndarray) -> np.ndarray:
    """Return where a test at a single place is significant, without correction for multiple tests."""
    return p_values < SIGNIFICANCE


def agreement_shares(change: Change, region: Region) -> dict[str, float]:
    """Return the percentage of the region in each of `SHARES`, and the number of independent models."""
    shares, codes = {}, change.known_direction
    for name, directions in SHARES.items():
        shares[name] = sum(region.percent_in(codes, direction) for direction in directions)
    return shares | {"independent_models": independent_models(change.members)}
