"""Build a run's provenance: the attributes of its stores, and its manifest."""

import json
from typing import Any

from lmm.manifest.records import (
    AdjustedSeries,
    AlternativeModel,
    BiasAdjustment,
    ModelOutput,
    ResolvedConfig,
    RunDescription,
    ScenarioRecord,
    ScoredMember,
    Software,
    SourceRecord,
    SplitSampleTest,
)
from lmm.metrics.alternatives import Alternative
from lmm.models import BUILT_IN_NAMES
from lmm.models.base import Model, Output
from lmm.pipeline.plan.adjustment_spec import Adjustment
from lmm.pipeline.plan.methods import METHODS
from lmm.pipeline.plan.planning import Plan
from lmm.pipeline.plan.segments import in_words, years_of
from lmm.pipeline.simulate.split_sample_tile import is_daily
from lmm.sources.series import Series, SeriesId
from lmm.storage.runs import FORMAT_VERSION
from lmm.version import __version__, edition


def store_attributes(plan: Plan) -> dict[str, Any]:
    """Return the stores' attributes. They hold no dates, so the same run always writes the same bytes."""
    synthetic = {"synthetic": "true", "comment": "Made from SYNTHETIC weather. Not a projection."}
    return {
        "Conventions": "CF-1.11",
        "title": plan.description,
        "source": f"lmm {__version__}",
        "history": f"Written by lmm as {plan.run.name}; see manifest.json beside this store.",
        "references": "\n".join(plan.citations),
        "lmm_format_version": FORMAT_VERSION,
        "model": plan.layout.model.name,
        **plan.layout.model.attributes(),
        "temperature_rule": plan.temperature_rule,
        "season_settings": json.dumps(_season(plan)),
        **({"main_member": plan.main.name} if plan.main else {}),
        **(
            {"adjustment": " ".join(_adjustment(plan, plan.adjustment).description)}
            if plan.adjustment
            else {}
        ),
        **(synthetic if plan.is_synthetic else {}),
    }


def describe_plan(plan: Plan) -> RunDescription:
    """Return the part of the manifest that is known before any work."""
    layout = plan.layout
    sources = [_source(source_input.series, id) for id, source_input in plan.inputs.items()]
    return RunDescription(
        format_version=FORMAT_VERSION,
        run=plan.run.name,
        description=plan.description,
        synthetic=plan.is_synthetic,
        software=Software(name="lmm-ensemble", version=__version__, edition=edition()),
        config=ResolvedConfig(**_resolved_config(plan)),
        **_origin(layout.model),
        result=_output(layout.model.main),
        local_result=_output(layout.model.local),
        alternatives=[_alternative(alternative) for alternative in layout.alternatives],
        alternatives_left_out=list(plan.alternatives_left_out),
        caveats=list(layout.model.caveats),
        adjustment=_adjustment(plan, plan.adjustment) if plan.adjustment else None,
        calendar=layout.days.calendar,
        cells=layout.places.size,
        members=list(layout.members),
        main_member=plan.main.name if plan.main else None,
        scenarios=[
            ScenarioRecord(
                name=scenario.name,
                first_day=scenario.days.date(scenario.days.start),
                last_day=scenario.days.date(scenario.days.stop - 1),
                members=[member.name for member in scenario.members],
                periods=list(scenario.periods),
            )
            for scenario in plan.scenarios
        ],
        left_out=[exclusion._asdict() for exclusion in plan.left_out],
        warnings=list(plan.warnings()),
        sources=sources,
        licences=sorted({source.licence for source in sources if source.licence}),
        citations=list(plan.citations),
    )


def _source(series: Series, id: SeriesId) -> SourceRecord:
    return SourceRecord(
        **id._asdict(),
        version=series.version,
        status=series.status,
        history=series.history,
        **series.provenance,
        conversions=list(series.conversions),
    )


def _alternative(alternative: Alternative) -> AlternativeModel:
    model = alternative.model
    return AlternativeModel(
        label=alternative.label,
        name=model.name,
        **model.settings(),
        **_origin(model),
        result=_output(model.local),
        threshold=alternative.threshold,
        caveats=list(model.caveats),
    )


def _origin(model: Model) -> dict[str, Any]:
    function_digest = None if model.name in BUILT_IN_NAMES else model.function_digest
    return {**model.species._asdict(), "function_digest": function_digest}


def _adjustment(plan: Plan, adjustment: Adjustment) -> BiasAdjustment:
    series = [
        AdjustedSeries(
            **id._asdict(),
            model_variables=[segments[0].id.variable for segments in spec.model],
            observed_years=in_words(years_of([spec.observed])),
            model_years=in_words(years_of(spec.model)),
        )
        for id, spec in adjustment.specs.items()
    ]
    scored = [
        ScoredMember(member=test.member.name, raw_years=test.raw_years, is_daily=is_daily(test))
        for test in adjustment.tests
    ]
    method = METHODS[adjustment.method]
    return BiasAdjustment(
        method=adjustment.method,
        observed_years=adjustment.period,
        description=method.describe(adjustment.period),
        meaning=list(method.caveats),
        series=series,
        match=SplitSampleTest(
            trained=adjustment.earlier, scored=adjustment.later, members=scored, tiles=len(plan.layout.tiles)
        ),
    )


def _output(output: Output) -> ModelOutput:
    return ModelOutput(
        variable=output.name, symbol=output.symbol, long_name=output.long_name, units=output.units
    )


def _resolved_config(plan: Plan) -> dict[str, Any]:
    """Return the configuration with its defaults filled in. The result is itself a valid configuration."""
    config = plan.config.model_dump(mode="json")
    config["model"] |= plan.layout.model.settings()
    config["ensemble"]["pairing"] = "crossed" if plan.config.ensemble.is_crossed else "matched"
    if not plan.config.valid_calibration:
        config["calibration"] = None
    return config | {
        "scenarios": list(plan.layout.scenarios),
        "temperature": plan.temperature_rule,
        "season": _season(plan),
        "cache": plan.cache.url,
    }


def _season(plan: Plan) -> dict[str, Any]:
    return plan.settings.seasons.model_dump(mode="json") | {
        "monthly_threshold": plan.settings.monthly_threshold
    }
