"""Ermert's figures 4 to 6: the timing and length of his transmission window, with spread and change."""

import matplotlib
import numpy as np
from matplotlib.colors import to_hex

from lmm.analysis.agreement import is_significant
from lmm.analysis.findings import SIGNIFICANCE_LEVEL
from lmm.analysis.timeline import Case, span_label
from lmm.analysis.typical_season import SeasonYears, Timing, shift
from lmm.core import wording
from lmm.core.scenarios import scenario_label
from lmm.export.csv_tables import by_place, labels_of
from lmm.metrics.seasonality import CATEGORIES, EVENTS
from lmm.report import scales
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Shown
from lmm.report.panels import DOTS, Part, panel_of, values_of

_LETTERS = dict(zip(CATEGORIES[1:], "UVC", strict=True))
_QUARTER_HUES = ("Blues", "Greens", "YlOrBr", "RdPu")
_LETTER_COLOURS = {"U": "#ffffff", "V": "#a6a6a6", "C": "#3a3a3a"}
_KEY = "U: too uncommon to have a typical month. V: variable. C: all year."
_TITLES = {
    "start": "Start of Ermert's transmission window",
    "peak": "Peak of Ermert's transmission window",
    "end": "End of Ermert's transmission window",
    "main_length": "Length of Ermert's main window",
}


def timing_exhibits(context: Context, years: dict[Case, SeasonYears]) -> tuple[list[Exhibit], str]:
    """Return the maps and the table, and a note if there is nothing to map.

    If there are several cases, the first is the baseline.
    """
    first = next(iter(years))
    timings = {first: years[first].timings()}
    timings |= {case: later.timings(timings[first]) for case, later in years.items() if case != first}
    exhibits = [_table(context, years, timings)]
    if not any(np.isfinite(by_event[event].value).any() for by_event in timings.values() for event in EVENTS):
        return exhibits, " No place has a typical month by those definitions, so there are no maps."
    if context.geography.is_few:
        return exhibits, ""
    return [*(_maps(context, years, timings, name) for name in _TITLES), *exhibits], ""


def _maps(
    context: Context, years: dict[Case, SeasonYears], timings: dict[Case, dict[str, Timing]], name: str
) -> Exhibit:
    first, values, spreads, changes, blocks = next(iter(years)), [], [], [], []
    for case, by_event in timings.items():
        timing = by_event[name]
        columns = {"months": timing.value, "sd": timing.sd}
        if name in EVENTS:
            columns["category"] = category = years[case].typical(name)[1]
            values.append(
                panel_of(case, np.where(category == 0, (timing.value.round() - 1) % 12, 11 + category))
            )
        else:
            values.append(panel_of(case, timing.value))
        spreads.append(panel_of(case, timing.sd))
        if case != first:
            pairs = min(years[first].pairs, years[case].pairs)
            columns["change"], columns["p_value"] = shift(name, timings[first][name], timing, pairs)
            # With paired years the climate models' agreement decides, and these maps pool the models.
            dots = () if pairs else ((DOTS, is_significant(columns["p_value"])),)
            changes.append(panel_of(case, columns["change"], dots))
        blocks.append((labels_of(case), columns))

    parts: list[Part] = [
        (values, _months() if name in EVENTS else scales.rising("Months", "YlOrRd", values_of(values))),
        (spreads, scales.rising("SD (months)", "Purples", values_of(spreads))),
    ]
    caption = (
        f"Malaria model: {context.model}, with a threshold that is {context.threshold_status}. The maps "
        "show "
        f"{'the typical month' if name in EVENTS else 'the mean, with 0 for a year without a window'}, and "
        "its standard deviation (SD) over all members' years, if that is not zero everywhere."
    )
    if changes:
        label = "Months later" if name in EVENTS else "Change (months)"
        parts.append((changes, scales.about_zero(label, "PuOr_r", values_of(changes))))
        caption += f" Below is any change from {span_label(first.span)}."
        caption += (
            " It is not checked for the climate models' agreement."
            if context.timeline.repetition
            else f" Dots mark where it passes a rank-sum test at the {SIGNIFICANCE_LEVEL} level."
        )
    if name in EVENTS:
        caption += f" Of two windows, the maps show the one that peaks nearer the regional peak. {_KEY}"
    table = by_place(context.run.places, blocks)
    if name in EVENTS:
        table["category"] = table.category.map(dict(enumerate(CATEGORIES)))
    return Exhibit(f"season-{name.replace('_', '-')}", _TITLES[name], caption, table, context.maps(*parts))


def _months() -> scales.Scale:
    """Return a colour scale with one hue for each quarter, whose months go from light to dark."""
    shades = [to_hex(matplotlib.colormaps[hue](depth)) for hue in _QUARTER_HUES for depth in (0.3, 0.55, 0.8)]
    return scales.categories(dict(zip(wording.MONTHS, shades, strict=True)) | _LETTER_COLOURS)


def _table(
    context: Context, years: dict[Case, SeasonYears], timings: dict[Case, dict[str, Timing]]
) -> Exhibit:
    blocks, rows = [], []
    for case, season_years in years.items():
        columns = {
            "season_months": season_years.season_months,
            "main_season_months": timings[case]["main_length"].value,
        }
        for event in EVENTS:
            (columns[f"{event}_1"], columns[f"{event}_2"]), columns[f"{event}_category"] = (
                season_years.typical(event)
            )
        blocks.append((labels_of(case), columns))
    for name, cell in context.geography.named_cells().items():
        for case, (_, columns) in zip(years, blocks, strict=True):
            events = [_words(columns, event, cell) for event in ("start", "peak", "end")]
            lengths = [wording.number(columns[key][cell]) for key in ("season_months", "main_season_months")]
            rows.append([name, span_label(case.span), *events, *lengths])
    threshold = context.manifest.config.season.monthly_threshold
    rule = (
        f"{threshold:g} infectious bites"
        if context.main_model.has("smith_prevalence")
        else f"a mean {context.symbol} of {threshold:g}"
    )
    caption = (
        f"{context.whose_model} A month is in the window from {rule}, which is {context.threshold_status}; "
        f"the main window holds 75% of the year's total. {_KEY} The CSV file has every place."
    )
    header = [
        "Place",
        "Period",
        "Typical start",
        "Typical peak",
        "Typical end",
        "Months",
        "Main window, months",
    ]
    title = f"Ermert's transmission windows, {scenario_label(context.subject.scenario)}"
    return Exhibit(
        "seasonality", title, caption, by_place(context.run.places, blocks), shown=Shown(header, rows, 5)
    )


def _words(columns: dict[str, np.ndarray], event: str, cell: int) -> str:
    months = [columns[f"{event}_{number}"][cell] for number in (1, 2)]
    known, category = (
        [wording.MONTHS[round(month) % 12 - 1] for month in months if np.isfinite(month)],
        columns[f"{event}_category"][cell],
    )
    return ", ".join(known) or ("–" if np.isnan(category) else _LETTERS[CATEGORIES[int(category)]])
