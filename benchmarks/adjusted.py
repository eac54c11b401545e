"""Benchmark bias adjustment: the delta method on real data for Uganda, and quantile mapping."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import xarray as xr

import lmm
from benchmarks.measure import Row, median_costs, run_lmm, run_python, tenfold, within
from lmm.demo import synthetic_archive
from lmm.sources.series import SeriesId

UGANDA = Path(__file__).parents[2] / "shared/data/uganda"


def measure(folder: Path) -> Iterator[Row]:
    yield _quantile(folder / "quantile")
    if not UGANDA.exists():
        yield Row("Uganda by delta", f"not measured: there is no {UGANDA}", is_met=False)
        return
    districts = UGANDA / "district_daily_2015-2023.nc"
    with xr.open_dataset(districts) as weather:
        copies = [weather.assign_coords(site=np.char.add(weather.site.values, str(at))) for at in range(10)]
        xr.concat(copies, "site").to_netcdf(folder / "tenfold.nc")
    contenders = {}
    for name, observed in (("usual", districts), ("larger", folder / "tenfold.nc")):
        (folder / name).mkdir()
        contenders[name] = partial(run_lmm, delta_job(observed), folder / name)  # each from an empty cache
    contenders["usual"]()
    costs = median_costs(contenders)
    yield within("146 districts × 85 years × 5 models × 2 scenarios with `delta`", costs["usual"], 60, 1)
    yield tenfold("Ten times the places", costs["usual"], costs["larger"], most_memory=1.2)
    report = run_python("-m", "lmm", "report", folder / "usual/out")
    yield Row("The districts' report", f"{report.seconds:.0f} s, {report.peak_bytes / 1e9:.2f} GB")


def delta_job(observed: Path) -> dict[str, Any]:
    models = {
        "temperature": f"{UGANDA}/cmip6_monthly/tas*.nc",
        "precipitation": f"{UGANDA}/cmip6_monthly/pr_*.nc",
    }
    adjust = {"method": "delta", "observed": dict.fromkeys(models, str(observed))}
    return {"source": {"datasets": [models]}, "adjust": adjust, "years": [2015, 2099]}


def _quantile(folder: Path) -> Row:
    """Measure quantile mapping. One synthetic model serves as the observations for another."""
    grid = synthetic_archive.Grid(
        synthetic_archive.GLOBAL_LAT[352:368], synthetic_archive.GLOBAL_LON[832:864], (16, 32)
    )
    series = [SeriesId(model, "ssp585", name) for model in "AB" for name in ("tasmax", "pr")]
    catalog = synthetic_archive.write_archive(folder, series, range(2015, 2100), grid)
    observed = {id.quantity: str(folder / synthetic_archive.store_path(id)) for id in series[2:]}
    adjust = {"method": "quantile", "observed": observed, "years": [2015, 2044]}
    config = {"source": {"catalog": str(catalog)}, "ensemble": {"models": "A"}, "adjust": adjust}
    costs, timings = [], []
    for _ in range(3):  # the first may have to compile the kernels
        costs.append(run_lmm(config, folder))
        timings.append(lmm.open_results(folder / "out").manifest["timings"])
    adjusting = median(timing["adjust"] for timing in timings)
    simulating = median(timing["simulate"] for timing in timings)
    peak_bytes = median(cost.peak_bytes for cost in costs)
    values = 2 * 16 * 32 * 365 * (85 + 15)  # with the years that are scored
    result = (
        f"{values / adjusting / 2e6:.1f} million values a second on each core, "
        f"{adjusting / simulating:.1f}× the simulate stage; {peak_bytes / 1e9:.2f} GB"
    )
    return Row("Quantile mapping of 512 cells × 85 years", result)
