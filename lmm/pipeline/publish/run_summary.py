"""A finished run in a few lines of text, from its manifest."""

import math
from typing import NamedTuple

from rich.filesize import decimal

from lmm.analysis.change import NO_RESULT
from lmm.analysis.findings import change_words, in_standard_terms
from lmm.analysis.indicators import INDICATORS
from lmm.analysis.malaria_model import threshold_status
from lmm.core.periods import YearsUsed
from lmm.manifest.records import HeadlineRow, Manifest

_WEATHER = {
    "mean_temperature": ("Mean °C", ".1f"),
    "yearly_rain": ("Rain, mm a year", ",.0f"),
    "wettest_day": ("Wettest day, mm", ",.1f"),
    "mean_tdps": ("Dew point, °C", ".1f"),
    "mean_hurs": ("Humidity, %", ".0f"),
    "mean_evaporation": ("Evaporation, mm a day", ".1f"),
}


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def work_done(manifest: Manifest, is_new: bool) -> str:
    if not is_new:
        return "Nothing has changed: this run is already complete and up to date."
    return (
        f"Done in {manifest.timings['total']:.0f} s: read {decimal(manifest.bytes_read)} "
        f"from {manifest.chunks_read:,} source chunks, wrote {decimal(manifest.bytes_written)}."
    )


def years_used(row: HeadlineRow) -> YearsUsed:
    return YearsUsed(row.scenario, row.period, row.least_years, row.most_years)


def change_table(manifest: Manifest) -> TextTable:
    """Return each malaria model's change. The table is empty if the run is too short to test a change."""
    changes = manifest.change.rows
    if all(math.isnan(change.p_value) for change in changes):
        return TextTable("", [], [])
    header, rows = ["Scenario", "Malaria model", "Verdict", "Change"], []
    if has_range := any(change.members > 1 for change in changes):
        header += ["Lowest member", "Highest member"]
    for change in changes:
        percents = [change.change_percent, *([change.low_percent, change.high_percent] if has_range else [])]
        # Earlier releases stored "too few years" as the direction of a change without a result.
        direction = in_standard_terms(change.direction) if change.has_result else NO_RESULT
        sizes = [change_words(percent, change.has_result) for percent in percents]
        rows.append([change.scenario, change.model, direction, *sizes])
    label = "SYNTHETIC change" if manifest.synthetic else "Change"
    return TextTable(f"{label} from {changes[0].baseline} to {changes[0].period}:", header, rows)


def headline_table(manifest: Manifest) -> TextTable:
    """Return the main model's mean of every indicator, by scenario and period."""
    headline = manifest.headline
    if not headline.rows:
        return TextTable("The run holds no whole year, so there are no period means.", [], [])
    symbol = manifest.local_result.symbol.replace("₀", "0")
    titles = [indicator.title.format(symbol=symbol) for indicator in INDICATORS]
    header = ["Scenario", "Period", f"Cells with {symbol} > {headline.threshold:g}", *titles, "Years used"]
    rows = []
    for row in headline.rows:
        above, cells = row.cells_above_threshold, row.cells
        share = f"{above} of {cells} ({above / cells:.1%})" if cells else "no whole year"
        means = [_figure(row.mean_of(indicator.key), indicator.number_format) for indicator in INDICATORS]
        rows.append([row.scenario, row.period.label, share, *means, str(years_used(row))])
    config = manifest.config
    title = (
        f"{'SYNTHETIC result' if manifest.synthetic else 'Result'} for {headline.of}, in "
        f"{config.model.name} alone. Cells count equally, and the threshold is "
        f"{threshold_status(config.model, config.season.threshold, bool(config.calibration))}:"
    )
    return TextTable(title, header, rows)


def weather_table(manifest: Manifest) -> TextTable:
    """Return the weather that each climate model or data set gave to the malaria model."""
    fields = [name for name in _WEATHER if any(getattr(row, name) is not None for row in manifest.weather)]
    rows = []
    for row in manifest.weather:
        figures = [_figure(getattr(row, name), _WEATHER[name][1]) for name in fields]
        gaps = [f"{name} {_share(share)}" for name, share in row.missing_share.items() if share]
        rows.append([row.model, row.scenario, *figures, ", ".join(gaps) or "0%"])
    header = ["Input", "Scenario", *(_WEATHER[name][0] for name in fields), "Missing days"]
    weather = "SYNTHETIC weather" if manifest.synthetic else "weather"
    return TextTable(f"The {weather} that the model got:", header, rows)


def filling_table(manifest: Manifest) -> TextTable:
    """Return the filled days of each input that had gaps. The table is empty if none had any."""
    if not manifest.filling or not manifest.filling.series:
        return TextTable("", [], [])
    rows = []
    for series in manifest.filling.series:
        counts = [
            f"{count:,} ({_share(count / series.days)})" if count else "0"
            for count in (series.filled, series.left_missing)
        ]
        rows.append([f"{series.model} {series.scenario}", series.variable, *counts])
    title = f"{manifest.filling.limits} These are the gaps, added up over all places:"
    return TextTable(title, ["Input", "Variable", "Days filled", "Days left empty"], rows)


def _share(share: float) -> str:
    return f"{max(100 * share, 0.01):.3g}%"


def _figure(value: float | None, number_format: str) -> str:
    return "-" if value is None else format(value, number_format)
