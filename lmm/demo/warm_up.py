"""Run a tiny job to fill numba's cache, so that workers in a container image need not compile kernels."""

import tempfile
from pathlib import Path

from lmm.api.results import run
from lmm.config.load import load_config
from lmm.demo.synthetic_archive import GLOBAL_LAT, GLOBAL_LON, Grid, write_archive
from lmm.models import MODELS
from lmm.sources.series import SeriesId


def warm_up() -> None:
    series = [SeriesId(model, "ssp126", name) for model in "AB" for name in ("tasmax", "tasmin", "pr")]
    grid = Grid(GLOBAL_LAT[360:362], GLOBAL_LON[850:852], (2, 2))
    with tempfile.TemporaryDirectory() as folder:
        catalog = write_archive(Path(folder), series, range(2015, 2016), grid)
        config = load_config(
            {
                "source": {"catalog": catalog},
                "ensemble": {"main": "A"},
                "output": folder,
            }
        )
        for name, model in MODELS.items():
            run(
                config,
                {"model": {"name": name, "parameters": dict.fromkeys(model.field_names, 100)}},
                progress=False,
            )


if __name__ == "__main__":
    warm_up()
