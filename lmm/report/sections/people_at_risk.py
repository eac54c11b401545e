"""How many people have a transmission season, and how uncertain that count is."""

import pandas as pd

from lmm.analysis.change import Direction
from lmm.analysis.people import LEADING_COUNT, SEASON_DAYS
from lmm.analysis.people_totals import PeopleTotals
from lmm.analysis.timeline import Case
from lmm.core import wording
from lmm.export.csv_tables import labels_of
from lmm.report.context import Context
from lmm.report.exhibits import Exhibit, Section, Shown
from lmm.report.thresholds import ByThreshold

_SEASONS = {name: f"{days // 30}+ months" for name, days in SEASON_DAYS.items()}
_OTHERS = {
    "people_at_risk": "Mean above threshold",
    "people_newly_at_risk": "Newly above threshold",
    "person_months_at_risk": "Person-months",
}
_EFFECTS = {
    Direction.RISE: "The change in climate alone raises that count significantly.",
    Direction.FALL: "The change in climate alone lowers that count significantly.",
    Direction.TOO_SMALL_TO_MATTER: "The climate's effect on that count is too small to matter.",
    Direction.TOO_FEW_YEARS: "There are too few years to test the effect of the climate on that count.",
    Direction.CLIMATE_MODELS_DISAGREE: (
        "The climate models disagree on whether the change in climate raises or lowers that count."
    ),
}


def people_at_risk(context: Context) -> Section | None:
    if context.zones is None or not context.options.population:
        return None
    counts, case = PeopleTotals(context), context.subject
    totals = counts.totals
    if case not in totals:
        return None

    ends = [end for end in context.ends if end in totals]
    with_season = ByThreshold(context, counts.with_season_at, wording.people, ends)
    above_mean = ByThreshold(context, counts.above_mean_at, wording.people, ends)
    by_model = counts.by_malaria_model(case)
    caveat = f"That count depends on a threshold that is {context.threshold_status}."
    findings = [" ".join([_count(context, totals), caveat, *with_season.sentences("it")])]
    findings += _uncertainties(context, counts, by_model)
    if context.lead and context.course[0] in totals:
        is_same = counts.populations[case] == counts.populations[context.course[0]]
        findings.append(
            "The population is the same in both periods."
            if is_same
            else "The two counts are of different populations."
        )
    everybody, above = (wording.people(totals[case][name]) for name in ("population", "people_at_risk"))
    by_mean = (
        f"By another measure, {above} of the {everybody} people live where {context.model}'s yearly mean is "
        f"above its threshold in {context.when(case)}."
    )
    findings.append(" ".join([by_mean, *above_mean.sentences("that count")]))
    exhibits = [
        _table(context, totals),
        with_season.table(
            "people-by-threshold", "People with a season of three months or more, at other thresholds"
        ),
        above_mean.table(
            "people-above-by-threshold", "People where the mean is above the threshold, at other thresholds"
        ),
    ]
    if len(by_model) > 1:
        exhibits.append(_by_model(context, by_model))
    note = (
        ""
        if context.options.zones
        else "Without --zones, these count everyone in the run's cells, whatever their country."
    )
    return Section("people", "How many people have a malaria season?", findings, exhibits, note, leading=1)


def _count(context: Context, totals: dict[Case, dict[str, float]]) -> str:
    first, case = context.course[0], context.subject
    sentence = (
        f"In the main model, {context.model}, {wording.people(totals[case][LEADING_COUNT])} people have a "
        f"season of three months or more in {context.when(case)}"
    )
    if context.lead and first in totals:
        sentence += f", against {wording.people(totals[first][LEADING_COUNT])} in {context.when(first)}"
    return f"{sentence}."


def _uncertainties(context: Context, counts: PeopleTotals, by_model: pd.DataFrame) -> list[str]:
    sentences, total = [], counts.totals[context.subject]
    if len(by_model) > 1:
        low, high = (wording.people(pick(by_model[LEADING_COUNT])) for pick in (min, max))
        sentences.append(
            "With their own thresholds, the malaria models give "
            f"{low if low == high else f'{low} to {high}'}."
        )
    low, high = (wording.people(total[f"{LEADING_COUNT}_{side}"]) for side in ("low", "high"))
    if low != high:
        sentences.append(f"In {context.model}, the members range from {low} to {high}.")
    if context.lead and (direction := counts.climate_effect(context.lead)) is not None:
        default = "The change in climate alone makes no statistically significant difference to that count."
        sentences.append(_EFFECTS.get(direction, default))
    return sentences


def _table(context: Context, totals: dict[Case, dict[str, float]]) -> Exhibit:
    assert context.zones
    zones = context.zone_table
    in_bands = zones[(zones.statistic == "mean") & ~zones.zone.isin(context.zones.names)]
    records, rows, titles = [], [], {"population": "People", **_SEASONS, **_OTHERS}
    for case, total in totals.items():
        of_case = in_bands[(in_bands.scenario == case.scenario) & (in_bands.period == case.span.label)]
        bands = of_case.pivot(index="zone", columns="variable", values="value")
        bands = bands.sort_index(key=lambda names: names.str.replace("below ", "0")) if len(bands) else bands
        for zone, counts in {"all zones": total, **bands.to_dict("index")}.items():
            records.append({**labels_of(case), "zone": zone, **counts})
            numbers = [wording.people(counts[name]) if name in counts else "–" for name in titles]
            rows.append([*case.labels, zone.capitalize(), *numbers])
    caption = (
        f"{context.whose_model} A month counts as 30 days in season, which need not be consecutive. "
        "Person-months are people times the season's length. All counts but the first depend on a threshold "
        f"that is {context.threshold_status}."
    )
    shown = Shown(["Scenario", "Period", "Where", *titles.values()], rows, 3)
    return Exhibit(
        "people", "People by the length of their season", caption, pd.DataFrame(records), shown=shown
    )


def _by_model(context: Context, table: pd.DataFrame) -> Exhibit:
    rows, models = [], {model.label: model for model in context.run.models}
    for _, row in table.iterrows():
        model = models[row.model]
        rows.append([model.title, f"{model.threshold:g}", *(wording.people(row[name]) for name in _SEASONS)])
    caption = (
        f"{context.whose} The main model's threshold is {context.threshold_status}. The thresholds of "
        "different models are not comparable."
    )
    shown = Shown(["Malaria model", "Threshold", *_SEASONS.values()], rows)
    title = f"People by malaria model, {context.subject}"
    return Exhibit("people-by-model", title, caption, table.assign(**labels_of(context.subject)), shown=shown)
