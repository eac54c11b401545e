"""The demo's archive and configuration."""

import itertools
from pathlib import Path

from lmm.demo.synthetic_archive import write_archive
from lmm.sources.series import SeriesId
from lmm.storage.location import Location

MODELS = ("synthetic-A", "synthetic-B")
SCENARIOS = ("ssp126", "ssp585")
YEARS = range(2015, 2100)

CONFIG = f"""\
# The demo, on SYNTHETIC weather. Change it, and pass it to `lmm run`.
region: uganda
years: [{YEARS[0]}, {YEARS[-1]}]
scenarios: [{", ".join(SCENARIOS)}]
source: {{kind: cil, catalog: synthetic-archive/catalog.json}}
ensemble:
  pairing: crossed
  temperature: [{", ".join(MODELS)}]
  precipitation: [{", ".join(MODELS)}]
  main: {MODELS[0]}
model: {{name: lmm-r0, preset: thesis}}
# If you change the model, set these to null to get that model's default alternatives.
alternatives:
  - {{name: lmm-r0, parameters: {{survival: craig}}, label: craig}}
  - thermal-r0
  - vectorial-capacity
  - {{name: lmm-r0, preset: africa, label: africa}}
output: .
cache: cache
"""


def set_up_demo(folder: Path) -> Path:
    """Write the demo's configuration and archive if they are missing, and return the configuration's path."""
    config = folder / "demo.yaml"
    if not config.exists():
        Location(str(config)).write(CONFIG.encode())
    archive = folder / "synthetic-archive"
    if not (archive / "catalog.json").exists():
        series = itertools.starmap(SeriesId, itertools.product(MODELS, SCENARIOS, ("tasmax", "pr")))
        write_archive(archive, list(series), YEARS)
    return config
