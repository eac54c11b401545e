"""The ensemble spread: the thesis's question 5, and its figures 14 to 17."""

from functools import partial

import numpy as np

from lmm.analysis.smoothing import spread_window
from lmm.core import wording
from lmm.core.wording import with_units
from lmm.export.csv_tables import by_place, labels_of, tidy
from lmm.report import scales
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.report.lines import Chart
from lmm.report.panels import panel_of, without_zeros
from lmm.report.sections.weather_change import RAIN, TEMPERATURE

_QUESTION = "How much do the climate models disagree?"
_DAILY = "The standard deviation (SD) between members, taken for each day and cell and then averaged."


def spread(context: Context) -> Section:
    if not context.run.is_ensemble:
        return Section("spread", _QUESTION, [], note="This run has one member, so it has no ensemble spread.")
    quantities = {
        variable.name: (variable.word, variable.units)
        for variable in (RAIN, TEMPERATURE)
        if context.main_model.has(f"{variable.name}_mean")
    }
    quantities[context.main_model.stem] = (context.manifest.result.symbol, context.manifest.result.units)

    window = spread_window(context.timeline)
    charts, columns, maps, about = [], {}, [], f"{_DAILY} {context.about_daily_spread}"
    for name, (word, units) in quantities.items():
        daily = f"{name}_sd_yearly_mean"
        columns[f"{name}_sd"] = line = context.smoothed_spread(name, window)
        charts.append(Chart("", with_units(f"SD of {word}", units), line, from_zero=True, is_noisy=False))
        scale = partial(scales.rising, with_units("Mean daily SD", units), "Purples", from_zero=False)
        stem = name.replace("precipitation", "rain")
        maps.append(
            context.period_maps(
                f"{stem}-spread", f"Ensemble spread of {word}", about, daily, scale, is_spread=True
            )
        )
    caption = about + context.about_repeats + context.averaged
    if window > 1:
        caption += f" The lines are centred {window}-year running means."
    yearly = Exhibit(
        "spread-yearly",
        "Ensemble spread, year by year",
        caption,
        tidy(**columns),
        context.series(*charts),
    )

    of_means, finding = _of_period_means(context)
    note = (
        "The members share the observed years, so these have no spread and no map."
        if context.timeline.repetition
        else ""
    )
    return Section("spread", _QUESTION, finding, [of_means, yearly, *maps], note)


def _of_period_means(context: Context) -> tuple[Exhibit, list[str]]:
    sds, regional = {}, {}
    for case in context.cases:
        sds[case], regional[case] = context.sd_of_period_means(case)
    name = f"{context.main_model.stem}_sd_of_period_means"
    blocks = (
        (labels_of(case), {name: values, "regional_mean": values * 0 + regional[case]})
        for case, values in sds.items()
    )
    scale = scales.rising(
        with_units("SD of period means", context.main_model.result.units), "Purples", list(sds.values())
    )
    exhibit = Exhibit(
        f"{context.main_model.stem}-spread-of-means",
        f"Ensemble spread of mean {context.symbol}",
        "The SD between the members' period means: their disagreement on climate, with little weather noise."
        + context.geography.marks,
        by_place(context.run.places, blocks),
        context.maps((without_zeros([panel_of(case, values) for case, values in sds.items()]), scale)),
    )
    clauses = [
        f"{wording.number(regional[case])} in {context.when(case)}"
        for case in context.ends
        if np.isfinite(regional[case])
    ]
    where = "" if context.region.is_one_place else f", averaged over {context.region.noun},"
    sentence = (
        f"In {context.model}, the standard deviation between members of mean {context.symbol}{where} is "
        f"{' and '.join(clauses)}."
    )
    return exhibit, [sentence] if clauses else []
