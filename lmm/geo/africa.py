"""Whether places lie in Africa."""

import numpy as np

from lmm.core.places import Places
from lmm.geo.land import Rings
from lmm.geo.rotation import Pole, from_rotated

# Corners as (longitude, latitude). The outline runs through the seas, so it includes the islands.
_OUTLINE = np.array(
    [
        (-26, 35.9), (-5.3, 35.95), (-2, 36.2), (3, 37.6), (10, 38), (11.6, 37.2), (12, 35), (20, 34),
        (33, 33), (34.2, 31.3), (34.9, 29.5), (34.5, 27.8), (38, 21.5), (41.3, 15.8), (43.3, 12.65),
        (44, 12.1), (52, 12.6), (52, 5), (60, 0), (65, -20), (60, -37), (-26, -37), (-26, 35.9),
    ]
)  # fmt: skip
_MOST_POINTS = 500


def is_mostly_in_africa(places: Places, pole: Pole | None = None) -> bool | None:
    """Return whether most of the cells or sites lie in Africa, or None if they have no coordinates."""
    lat, lon = places.centres
    has_coordinates = np.flatnonzero(np.isfinite(lat + lon))
    if not len(has_coordinates):
        return None
    sample = np.random.default_rng(0).permutation(has_coordinates)[:_MOST_POINTS]
    lat, lon = from_rotated(lat[sample], lon[sample], pole) if pole else (lat[sample], lon[sample])
    outline = Rings([_OUTLINE], -180, 180)
    inside = [outline.contain(x, np.array([y])).item() for x, y in zip(lon, lat, strict=True)]
    return bool(np.mean(inside) > 0.5)
