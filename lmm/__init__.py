"""Where and when the climate will suit malaria.

The names in `__all__` are the public interface. The modules beneath may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lmm.core.errors import InputError, LmmError
from lmm.version import __version__

if TYPE_CHECKING:
    from lmm.api.models import list_models
    from lmm.api.report import write_report
    from lmm.api.results import Results, open_results, run
    from lmm.api.skill import calibrate, validate
    from lmm.arrays.any_model import simulate
    from lmm.arrays.daily import r0
    from lmm.arrays.season import transmission_season
    from lmm.config.schema import Config
    from lmm.export.statistics import Statistics
    from lmm.models.defined.definition import define_model

__all__ = [
    "Config",
    "InputError",
    "LmmError",
    "Results",
    "Statistics",
    "__version__",
    "calibrate",
    "define_model",
    "list_models",
    "open_results",
    "r0",
    "run",
    "simulate",
    "transmission_season",
    "validate",
    "write_report",
]

# Imported on first use, so that `lmm --help` does not wait for numba, xarray and Dask.
_MODULE_OF = {
    "Config": "lmm.config.schema",
    "Results": "lmm.api.results",
    "Statistics": "lmm.export.statistics",
    "calibrate": "lmm.api.skill",
    "define_model": "lmm.models.defined.definition",
    "list_models": "lmm.api.models",
    "open_results": "lmm.api.results",
    "r0": "lmm.arrays.daily",
    "run": "lmm.api.results",
    "simulate": "lmm.arrays.any_model",
    "transmission_season": "lmm.arrays.season",
    "validate": "lmm.api.skill",
    "write_report": "lmm.api.report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'lmm' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
