"""The towns that a region's maps and tables name."""

import numpy as np

from lmm.analysis.thesis import CITIES
from lmm.config.regions import REGIONS
from lmm.core.places import Places
from lmm.geo.towns import all_towns

_MOST = 20
_LEAST_APART = 1 / 25  # of the region's longer side, so that a capital's suburbs do not fill the list

Towns = dict[str, tuple[float, float]]  # latitude and longitude


def towns_in(places: Places, weights: np.ndarray) -> Towns:
    """Return the thesis's towns for its own regions, and otherwise the largest towns in the region."""
    if places.sites is not None or places.size == 1:
        return {}
    lon, lat = places.edges
    if any(
        np.allclose([lon[0], lat[0], lon[-1], lat[-1]], REGIONS[name], atol=0.13)
        for name in ("uganda", "thesis-subset")
    ):
        known, least_apart = [(name, *point) for name, point in CITIES.items()], 0.0
    else:
        known = all_towns()
        least_apart = _LEAST_APART * max(np.ptp(lon), np.ptp(lat))
    points = np.array([town[1:] for town in known])
    cells, towns = places.cells_at(*points.T), Towns()
    for at in np.flatnonzero((cells >= 0) & (weights[cells] > 0)):
        name, is_apart = (
            known[at][0],
            all(np.hypot(*(points[at] - other)) >= least_apart for other in towns.values()),
        )
        if is_apart and name not in towns and len(towns) < _MOST:
            towns[name] = tuple(points[at].tolist())
    return towns
