"""The weight of the report's page for East Africa."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, bundled, run_lmm, run_python
from lmm.demo.synthetic_archive import GLOBAL_LAT, GLOBAL_LON, Grid, write_archive
from lmm.sources.series import SeriesId

# Short periods make the same figures as long ones, from less weather, and noisier maps weigh more.
_YEARS, _PERIODS = range(2015, 2030), [[2015, 2019], [2020, 2024], [2025, 2029]]


def measure(folder: Path) -> Iterator[Row]:
    config = bundled("east-africa", folder)
    series = itertools.starmap(SeriesId, itertools.product("AB", config["scenarios"], ("tasmax", "pr")))
    grid = Grid(GLOBAL_LAT[312:432], GLOBAL_LON[832:928], (120, 96))
    catalog = write_archive(folder / "archive", list(series), _YEARS, grid)
    changes = {
        "years": [_YEARS[0], _YEARS[-1]],
        "periods": _PERIODS,
        "ensemble": {"main": "A"},
        "daily": "none",
    }
    run_lmm(bundled("east-africa", catalog) | changes, folder)
    cost = run_python("-m", "lmm", "report", folder / "out", "--to", folder / "report")
    size = (folder / "report/index.html").stat().st_size
    result = f"{size / 1e6:.1f} MB; made in {cost.seconds:.0f} s and {cost.peak_bytes / 1e9:.2f} GB"
    yield Row(
        "The page for East Africa: two members, four scenarios, three periods",
        result,
        "under 10 MB",
        size < 1e7,
    )
