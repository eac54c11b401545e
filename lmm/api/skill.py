"""`lmm.validate` and `lmm.calibrate`, which compare malaria models with observed malaria."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lmm.analysis.run import Run
from lmm.config.load import ConfigLike, load_config
from lmm.core.arguments import (
    Path,
    as_list,
    as_number,
    as_path,
    in_callers_terms,
    naming_arguments,
    optional_path,
    optional_text,
    wrong_type,
)
from lmm.core.periods import Period, Years
from lmm.evaluation.observed.options import Choices
from lmm.pipeline.progress import progress_bar
from lmm.report.exhibits import Section
from lmm.report.folders import PAGE, page_folder
from lmm.report.page import write_page
from lmm.storage.location import Location
from lmm.storage.results import RunStores, stores_of

_Codes = float | str | Sequence[float | str]


@naming_arguments()
def validate(
    results: Path | RunStores,
    observed: Path,
    *,
    to: Path | None = None,
    column: str | None = None,
    units: str | None = None,
    place: str | None = None,
    time: str | None = None,
    zones: Path | None = None,
    zone_name: str | None = None,
    zone_id: str | None = None,
    scenario: str | None = None,
    years: Years | None = None,
    min_observed: float | None = None,
    missing_values: _Codes = (),
    block: float | str | None = None,
    variable: str | None = None,
    season_days: tuple[int, int] | None = None,
) -> pd.DataFrame:
    """Score a run's malaria models against observed malaria, and write a page, as `lmm validate` does.

    Parameters
    ----------
    results
        `Results`, or the path or URL of an output.
    observed
        A file: a table by place and period, survey points, or a raster.
    to
        The folder for the page. By default, `validation` in the run's folder.
    column, place, time
        The columns of the observations, of the places' names and of the months or weeks. By default, they
        are inferred from the headings.
    units
        "fraction", "percent", "cases", "per-1000" or "per-1000-year". By default, they are inferred too.
    zones, zone_name, zone_id
        The polygons of the observed places, and the properties that hold their names and ids.
    scenario, years
        The scenario to compare, and the first and last year. By default, the table's years.
    min_observed
        Places whose mean is below this, in the file's units, are left out.
    missing_values
        Missing-value codes in the observations.
    block
        The spatial blocks of the bootstrap: a width in degrees, or a column such as a region.
    variable
        The main model's variable to score, such as "season_days". By default, its mean output.
    season_days
        Only places whose season has from the first to the second number of days are kept.

    Returns
    -------
    pandas.DataFrame
        A row for each `measure` and `predictor`. The `value` is Spearman's rank correlation, from −1 to 1,
        and `low` and `high` are its 95% confidence interval. In the table's `attrs`, "page" is the path of
        the page, and "findings" are its sentences.

    Examples
    --------
    >>> import lmm
    >>> scores = lmm.validate(lmm.open_results("runs"), "prevalence.csv")
    >>> scores.predictor.tolist()
    ['lmm-r0', 'temperature', 'rain', 'mara']
    """
    choices = _choices(locals())
    from lmm.evaluation.skill import validation
    from lmm.report.observed.validation_page import PRIMER, validation_sections

    lengths = [as_number("season_days", days) for days in as_list(season_days)]
    if season_days is not None and (len(lengths) != 2 or lengths[0] > lengths[1]):
        raise wrong_type("season_days", season_days, "the least and the most days, such as (30, 300)")
    run = Run(stores_of("results", results))
    location = Location(optional_path("to", to) or f"{run.results.path}/validation")
    folder = page_folder(location, [*run.input_files(), *_files(choices)])
    sections = validation_sections(
        run, validation.validate(run, choices, optional_text("variable", variable), season_days)
    )
    subtitle = f"{run.manifest.description}, against {Location(choices.path).name}."
    with folder.replacing() as staging:
        findings = write_page(
            staging, sections, run.manifest.synthetic, title="Validation", subtitle=subtitle, primer=PRIMER
        )
    return _scores(sections, location, findings, run.manifest.synthetic)


@naming_arguments()
def calibrate(
    config: ConfigLike,
    observed: Path,
    to: Path = "calibration",
    *,
    overrides: Mapping[str, Any] | None = None,
    fit: str | Sequence[str] | None = None,
    column: str | None = None,
    units: str | None = None,
    place: str | None = None,
    time: str | None = None,
    zones: Path | None = None,
    zone_name: str | None = None,
    zone_id: str | None = None,
    scenario: str | None = None,
    years: Years | None = None,
    min_observed: float | None = None,
    missing_values: _Codes = (),
    block: float | str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Fit a model to observed prevalence or incidence, and write a page and a configuration for the fit.

    This is what `lmm calibrate` does.

    Parameters
    ----------
    config, overrides
        The job, as for `lmm.run`.
    observed
        A file: a table by place and period, survey points, or a raster.
    to
        The folder for the page and for `calibrated.yaml`.
    fit
        The parameters to fit, or "none" to fit only the threshold. By default, the model's standard set.
    column, units, place, time, zones, zone_name, zone_id, missing_values
        How to read the observations, as for `lmm.validate`.
    scenario, years, min_observed, block
        What to compare, and the spatial blocks of the cross-validation, as for `lmm.validate`.
    progress
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row for each `predictor`. The `value` is its cross-validated root-mean-square error, as a fraction
        of people or in cases per 1,000 people a year. `low` and `high` are its 95% confidence interval. In
        the table's `attrs`, "config" is the path of `calibrated.yaml`, which `lmm.run` takes. "page" is the
        path of the page, and "findings" are its sentences.

    Examples
    --------
    >>> import lmm
    >>> errors = lmm.calibrate("job.yaml", "prevalence.csv", to="fit", fit="none", progress=False)
    >>> errors.attrs["config"].endswith("fit/calibrated.yaml")
    True
    """
    choices = _choices(locals())
    from lmm.evaluation.calibration import calibrating, conclusions
    from lmm.evaluation.calibration.calibrated_config import FILE_NAME, calibrated_yaml, configuration_folder
    from lmm.report.observed import calibration_page

    fitted = (
        None if fit is None else ",".join(optional_text("fit", name) or "" for name in as_list(fit)) or "none"
    )
    settings, folder = load_config(config, overrides), Location(as_path("to", to))
    inputs = _files(choices) + ([os.fspath(config)] if isinstance(config, str | os.PathLike) else [])
    for_page, for_configuration = page_folder(folder, inputs), configuration_folder(folder, inputs)
    with progress_bar(str(settings.model.name), is_shown=progress) as on_progress:
        calibration = calibrating.calibrate(settings, choices, fitted, on_progress)
    sections = calibration_page.calibration_sections(calibration)
    with for_page.replacing() as staging:
        findings = write_page(
            staging,
            sections,
            calibration.plan.is_synthetic,
            title="Calibration",
            subtitle=f"{settings.model.name}, fitted to {conclusions.observations(calibration, choices)}.",
            primer=calibration_page.PRIMER,
            closing={
                "Methods": calibration_page.methods(calibration),
                "Caveats": calibration_page.caveats(calibration),
            },
        )
    with for_configuration.replacing() as staging:
        (staging / FILE_NAME).write(calibrated_yaml(calibration, choices))
    scores = _scores(sections, folder, findings, calibration.plan.is_synthetic)
    scores.attrs["config"] = (folder / FILE_NAME).url
    return scores


