"""When in the year the climate suits malaria, by each place's seasonal cycle, and whether that shifts."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lmm.analysis import cycles
from lmm.analysis.change import Direction
from lmm.analysis.findings import in_standard_terms
from lmm.analysis.timeline import Case
from lmm.analysis.typical_season import PeakShift, SeasonYears
from lmm.core import wording
from lmm.core.wording import MONTH_NAMES, with_units
from lmm.export.csv_tables import labels_of
from lmm.report import style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.timing_maps import timing_exhibits

_SHIFTS = {Direction.RISE: "later", Direction.FALL: "earlier"}


def season_timing(context: Context) -> Section:
    years = {
        case: SeasonYears(context.run, case, context.projection.members(case), context.region)
        for case in context.course
    }
    first, last = context.course[0], context.course[-1]
    before, after = years[first], years[last]
    exhibits = [_cycle(context, years)]
    if np.isnan(before.regional_cycle).any():
        findings = []
    elif not before.regional_cycle.any():
        findings = [f"In {context.when(first)}, {context.model} finds no transmission in any month."]
    else:
        findings = [f"According to {context.model} in {context.when(first)}, {_shape(context, before)}."]
        if before.is_mixed:
            findings[0] += (
                f" But places differ, and that cycle fits only {wording.percent(before.percent_alike)} of "
                f"{context.region.noun} with any transmission."
            )
        elif last != first and after.regional_cycle.max() > 0:
            findings.append(f"In {context.when(last)}, {_shape(context, after)}.")
            if shifts := before.shifts_to(after):
                findings += [_shift_sentence(shift, before) for shift in shifts]
                exhibits.append(_shift_table(shifts, before, last))
    note = (
        "This section uses two measures that differ from the season. Transmission is called high in a month "
        "that reaches half of its period's average, which needs no threshold: there can be fewer high months "
        "even if every month rises. The maps and the last table show Ermert's transmission windows, which "
        "are whole months above a monthly threshold."
    )
    timings, lacking = timing_exhibits(context, years)
    question = "When is transmission highest, and does that shift?"
    return Section(
        "timing", question, findings, exhibits + timings, note + lacking, leading=int(not context.lead)
    )


def _shape(context: Context, years: SeasonYears) -> str:
    peaks = [_peak_name(month, years) for month in cycles.peaks_of(years.regional_cycle)]
    spans = [_month_names(stretch, " to ") for stretch in cycles.high_months(years.regional_cycle)]
    shape = "no month has relatively low transmission"
    if spans:
        shape = f"transmission is relatively high in {wording.listing(spans)}"
    if peaks and years.has_reliable_peaks:
        shape += f", with {'a peak' if len(peaks) == 1 else 'peaks'} in {wording.listing(peaks)}"
    return shape if context.region.is_one_place else f"averaged over {context.region.noun}, {shape}"


def _month_names(stretch: cycles.Stretch, separator: str) -> str:
    return separator.join(dict.fromkeys(MONTH_NAMES[month] for month in stretch))


def _peak_name(peak: int, years: SeasonYears) -> str:
    return _month_names(cycles.peak_months(peak, years.regional_cycle), "–")


def _shift_sentence(shift: PeakShift, baseline: SeasonYears) -> str:
    subject = f"Transmission around the peak in {_peak_name(shift.peak, baseline)}"
    if shift.direction == Direction.TOO_SMALL_TO_MATTER:
        return f"{subject} hardly moves."
    if shift.direction in _SHIFTS:
        return f"{subject} comes {abs(shift.days):.0f} days {_SHIFTS[shift.direction]}."
    if shift.direction == Direction.CLIMATE_MODELS_DISAGREE:
        return f"{subject} comes earlier in some climate models and later in others."
    if shift.direction == Direction.TOO_FEW_YEARS:
        return f"{subject} occurs in too few years to test for a shift."
    return f"{subject} shows no statistically significant shift."


def _shift_table(shifts: list[PeakShift], baseline: SeasonYears, case: Case) -> Exhibit:
    records, rows = [], []
    for shift in shifts:
        peak, code = _peak_name(shift.peak, baseline), _SHIFTS.get(shift.direction, shift.direction.words)
        records.append(shift._asdict() | {"peak": peak, "direction": code} | labels_of(case))
        rows.append([peak, in_standard_terms(code), wording.number(shift.days, signed=True)])
    caption = (
        "The shift is that of the centre of mass of transmission. It is measured between the baseline's "
        "lowest months before and after the peak."
    )
    shown = Shown(["Peak in the baseline", "Direction", "Days later"], rows, 2)
    title = f"The shift in transmission by {case}"
    return Exhibit("season-shift", title, caption, pd.DataFrame(records), shown=shown)


def _cycle(context: Context, by_case: dict[Case, SeasonYears]) -> Exhibit:
    result, tables, lines = context.main_model.result, [], {}
    for case, years in by_case.items():
        columns = {"mean": years.regional_cycle, "percent_alike": years.percent_alike}
        tables.append(pd.DataFrame({**labels_of(case), "month": range(1, 13), **columns}))
        lines[case.short_label] = years.regional_cycle
    caption = (
        f"{context.whose_model}{context.averaged} The axis starts at the lowest month, so that no peak is "
        "split."
    )
    label = with_units(f"Mean {result.symbol}", result.units)
    draw = partial(_draw_cycles, lines=lines, label=label)
    return Exhibit("cycle", "The annual cycle", caption, pd.concat(tables), draw)


def _draw_cycles(figure: Figure, lines: dict[str, np.ndarray], label: str) -> None:
    figure.set_figheight(2.6)
    ax, order = figure.subplots(), np.roll(np.arange(12), -np.nan_to_num(next(iter(lines.values()))).argmin())
    for (name, cycle), colour in zip(lines.items(), style.period_colours(len(lines)), strict=True):
        ax.plot(
            [wording.MONTHS[month] for month in order],
            cycle[order],
            "o-",
            color=colour,
            markersize=3,
            label=style.short(name, 32),
        )
    ax.set(ylabel=label, ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=4)
