"""Build the section that compares observed and modelled monthly series."""

from functools import partial

import numpy as np
import pandas as pd

from lmm.core.periods import mean_of_known
from lmm.evaluation.skill.baselines import RAIN, TEMPERATURE
from lmm.evaluation.skill.measures import SEASONAL_CYCLE
from lmm.evaluation.skill.scores import USUAL_LAG, lagged
from lmm.evaluation.skill.validation import Validation
from lmm.report.exhibits import Exhibit, Section
from lmm.report.observed.skill_charts import draw_in_time

_ALL = "Mean of all places"
_PLACES_SHOWN = 4


def time_section(validation: Validation) -> Section | None:
    paired = validation.paired
    if paired.monthly is None or not validation.series or np.isnan(paired.monthly).all():
        return None
    (cycle,) = (skill for skill in validation.skills if skill.measure == SEASONAL_CYCLE)
    lags = {name: cycle.scores[name].lag or 0 if cycle.scores else USUAL_LAG for name in validation.series}
    series = {"observed": paired.monthly} | {
        name: lagged(values, lags[name]) for name, values in validation.series.items()
    }
    has_value = np.isfinite(paired.monthly)
    scaled = {name: _standardised(np.where(has_value, values, np.nan)) for name, values in series.items()}

    places = np.flatnonzero(has_value.any(axis=0))
    from_north = places[np.argsort(-paired.places.lat[places], kind="stable")]
    shown = np.unique(np.linspace(0, len(places) - 1, _PLACES_SHOWN).round().astype(int))
    months = np.arange(len(paired.monthly))
    when = {"year": paired.period.first + months // 12, "month": months % 12 + 1}
    tables = []
    if len(places) > 1:
        means = {name: mean_of_known(values, axis=1) for name, values in scaled.items()}
        tables.append(pd.DataFrame({"place": _ALL, **when, **means}))
    for place in from_north[shown]:
        at_place = {name: values[:, place] for name, values in scaled.items()}
        tables.append(pd.DataFrame({"place": paired.places.names[place], **when, **at_place}))
    table = pd.concat(tables, ignore_index=True)

    main = next(iter(validation.series))
    best = max(cycle.models, key=lambda name: cycle.scores[name].value, default=main)
    drawn = [name for name in validation.series if name in (main, best, TEMPERATURE, RAIN)]
    styles = {"observed": "Observed"} | {name: f"{name}, lag {lags[name]}" for name in drawn}
    caption = (
        "Of the malaria models, this shows the main one and the one that follows the seasonal cycle best. "
        "Each place's series is standardised: its mean is subtracted, and it is divided by its standard "
        "deviation (SD). Predictors are delayed by the lag, in months, that best fits the seasonal cycle "
        "over all these years. The places are spread from north to south, and were not chosen for their fit. "
        "A break in a line is a reporting gap."
    )
    draw = partial(draw_in_time, table=table, styles=styles, label="SDs from the place's mean")
    all_months = pd.DataFrame(
        {"place": np.tile(paired.places.names, len(months))}
        | {name: np.repeat(values, len(paired.means)) for name, values in when.items()}
        | {"observed": paired.monthly.ravel()}
        | {name: lagged(values, 0).ravel() for name, values in validation.series.items()}
    )
    about = f"No lags are applied. The observed values are in {paired.source.quantity.label}."
    exhibits = [
        Exhibit("series", "Observed and modelled monthly series", caption, table, draw),
        Exhibit("months", "Monthly values for every place", about, all_months),
    ]
    return Section("months", "Do the models follow the monthly observations?", [], exhibits)


def _standardised(series: np.ndarray) -> np.ndarray:
    departures = series - mean_of_known(series, axis=0)
    spread = np.sqrt(mean_of_known(departures**2, axis=0))
    return departures / np.where(spread > 0, spread, 1)
