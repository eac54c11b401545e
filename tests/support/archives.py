"""Small synthetic archives in CIL's layout, on disk and in Azurite."""

import itertools
import shutil
import uuid

import numpy as np
import xarray as xr

from lmm.demo.synthetic_archive import (
    GLOBAL_LAT,
    GLOBAL_LON,
    Grid,
    stac_item,
    store_path,
    write_catalog,
    write_store,
)
from lmm.sources.series import SeriesId
from tests.support.azurite import SOURCE_ACCOUNT, SOURCE_CONTAINER

# Four chunks a year. The box takes 5 × 3 cells from the two that meet at the equator.
GRID = Grid(GLOBAL_LAT[356:364], GLOBAL_LON[848:856], (4, 4))
BOX = [32.25, -0.5, 33, 0.75]
YEARS = range(2015, 2018)


class Archive:
    """Starts with two whole models in ssp126 and ssp585."""

    def __init__(self, folder, grid=GRID, models=("Alpha", "Beta"), years=YEARS):
        self.folder, self.grid, self.series = folder, grid, {}
        for model, scenario in itertools.product(models, ("ssp126", "ssp585")):
            self.add(model, scenario, years=years)

    def add(self, model, scenario, variables=("tasmax", "pr"), years=YEARS):
        for variable in variables:
            id = SeriesId(model, scenario, variable)
            write_store(self.path(*id), id, years, self.grid)
            self.series[id] = years

    def copied_to(self, folder):
        copy = Archive(shutil.copytree(self.folder, folder), self.grid, models=())
        copy.series = dict(self.series)
        return copy

    def path(self, model, scenario, variable):
        return self.folder / store_path(SeriesId(model, scenario, variable))

    def rewrite(self, id, change):
        """Replace a store by `change(dataset)`."""
        dataset = change(xr.open_zarr(self.path(*id), decode_times=False).load())
        dataset.to_zarr(self.path(*id), mode="w", zarr_format=2, write_empty_chunks=True)

    def items(self, asset):
        grouped = {}
        for id, years in self.series.items():
            item = grouped.setdefault(id[:2], stac_item(id.model, id.scenario, years, {}))
            item["assets"][id.variable] = asset(id)
        return list(grouped.values())

    def catalog(self):
        return str(write_catalog(self.folder, self.items(lambda id: {"href": f"./{store_path(id)}"})))

    def weather(self, model, scenario, variable, box=BOX):
        """In °C or mm a day, read by plain xarray."""
        array = xr.open_zarr(self.path(model, scenario, variable))[variable]
        array = array.sel(lon=slice(box[0], box[2]), lat=slice(box[1], box[3])).astype(np.float64).load()
        return array if variable == "pr" else array - 273.15


class HostedArchive:
    """An archive's copy in Azurite, listed by the loopback STAC API."""

    def __init__(self, archive, planetary):
        self.archive, self.planetary, self.prefix = archive, planetary, uuid.uuid4().hex
        self.url = f"{planetary.url}/{self.prefix}"
        self.upload()

    def upload(self):
        self.planetary.azurite.upload(self.archive.folder, self.prefix)
        self.items = [{**item, "collection": "cil-gdpcir-cc-by"} for item in self.archive.items(self._asset)]
        self.planetary.catalogs[self.prefix] = self.items

    def chunks_served(self):
        return self.planetary.azurite.chunks_served(self.prefix)

    def _asset(self, id):
        options = {"storage_options": {"account_name": SOURCE_ACCOUNT}}
        return {
            "href": f"abfs://{SOURCE_CONTAINER}/{self.prefix}/{store_path(id)}",
            "type": "application/vnd+zarr",
            "xarray:open_kwargs": {"chunks": {}, "engine": "zarr", "consolidated": True, **options},
        }


def crossed(*models, main="Alpha"):
    return {"pairing": "crossed", "temperature": list(models), "precipitation": list(models), "main": main}