def _choices(given: dict[str, Any]) -> Choices:
    """Return the checked arguments that the two functions share."""
    texts = ("column", "units", "place", "time", "zone_name", "zone_id", "scenario")
    least, block, years = given["min_observed"], given["block"], given["years"]
    codes = as_list(given["missing_values"])
    return Choices(
        as_path("observed", given["observed"]),
        **{name: optional_text(name, given[name]) for name in texts},
        zones=optional_path("zones", given["zones"]),
        years=None if years is None else Period.of("years", years).label,
        least_observed=None if least is None else as_number("min_observed", least),
        missing_values=[_as_text("missing_values", code) for code in codes],
        block=None if block is None else _as_text("block", block),
    )


def _as_text(name: str, value: Any) -> str:
    return value if isinstance(value, str) else repr(as_number(name, value)).removesuffix(".0")


def _files(choices: Choices) -> list[str]:
    return [choices.path, *filter(None, [choices.zones])]


def _scores(
    sections: list[Section], folder: Location, findings: list[str], is_synthetic: bool
) -> pd.DataFrame:
    """Return the page's table of skill, as its CSV file has it."""
    exhibits = {exhibit.name: exhibit for section in sections for exhibit in section.exhibits}
    scores = exhibits["skill"].labelled_numbers(is_synthetic).copy()
    as_shown = {}
    for name in ("skill", "correlations"):
        if name in exhibits and (shown := exhibits[name].shown):
            as_shown[name] = [shown.header, *shown.rows]
    scores.attrs = {
        "page": (folder / PAGE).url,
        "findings": [in_callers_terms(finding) for finding in findings],
        "as_shown": as_shown,
    }
    return scores
