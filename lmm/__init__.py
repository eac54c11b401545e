"""Where and when the climate will suit malaria.

The names in `__all__` are the public interface. The modules beneath may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lmm.core.errors import InputError, LmmError
from lmm.version import __version__

if TYPE_CHECKING:
    from lmm.analysis.season import transmission_season
    from lmm.analysis.simulate import r0
    from lmm.config.schema import Config
    from lmm.pipeline.job import run
    from lmm.simulation import simulate
    from lmm.storage.results import Results, open_results
    from lmm.study.answers import Statistics

__all__ = [
    "Config",
    "InputError",
    "LmmError",
    "Results",
    "Statistics",
    "__version__",
    "open_results",
    "r0",
    "run",
    "simulate",
    "transmission_season",
]

# Imported on first use, so that `lmm --help` does not wait for numba, xarray and Dask.
_HOMES = {
    "Config": "lmm.config.schema",
    "Results": "lmm.storage.results",
    "Statistics": "lmm.study.answers",
    "open_results": "lmm.storage.results",
    "r0": "lmm.analysis.simulate",
    "run": "lmm.pipeline.job",
    "simulate": "lmm.simulation",
    "transmission_season": "lmm.analysis.season",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lmm' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
