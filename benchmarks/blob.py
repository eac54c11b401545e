"""Benchmark blob storage with the tests' Azurite, STAC API and token service, all on loopback."""

import itertools
import os
import resource
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.loopback import rows_from, write_rows
from benchmarks.measure import Row

LATENCY_SECONDS = 0.02

measure = partial(rows_from, __name__)


def _rows(folder: Path) -> Iterator[Row]:
    import fsspec
    import xarray as xr

    from benchmarks import reading
    from benchmarks.measure import bundled, median_seconds
    from lmm.config.load import load_config
    from lmm.demo import synthetic_archive
    from lmm.pipeline.clusters import open_cluster
    from lmm.pipeline.clusters.dispatch import run_tasks
    from lmm.pipeline.extract.extraction import extract_chunk, survey_cache
    from lmm.pipeline.plan.planning import make_plan
    from lmm.pipeline.progress import no_progress
    from lmm.sources.series import SeriesId
    from tests.support.azurite import Azurite
    from tests.support.planetary import PlanetaryComputer
    from tests.support.relay import Relay

    def item(model: str, scenario: str, prefix: str, port: int) -> dict[str, Any]:
        options = {
            "xarray:storage_options": {
                "account_name": "rhgeuwest",
                "account_host": f"127.0.0.1:{port}/rhgeuwest",
            }
        }
        assets = {
            name: {"href": f"abfs://cil-gdpcir/{prefix}/{name}", **options} for name in ("tasmax", "pr")
        }
        return synthetic_archive.stac_item(model, scenario, years, assets) | {
            "collection": "cil-gdpcir-cc-by"
        }

    with (
        Azurite(folder / "log", folder / "authority.pem").running(folder / "server.pem") as azurite,
        PlanetaryComputer(azurite).running() as planetary,
        Relay(azurite.port, LATENCY_SECONDS).running() as relay,
    ):
        os.environ["PC_SDK_SAS_URL"], planetary.claimed_seconds, years = (
            f"{planetary.url}/token",
            2700,
            range(2015, 2100),
        )
        for name in ("tasmax", "pr"):
            synthetic_archive.write_metadata(
                folder / "empty" / name, SeriesId("M", "ssp245", name), years, reading.GLOBE
            )
            for row in (0, 1):  # planning asks for their size
                (folder / "empty" / name / name / f"0.{row}.2").write_bytes(b"0")
        azurite.upload(folder / "empty", "empty")
        scenarios = load_config("east-africa").scenarios or []
        planetary.catalogs["all"] = [
            item(f"M{n}", name, "empty", azurite.port) for n, name in itertools.product(range(25), scenarios)
        ]
        config = bundled("east-africa", f"{planetary.url}/all")
        local = {"cache": folder / "cache", "output": folder}
        seconds, requests = [], []
        for _ in range(3):
            served = azurite.requests_served() + len(planetary.requests)
            plan = make_plan(load_config(config, local))
            seconds.append(plan.seconds)
            requests.append(azurite.requests_served() + len(planetary.requests) - served)
        yield Row(
            f"Planning East Africa: {len(plan.inputs)} stores, with `time` chunked as in CIL",
            f"{median(requests):,} requests, {median(seconds):.1f} s",
            "under 2,500 and 15 s",
            median(requests) < 2500 and median(seconds) < 15,
        )

        tasks = survey_cache(plan)[0]
        with open_cluster(plan.config.cluster) as connection:
            run_tasks(connection.client, "extract", bool, tasks, no_progress)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            1e9 if sys.platform == "darwin" else 1e9 / 1024
        )
        yield Row(
            f"Memory of the scheduler and client, distributing its {len(tasks):,} tasks as empty tasks",
            f"{peak:.2f} GB",
            "under 1 GB",
            peak < 1,
        )

        reading.true_size_stores(folder / "full", years := range(2050, 2051))
        for file in [*folder.glob("full/*.chunk"), *folder.glob("full/tasmax/tasmax/0.*")]:
            file.unlink()
        azurite.upload(folder / "full", "full")
        planetary.catalogs["one"] = [item(reading.MODEL, reading.SCENARIO, "full", relay.port)]
        task = survey_cache(make_plan(load_config(bundled("quickstart", f"{planetary.url}/one"), local)))[0][
            -1
        ]
        blobs = fsspec.filesystem(
            "abfs", connection_string=azurite.connection_string("rhgeuwest", relay.port)
        )
        window = xr.open_zarr(blobs.get_mapper("cil-gdpcir/full/pr")).pr.sel(
            lat=slice(0, 4.7), lon=slice(29, 35)
        )
        times = median_seconds({"lmm": lambda: extract_chunk(task), "xarray": window.compute}, rounds=3)
        yield Row(
            f"One rain chunk through Azurite, with {LATENCY_SECONDS * 1000:.0f} ms of latency, "
            "against xarray",
            f"{times['lmm']:.2f} s against {times['xarray']:.2f} s",
        )
        peak = reading.peak_megabytes(task)
        yield Row("Memory of that task", f"{peak:.0f} MB", "under 64 MB", peak < 64)


if __name__ == "__main__":
    write_rows(_rows)
