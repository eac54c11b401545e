"""By how much a model's mean rain changes, within bounds that a dry month's ratio would otherwise break."""

import numpy as np

LEAST_RAIN = 0.1  # mm a day; the ratio of smaller means is noise
MOST_FACTOR = 3.0


def rain_factors(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(later, LEAST_RAIN) / np.maximum(earlier, LEAST_RAIN), MOST_FACTOR)
