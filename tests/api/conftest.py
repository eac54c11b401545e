import json
from types import SimpleNamespace

import matplotlib
import numpy as np
import pandas as pd
import pytest
import shapely

import lmm
from tests.support import adjustment_data
from tests.support.zones import geojson

NAMES = [
    "Kabale",
    "Gulu",
    "Lira",
    "Arua",
    "Mbale",
    "Jinja",
    "Hoima",
    "Soroti",
    "Moroto",
    "Masaka",
    "Kitgum",
    "Tororo",
]


@pytest.fixture(autouse=True)
def _figures_without_a_screen():
    matplotlib.use("agg")
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Twelve synthetic districts under the delta method, with the files that the examples name."""
    folder = tmp_path_factory.mktemp("study")
    lat, lon = 0.2 + np.arange(12) // 4 * 0.7, 30.2 + np.arange(12) % 4 * 0.5
    observed = adjustment_data.observed(places={"site": NAMES, "lat": ("site", lat), "lon": ("site", lon)})
    observed["tas"] += np.linspace(-4, 4, 12, dtype="f4")
    models = {}
    for model, rate in (("MIROC6", 0.03), ("CanESM5", 0.04)):
        models |= adjustment_data.runs(model=model, warming=lambda year, rate=rate: rate * (year - 2000))
    config = adjustment_data.config(folder, observed.assign_attrs(synthetic="true"), models, output="runs")
    (folder / "job.yaml").write_text(json.dumps(config, default=str))
    squares = shapely.box(lon - 0.25, lat - 0.35, lon + 0.25, lat + 0.35)
    pd.DataFrame({"district": NAMES, "pfpr": np.linspace(0.05, 0.6, 12)}).to_csv(
        folder / "prevalence.csv", index=False
    )
    return SimpleNamespace(
        folder=folder,
        job=folder / "job.yaml",
        zones=geojson(folder / "districts.geojson", list(zip(NAMES, squares, strict=True))),
        prevalence=folder / "prevalence.csv",
        results=lmm.run(folder / "job.yaml", progress=False),
    )
