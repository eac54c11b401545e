"""How well each climate model matches the observations, before and after bias adjustment."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.analysis.split_sample_scores import AFTER, BEFORE, EARLIER, Match
from lmm.analysis.table_summaries import score_summary
from lmm.core import wording
from lmm.core.wording import number, period_label
from lmm.export.csv_tables import by_place
from lmm.metrics.climate_figures import BIN_EDGES
from lmm.report import scales, style
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.match_charts import Curves, draw_before_and_after
from lmm.report.panels import Panel

QUESTION = "How well do the climate models match the observations?"

_MOST_MAPPED = 10
_ROUNDING = 1e-5  # the rounding error of float32 means


class Measure(NamedTuple):
    word: str
    units: str
    colours: str  # of its bias

    @property
    def label(self) -> str:
        return self.with_units(wording.capitalised(self.word))

    def with_units(self, name: str) -> str:
        return f"{name} ({self.units})" if self.units else name

    def amount(self, value: float, signed: bool = False) -> str:
        return f"{_figure(value, signed)} {self.units}".strip()


def model_match(context: Context) -> Section | None:
    adjustment = context.manifest.adjustment
    if not adjustment:
        return None
    if not adjustment.match.members:
        return Section(
            "match", QUESTION, [], note="The models cover too few consecutive observed years for this test."
        )
    match = Match(context.run)
    if not match.measures:
        return Section("match", QUESTION, [], note="Gaps leave no place with enough values for this test.")
    measures, scores = _measures(context, match), match.scores()
    exhibits = [
        _table(match, measures, scores),
        _cycles(match, measures),
        _distributions(context, match, measures),
    ]
    if not context.geography.is_few:
        exhibits += [_maps(context, match, name, measure) for name, measure in measures.items()]
    return Section(
        "match", QUESTION, _findings(context, match, measures, scores), exhibits, _note(context, match)
    )


def _figure(value: float, signed: bool = False) -> str:
    return number(0 if abs(value) < _ROUNDING else value, signed=signed)


def _measures(context: Context, match: Match) -> dict[str, Measure]:
    measures = {
        "temperature": Measure("temperature", "°C", "RdBu_r"),
        "rain": Measure("rain", "mm a day", "BrBG"),
        "wet_days": Measure("wet days", "% of days", "BrBG"),
        "wet_day_rain": Measure("wet-day rain", "mm", "BrBG"),
        "wet_day_temperature": Measure("wet-day temperature", "°C", "RdBu_r"),
        "malaria": Measure(f"mean {context.main_model.result.symbol}", "", "PuOr_r"),
    }
    return {name: measures[name] for name in match.measures}


def _note(context: Context, match: Match) -> str:
    adjustment = context.manifest.adjustment
    assert adjustment
    members = adjustment.match.members
    note = (
        f"This is a split-sample test. For this section only, the bias adjustment was fitted again on "
        f"{period_label(match.trained)}, and is scored on {period_label(match.scored)}. The malaria model is "
        f"{context.model}. Values are area-weighted means of all places with data. Sites have equal weight."
    )
    if adjustment.repeats_observed_years:
        note += (
            " The delta method starts from observed days, so this test compares the observations with "
            "themselves. It is no evidence that a model's change is right."
        )
    if not all(scored.is_daily for scored in members):
        note += (
            " Some models have no usable daily values, for example because their output is monthly. Their "
            "unadjusted malaria result comes from the observed days, shifted to the model's monthly means."
        )
    for scored in members:
        if scored.raw_years != match.scored:
            note += f" Before the adjustment, {scored.member} is taken over {period_label(scored.raw_years)}."
    return note


def _findings(
    context: Context, match: Match, measures: dict[str, Measure], scores: pd.DataFrame
) -> list[str]:
    findings, several = [], len(match.members) > 1
    for name in (name for name in ("temperature", "rain", "malaria") if name in measures):
        if not (summary := score_summary(scores, name)):
            continue
        measure, (lowest, highest, rms) = measures[name], summary
        low, high = measure.amount(lowest, signed=True), measure.amount(highest, signed=True)
        what = f"{measure.word} in {context.model}" if name == "malaria" else measure.word
        averaged = ", averaged over the climate models" if several else ""
        sentences = [
            f"Unadjusted, the bias of {what} is {low if low == high else f'from {low} to {high}'}.",
            f"In {period_label(match.scored)}, the root-mean-square (RMS) error of its monthly means is "
            f"{measure.amount(rms[BEFORE])} before bias adjustment and {measure.amount(rms[AFTER])} "
            f"after{averaged}.",
            f"The earlier observed years themselves have an RMS error of {measure.amount(rms[EARLIER])}.",
        ]
        if rms[AFTER] >= rms[BEFORE]:
            sentences.append("The adjustment does not improve this.")
        findings.append(" ".join(sentences))
    return findings


def _table(match: Match, measures: dict[str, Measure], scores: pd.DataFrame) -> Exhibit:
    rows = []
    for name, measure in measures.items():
        by_version = scores[scores.measure == name].set_index(["member", "stage"])
        for member in match.members:
            figures = [
                by_version.loc[member, stage][key]
                for key in ("bias", "rms_difference")
                for stage in (BEFORE, AFTER)
            ]
            texts = [_figure(value, signed=at < 2) for at, value in enumerate(figures)]
            rows.append([measure.label, member, number(by_version.observed.iloc[0], 3), *texts])
        earlier = by_version.iloc[0]
        bias, rms = _figure(earlier.bias, signed=True), _figure(earlier.rms_difference)
        rows.append(
            [measure.label, f"Observed, {period_label(match.trained)}", rows[-1][2], "", bias, "", rms]
        )
    header = ["Measure", "Climate model", "Observed", "Bias before", "Bias after", "RMS before", "RMS after"]
    caption = (
        "Bias is the model's mean minus the observed mean. The root-mean-square (RMS) difference is over the "
        "places and the twelve monthly means. A wet day has 1 mm or more. The earlier observed years show "
        "how much two periods of real weather differ."
    )
    title = f"The climate models against the observations of {period_label(match.scored)}"
    return Exhibit("match", title, caption, scores, shown=Shown(header, rows, 2))


def _cycles(match: Match, measures: dict[str, Measure]) -> Exhibit:
    months, ticks = np.arange(1, 13), [name[0] for name in wording.MONTHS]
    rows = {
        name: Curves(measure.label.replace(" (", "\n("), months, match.cycles(name), ticks)
        for name, measure in measures.items()
    }
    table = pd.concat(_long(match, name, row.values, month=months) for name, row in rows.items())
    draw = partial(draw_before_and_after, versions=match.versions, rows=list(rows.values()))
    caption = "The mean of each calendar month. A month with almost no wet days has no wet-day values."
    return Exhibit(
        "match-cycles", f"The seasonal cycle in {period_label(match.scored)}", caption, table, draw
    )


def _distributions(context: Context, match: Match, measures: dict[str, Measure]) -> Exhibit:
    rows, tables, label = [], [], "Share of days (%)"
    for name in (name for name in BIN_EDGES if name in measures):
        edges, shares = BIN_EDGES[name], match.shares(name)
        tables.append(_long(match, name, shares, low=edges[:-1], high=[*edges[1:-1], np.inf]))
        if name == "temperature":
            used = np.flatnonzero((shares > 0.01).any(axis=0))
            kept = slice(max(used[0] - 1, 0), used[-1] + 2)
            rows.append(Curves(label, edges[:-1][kept] + 0.5, shares[:, kept], x_label=measures[name].label))
            continue
        ticks = [f"<{edges[1]:g}", *(f"{low:g}–" for low, _ in itertools.pairwise(edges[1:]))]
        symbol = context.main_model.result.symbol
        x_label = "Rain (mm)" if name == "rain" else f"Daily {symbol}, in multiples of the threshold"
        rows.append(Curves(label, np.arange(len(ticks)), shares, ticks, x_label, is_log=name == "rain"))
    draw = partial(draw_before_and_after, versions=match.versions, rows=rows)
    caption = (
        "How often days have each temperature, rain and result. Bins are 1 °C wide, or start at their labels."
    )
    title = f"The distribution of days in {period_label(match.scored)}"
    return Exhibit("match-distributions", title, caption, pd.concat(tables), draw)


def _long(match: Match, measure: str, values: np.ndarray, **along: object) -> pd.DataFrame:
    tables = (
        pd.DataFrame({"measure": measure, **version._asdict(), **along, "value": row})
        for version, row in zip(match.versions, values, strict=True)
    )
    return pd.concat(tables).dropna(subset="value")


def _maps(context: Context, match: Match, name: str, measure: Measure) -> Exhibit:
    mapped = match.members[:_MOST_MAPPED]
    biases = {
        version: values
        for version, values in zip(match.versions, match.biases(name), strict=True)
        if version.stage in (BEFORE, AFTER) and version.member in mapped and np.isfinite(values).any()
    }
    parts = []
    for stage in (BEFORE, AFTER):
        panels = [
            Panel(style.short(version.member, 18), "", bias)
            for version, bias in biases.items()
            if version.stage == stage
        ]
        if panels:
            label = measure.with_units(f"Bias {stage}")
            parts.append((panels, scales.about_zero(label, measure.colours, list(biases.values()))))
    caption = "Each model's mean minus the observed mean, "
    caption += (
        "before bias adjustment (top) and after (bottom)." if len(parts) > 1 else "after bias adjustment."
    )
    if len(match.members) > _MOST_MAPPED:
        caption += f" Only the first {_MOST_MAPPED} models are shown."
    table = by_place(
        context.run.places, ((version._asdict(), {"bias": bias}) for version, bias in biases.items())
    )
    title = f"Bias of {measure.word} in {period_label(match.scored)}"
    return Exhibit(f"match-{name.replace('_', '-')}", title, caption, table, context.maps(*parts))
