"""Measure the flow's process for East Africa at full size, as it plans, checks, publishes and reports.

The run is written without simulating, since its weather alone would be 290 GB. Its results are SYNTHETIC.
"""

import itertools
import json
import os
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.measure import Cost, Row, bundled, median_costs, run_python
from benchmarks.prefilled_run import prefill
from benchmarks.reading import GLOBE
from lmm.config.load import load_config
from lmm.demo.synthetic_archive import stac_item, write_catalog, write_metadata
from lmm.pipeline.plan.planning import Plan, make_plan
from lmm.sources.series import SeriesId
from lmm.storage.runs import MANIFEST, REPORT
from tests.support.prefect_api import Prefect
from tests.support.processes import BIN, background, free_port, wait_until

MEMBERS, YEARS = 25, range(2015, 2100)

_PAGE = f"{REPORT}/technical.html"
_FLOW = "import sys; from flows.ensemble import malaria_ensemble; malaria_ensemble(sys.argv[1])"


def measure(folder: Path) -> Iterator[Row]:
    job, plan = prefilled_job(folder)
    prefect = Prefect(port := free_port(), folder / "prefect")
    server = [BIN / "prefect", "server", "start", "--port", port, "--no-ui", "--no-services"]
    report_seconds = []

    def flow() -> Cost:
        (plan.run / MANIFEST).remove()  # so that it is published again
        cost = run_python("-c", _FLOW, job, env=prefect.env)
        published, reported = (os.path.getmtime(f"{plan.run}/{name}") for name in (MANIFEST, _PAGE))
        report_seconds.append(reported - published)
        return cost

    with background(server, folder / "log", env=prefect.env):
        wait_until(prefect.is_up, "the Prefect server")
        cost = median_costs({"flow": flow})["flow"]
    layout = plan.layout
    yield Row(
        f"East Africa's flow process, from a pre-filled run to its report: {layout.places.size:,} cells, "
        f"{len(layout.members)} members, {len(layout.scenarios)} scenarios",
        f"{cost.peak_bytes / 1e9:.2f} GB, in {cost.seconds:.0f} s, {median(report_seconds):.0f} s of it for "
        "the report",
        "under 1 GB",
        cost.peak_bytes < 1e9,
    )
    size = (plan.run / _PAGE).info()["size"]
    yield Row("That report's technical page", f"{size / 1e6:.1f} MB", "under 10 MB", size < 1e7)


def prefilled_job(folder: Path, **settings: object) -> tuple[Path, Plan]:
    job = folder / "job.yaml"
    job.write_text(
        json.dumps(bundled("east-africa", empty_catalog(folder / "archive")) | {"output": "out", **settings})
    )
    prefill(plan := make_plan(load_config(job)))
    return job, plan


def empty_catalog(folder: Path) -> Path:
    """Write a catalog whose items all name the same two stores, which have no values."""
    assets = {}
    for variable in ("tasmax", "pr"):
        write_metadata(folder / variable, SeriesId("M", "ssp245", variable), YEARS, GLOBE)
        assets[variable] = {"href": f"./{variable}"}
    pairs = itertools.product(range(MEMBERS), load_config("east-africa").scenarios or [])
    return write_catalog(folder, [stac_item(f"M{number}", name, YEARS, assets) for number, name in pairs])
