"""The world's towns from GeoNames, which ship with the package."""

import gzip
import json
from functools import cache
from pathlib import Path

CREDIT = "Towns: GeoNames, CC BY 4.0."


@cache
def all_towns() -> list[tuple[str, float, float]]:
    """Return the name, latitude and longitude of each town of 25,000 people or more, largest first."""
    stored = json.loads(gzip.decompress((Path(__file__).parent / "towns.json.gz").read_bytes()))
    return [(name, lat, lon) for name, lat, lon in stored["towns"]]
