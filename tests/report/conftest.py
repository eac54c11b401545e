import pytest

import lmm
from lmm.demo.synthetic_archive import GLOBAL_LAT, GLOBAL_LON, Grid
from tests.support.archives import Archive, crossed


@pytest.fixture(scope="package")
def century(tmp_path_factory):
    """An archive and its run: 2015 to 2099 on 8 × 10 cells that hold Kampala and the thesis's cell."""
    folder = tmp_path_factory.mktemp("century")
    grid = Grid(GLOBAL_LAT[358:366], GLOBAL_LON[848:858], (8, 10))
    archive = Archive(folder / "archive", grid, years=range(2015, 2100))
    archive.config = {
        "source": {"catalog": archive.catalog()},
        "region": {"bbox": [32, -1, 35, 2]},
        "ensemble": crossed("Alpha", "Beta"),
        "output": str(folder / "out"),
    }
    return archive, lmm.run(archive.config)
