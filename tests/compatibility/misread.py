"""Synthetic files that 0.1.0 misread, and two that it read well.

Run with 0.1.0's Python, this writes them and that release's caches of them to an archive.
"""

import io
import sys
import tarfile
import tempfile
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import xarray as xr

import lmm

ARCHIVE = Path(__file__).with_name("misread-by-0.1.0.tar.xz")
SOURCE = "memory://lmm-misread"
CLEAN = ("clean.nc", "clean.csv")
MISREAD = (
    "nines.nc",
    "averaged.nc",
    "hours.nc",
    "counter.nc",
    "range.nc",
    "gsod.csv",
    "nines.csv",
    "spellings.csv",
)


def config_of(name, folder):
    units = ({"units": "degF"}, {"units": "in"}) if name == "gsod.csv" else ({}, {})
    temperature, rain = ({"path": f"{SOURCE}/{name}", **each} for each in units)
    dataset = {"model": "m", "scenario": "s", "temperature": temperature, "precipitation": rain}
    grid = 2 if name == "averaged.nc" else None
    return {
        "source": {"datasets": [dataset]},
        "missing": "mask",
        "grid": grid,
        "output": folder / "out",
        "cache": folder / "cache",
    }


def _sources():
    random, dims = np.random.default_rng(0), ("time", "lat", "lon")
    clean = xr.Dataset(
        {
            "tas": (dims, random.normal(24, 2, (60, 2, 2)).round(1), {"units": "degC"}),
            "pr": (dims, random.gamma(0.4, 9, (60, 2, 2)).round(1), {"units": "mm"}),
        },
        {"time": pd.date_range("2001", periods=60), "lat": [0.5, 1.5], "lon": [0.5, 1.5]},
        {"synthetic": "true"},
    )
    nines, ranged = clean.copy(deep=True), clean.copy(deep=True)
    nines.pr[[10, 30], 0, 0] = 999
    ranged.pr[10, 0, 0], ranged.pr.attrs["valid_max"] = 450, 400
    grids = {
        "clean.nc": clean,
        "nines.nc": nines,
        "averaged.nc": nines,
        "hours.nc": nines.assign_coords(time=pd.date_range("2001-01-01 06:00", periods=60, freq="12h")),
        "counter.nc": clean.assign(pr=clean.pr.cumsum("time")),
        "range.nc": ranged,
    }
    plain, marked = (each.isel(lat=0, lon=0, drop=True).to_dataframe() for each in (clean, nines))
    headings = {"tas": "tas (C)", "pr": "pr (mm)"}
    tables = {
        "clean.csv": plain.rename(columns=headings),
        "nines.csv": marked.rename(columns=headings),
        "spellings.csv": plain.rename(columns=headings).assign(site=["Gulu", "GULU"] * 30),
        "gsod.csv": pd.DataFrame(
            {"STATION": "63680099999", "TEMP": 77.0, "PRCP": (marked.pr / 25).replace(39.96, 99.99)}
        ),
    }
    sources = {name: bytes(each.to_netcdf(format="NETCDF3_CLASSIC")) for name, each in grids.items()}
    return sources | {name: f"SYNTHETIC\n{each.to_csv()}".encode() for name, each in tables.items()}


def record():
    from distributed import LocalCluster

    if lmm.__version__ != "0.1.0":
        sys.exit("Run this with 0.1.0.")
    with (
        LocalCluster(
            n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
        ) as cluster,
        tarfile.open(ARCHIVE, "w:xz") as archive,
    ):
        for name, data in _sources().items():
            fsspec.filesystem("memory").pipe(f"{SOURCE}/{name}", data)
            with tempfile.TemporaryDirectory() as folder:
                lmm.run(
                    config_of(name, Path(folder)),
                    {"cluster": {"address": cluster.scheduler_address}},
                    progress=False,
                )
                files = {
                    str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*.f32")
                }
            for path, contents in {"source": data, **files}.items():
                entry = tarfile.TarInfo(f"{name}/{path}")
                entry.size = len(contents)
                archive.addfile(entry, io.BytesIO(contents))


if __name__ == "__main__":
    record()
