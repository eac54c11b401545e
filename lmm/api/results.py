"""`lmm.run`, `lmm.open_results`, and the `Results` that they return."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import xarray as xr

from lmm.core import reprs
from lmm.core.arguments import Path, as_path, naming_arguments
from lmm.core.errors import InputError
from lmm.storage.results import RunStores, open_stores

if TYPE_CHECKING:
    from lmm.api.plots import Plots
    from lmm.config.load import ConfigLike

_NO_DAILY_VALUES = (
    "This run stores no daily values of its members, because its configuration has 'daily: none'. Run it "
    "with 'daily: all' to get them. The monthly and yearly values are in `mts`, and the daily ensemble mean "
    "is in `ensemble_sd`."
)


class Results(RunStores):
    """A finished run. `lmm.run` and `lmm.open_results` return it.

    The datasets are lazy, so only the values that you use are read. Each variable has a `units` attribute.

    Attributes
    ----------
    r0 : xarray.Dataset
        The main malaria model's daily output, for the members that the configuration's `daily` names.
    mts : xarray.Dataset
        Its yearly and monthly means, and the malaria transmission season in days.
    ensemble_sd : xarray.Dataset
        The ensemble's daily mean and standard deviation.
    alternatives : xarray.Dataset or None
        The yearly results of the other malaria models. It is None for a run of lmm 0.1.0.
    manifest : dict
        What was run, with the data's sources and licences.
    path : str
        The path or URL of the run's folder.

    Examples
    --------
    >>> import lmm
    >>> results = lmm.open_results("runs")
    >>> season_days = results.mts.mts_length.sel(scenario="ssp585").sum("season", skipna=False)
    >>> season_days.mean("member").dims
    ('year', 'site')
    """

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        # A mean over no members would be NaN, without a word.
        if name == "r0" and not value.sizes.get("member", 1):
            logging.getLogger("lmm").warning(_NO_DAILY_VALUES)
        return value

    @cached_property
    def plot(self) -> "Plots":
        """Draw a map, a series of years or the monthly cycle: `plot.map()`, `plot.series()`, `plot.cycle()`.

        Examples
        --------
        >>> import lmm
        >>> lmm.open_results("runs").plot.series("Kabale").get_xlabel()
        'Year'
        """
        from lmm.api.plots import Plots  # matplotlib is slow to import

        return Plots(self)

    @naming_arguments()
    def weather(
        self, member: str | None = None, scenario: str | None = None, *, rebuild: bool = False
    ) -> xr.Dataset:
        """Return the daily weather as the malaria models got it, after bias adjustment and gap filling.

        It is read lazily from the run's cache, so the source is not needed.

        Parameters
        ----------
        member, scenario
            One ensemble member, and one scenario. If you leave one out and the run has several, it
            becomes a dimension.
        rebuild
            Whether to read the weather again from the source, if the cache has lost it.

        Returns
        -------
        xarray.Dataset
            `tas`, the daily mean temperature in °C, and `pr`, the rain in mm a day. A run whose main model
            takes no rain has only `tas`.

        Examples
        --------
        >>> import lmm
        >>> weather = lmm.open_results("runs").weather(member="MIROC6", scenario="ssp585")
        >>> weather.tas.dims, weather.tas.units, weather.pr.units
        (('time', 'site'), 'degC', 'mm day-1')
        """
        from lmm.analysis.run import Run
        from lmm.api.weather import member_weather

        return member_weather(Run(self), member, scenario, rebuild)

    def __repr__(self) -> str:
        return reprs.as_text(f"<lmm.Results: {self.manifest['description']}; at {self.path}>", self._rows())

    def _repr_html_(self) -> str:
        rows = [("Folder", self.path), *self._rows()]
        return reprs.as_html(f"lmm.Results: {self.manifest['description']}", rows)

    def _rows(self) -> reprs.Rows:
        from lmm.analysis.run import Run

        run, daily = Run(self), vars(self)["r0"]
        stored = f"{', '.join(map(str, daily))} of {daily.sizes['member']} member(s), in .r0"
        rows = [*run.facts(), ("Daily values", stored if daily.sizes["member"] else "none ('daily: none')")]
        for position, finding in enumerate(run.manifest.change.findings):
            rows.append(("" if position else "Findings", finding))
        return [
            *rows,
            (
                "Use",
                ".mts, .ensemble_sd, .alternatives, .weather(), .plot.map(), .plot.series(), .plot.cycle()",
            ),
        ]


class _NoDailyValuesError(InputError, KeyError):
    """It is also a KeyError, as for any label that an index lacks."""

    __str__ = InputError.__str__  # a KeyError would quote its message


class _NoMembers(xr.indexes.PandasIndex):
    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> Any:
        try:
            return super().sel(labels, method, tolerance)
        except KeyError:
            raise _NoDailyValuesError(_NO_DAILY_VALUES) from None


def open_results(output: Path) -> Results:
    """Open the latest complete run in an output folder, or the run in one of its run folders.

    Every file is compared with its checksum when it is read. A missing or damaged file raises `InputError`,
    where plain `xarray.open_zarr` would give NaN or wrong values. Runs of 0.1.0 and 0.2.0 have no checksums,
    so a changed byte in them may go unnoticed.

    Parameters
    ----------
    output
        A path, or a URL such as `abfs://lmm@ACCOUNT.dfs.core.windows.net/uganda`.

    Examples
    --------
    >>> import lmm
    >>> lmm.open_results("runs").mts.r0_mean.dims
    ('scenario', 'member', 'year', 'site')
    """
    stores = open_stores(as_path("output", output))
    if not stores.r0.sizes["member"]:
        stores = replace(stores, r0=stores.r0.drop_indexes("member").set_xindex("member", _NoMembers))
    return Results(**vars(stores))


def run(
    config: "ConfigLike", overrides: Mapping[str, Any] | None = None, *, progress: bool = True
) -> Results:
    """Run a job, or resume it, and open its results. If it is already finished, only open them.

    A finished run is verified against its checksums, and any missing or damaged files are repaired.

    Parameters
    ----------
    config
        A YAML file or its URL, the name of a bundled one, a mapping with the same keys, or a `Config`.
    overrides
        Values by dotted key, such as `{"model.parameters.human_blood_index": 0.6}`. A result of
        `lmm.define_model` may stand in place of a model's name.
    progress
        Whether to show a progress bar.

    Examples
    --------
    >>> import lmm
    >>> stephensi = {"name": "thermal-niche", "parameters": {"vector": "stephensi"}}
    >>> results = lmm.run("job.yaml", {"model": stephensi, "output": "stephensi"}, progress=False)
    >>> results.manifest["vector"]
    'Anopheles stephensi'
    """
    from lmm.pipeline.job import run_job  # a reader of results does not need the pipeline

    return open_results(run_job(config, overrides, progress).path)
