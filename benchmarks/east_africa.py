"""Measure East Africa at full size: the flow's process, and a report with zones. Each is run once.

The run is written without simulating, since its weather alone would be 290 GB. Its results are SYNTHETIC.
"""

import itertools
import json
import os
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, bundled, run_python
from benchmarks.prefilled_run import prefill
from benchmarks.reading import GLOBE
from benchmarks.redraw import redraw
from benchmarks.synthetic_zones import people_options, zones
from lmm.config.load import load_config
from lmm.config.regions import REGIONS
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
    alternatives = load_config("east-africa").model_dump(mode="json")["alternatives"]
    config = bundled("east-africa", empty_catalog(folder / "archive"))
    (job := folder / "job.yaml").write_text(
        json.dumps(config | {"output": "out", "alternatives": alternatives})
    )
    prefill(plan := make_plan(load_config(job)))
    yield _flow(job, plan)

    box = REGIONS["east-africa"]
    options = ["--zones", zones(folder / "zones.json", box, 1000, 0.011)]
    options += people_options(folder / "people.tif", box, 24)
    cost = run_python("-m", "lmm", "report", folder / "out", "--to", folder / "zones", *options)
    result = f"{cost.peak_bytes / 1e9:.2f} GB, in {cost.seconds:.0f} s"
    yield Row("Its report with 1,000 zones and their people", result, "under 1.5 GB", cost.peak_bytes < 1.5e9)
    pages = [
        Path(f"{plan.run}/{_PAGE}"),
        Path(f"{plan.run}/{REPORT}/index.html"),
        folder / "zones/index.html",
    ]
    sizes = [page.stat().st_size / 1e6 for page in pages]
    result = "; ".join(f"{size:.1f} MB" for size in sizes)
    yield Row(
        "The technical page; the overview of cells; that of zones", result, "under 10 MB", max(sizes) < 10
    )
    yield redraw(pages[-1])


def _flow(job: Path, plan: Plan) -> Row:
    prefect = Prefect(port := free_port(), job.parent / "prefect")
    server = [BIN / "prefect", "server", "start", "--port", port, "--no-ui", "--no-services"]
    with background(server, job.parent / "log", env=prefect.env):
        wait_until(prefect.is_up, "the Prefect server")
        cost = run_python("-c", _FLOW, job, env=prefect.env)
    published, reported = (os.path.getmtime(f"{plan.run}/{name}") for name in (MANIFEST, _PAGE))
    layout = plan.layout
    return Row(
        f"East Africa's flow process, from a pre-filled run to its report: {layout.places.size:,} cells, "
        f"{len(layout.members)} members, {len(layout.scenarios)} scenarios",
        f"{cost.peak_bytes / 1e9:.2f} GB, in {cost.seconds:.0f} s, "
        f"{reported - published:.0f} s of it for the report",
        "under 1.5 GB",
        cost.peak_bytes < 1.5e9,
    )


def empty_catalog(folder: Path) -> Path:
    """Write a catalog whose items all name the same two stores, which have no values."""
    assets = {}
    for variable in ("tasmax", "pr"):
        write_metadata(folder / variable, SeriesId("M", "ssp245", variable), YEARS, GLOBE)
        assets[variable] = {"href": f"./{variable}"}
    pairs = itertools.product(range(MEMBERS), load_config("east-africa").scenarios or [])
    return write_catalog(folder, [stac_item(f"M{number}", name, YEARS, assets) for number, name in pairs])
