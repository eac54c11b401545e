"""Monthly climatologies, after Yamba, and Brown's model variants by quarter."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from lmm.analysis.climatologies import LONGEST_INCUBATION, QUARTERS, incubation_days, quarter_means
from lmm.analysis.timeline import Case
from lmm.core import wording
from lmm.core.wording import with_units
from lmm.export.csv_tables import by_place, labels_of
from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section
from lmm.report.panels import Panel

_VARIANTS = {"risk_t": "T", "risk_th": "T, H", "risk_thp": "T, H, P"}


def months(context: Context) -> Section:
    exhibits = []
    stored = [str(name) for name in context.run.results.mts]
    names = [name.removesuffix("_climatology") for name in stored if name.endswith("_climatology")]
    climates = {
        name: {case: context.climatology(name, case) for case in context.ends}
        for name in names
        if name not in ("mts_days", "precipitation")
    }
    for name, by_case in climates.items():
        exhibits += _by_month(context, name, by_case)
    if len(variants := [name for name in _VARIANTS if name in climates]) > 1:
        exhibits += _by_quarter(context, {name: climates[name] for name in variants})
    return Section("months", "What does each month look like?", [], exhibits)


def _suffix(context: Context, case: Case) -> str:
    return "" if case == context.subject else "-baseline"


def _by_month(context: Context, name: str, by_case: dict[Case, np.ndarray]) -> list[Exhibit]:
    """Return a figure for each case, from its (month, place) values. All share one colour scale."""
    geography, caption = context.geography, context.whose_model + context.geography.marks
    symbols = {
        output.variable: output.symbol for output in (context.manifest.result, context.main_model.result)
    }
    word = symbols.get(name, name.replace("_", " "))
    units = context.run.results.mts[f"{name}_climatology"].units
    if name == "sporogonic_rate":
        name, word, units = "incubation", "incubation period", "days"
        by_case = {case: incubation_days(rate) for case, rate in by_case.items()}
        caption += f" It is left blank where it would exceed {LONGEST_INCUBATION} days."
    label, everything = with_units(wording.capitalised(word), units), list(by_case.values())
    scale = scales.rising(label, "YlOrRd", everything, from_zero=False)
    if name == context.main_model.result.variable:
        scale = scales.about_threshold(label, context.threshold, everything)
    exhibits = []
    draw: Callable[[Figure], None]
    for case, values in by_case.items():
        if geography.is_few:
            labels = [geography.label(cell) for cell in range(context.run.places.size)]
            top = np.max(everything, where=np.isfinite(everything), initial=0)
            draw = partial(_draw_lines, values=values, labels=labels, label=label, top=1.05 * top or 1)
        else:
            draw = context.maps(
                (
                    [Panel("", month, field) for month, field in zip(wording.MONTHS, values, strict=True)],
                    scale,
                )
            )
        table = by_place(
            context.run.places, (({"month": month}, {name: field}) for month, field in enumerate(values, 1))
        )
        file_name = f"{name.replace('_', '-')}-by-month{_suffix(context, case)}"
        exhibits.append(
            Exhibit(
                file_name, f"Mean {word} by month, {case}", caption, table.assign(**labels_of(case)), draw
            )
        )
    return exhibits


def _by_quarter(context: Context, variants: dict[str, dict[Case, np.ndarray]]) -> list[Exhibit]:
    means = {name: quarter_means(by_case) for name, by_case in variants.items()}
    caption = (
        f"{context.whose} The variants use temperature (T), humidity (H) and rain (P). Their scales differ, "
        "so each is shown as a share of its greatest value." + context.geography.marks
    )
    exhibits = []
    for case in context.ends:
        panels, blocks = [], []
        for name, by_quarter in means.items():
            for quarter in QUARTERS:
                columns = by_quarter[case, quarter]
                panels.append(Panel(_VARIANTS[name], quarter, columns["share"]))
                blocks.append(({**labels_of(case), "variant": name, "quarter": quarter}, columns))
        draw = context.maps((panels, scales.Scale("Share of the maximum", "YlOrRd", 0, 1)))
        title, table = f"The variants by quarter, {case}", by_place(context.run.places, blocks)
        exhibits.append(Exhibit(f"variants-by-quarter{_suffix(context, case)}", title, caption, table, draw))
    return exhibits


def _draw_lines(figure: Figure, values: np.ndarray, labels: list[str], label: str, top: float) -> None:
    figure.set_figheight(2.4)
    ax = figure.subplots()
    lines = [
        ax.plot(wording.MONTHS, monthly, "o-", color=colour, markersize=3)[0]
        for monthly, colour in zip(values.T, style.OKABE_ITO, strict=False)
    ]
    ax.set(ylabel=label, ylim=(0, top))
    figure.legend(lines, [*map(style.short, labels)], loc="outside lower center", ncols=3)
