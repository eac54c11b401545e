"""The observed weather that is the reference for bias adjustment."""

from dataclasses import replace

from lmm.config.schema import Config
from lmm.config.source_settings import FileDataset, FilesSource
from lmm.core.days import Days
from lmm.core.errors import InputError, first_few
from lmm.core.periods import ENOUGH_OBSERVED_YEARS, LEAST_OBSERVED_YEARS, Period
from lmm.pipeline.plan.adjustment_spec import observed_id
from lmm.pipeline.plan.members import TEMPERATURE_RULES
from lmm.pipeline.plan.years import refuse_gaps
from lmm.sources import open_source
from lmm.sources.harmonise.calendars import common_calendar, in_calendar
from lmm.sources.harmonise.whole_years import WholeYears
from lmm.sources.series import Series, require_daily


class Observations:
    def __init__(self, config: Config) -> None:
        assert config.adjust
        self._asked_years, (model, scenario, _) = config.adjust.years, observed_id("")
        dataset = FileDataset.model_construct(model=model, scenario=scenario, **dict(config.adjust.observed))
        settings = FilesSource.model_construct(kind="files", datasets=[dataset])
        self._source = open_source(settings, config.missing != "error")
        if config.missing == "fill":
            self._source = WholeYears(self._source)
        contents = self._source.contents()
        if len(members := list(dict.fromkeys(" ".join(id[:2]) for id in contents))) > 1:
            raise InputError(
                f"The files of 'adjust.observed' hold several members or scenarios: {first_few(members, 3)}. "
                "Give files with one."
            )
        self._ids = {id.variable: id for id in contents}
        self.variables = list(self._ids)
        self.temperature_rule = self._rule(config.temperature)
        if "pr" not in self._ids and "pr" in config.model.build().for_inputs({*self._ids, "dtr"}).inputs:
            raise InputError(f"{config.model.name} needs rain. Add 'precipitation' to 'adjust.observed'.")

    def open(self, variables: list[str], notes: list[str]) -> tuple[list[Series], Days]:
        """Return the observed series in one calendar, and the whole years to use."""
        opened = [replace(self._source.open(self._ids[name]), id=observed_id(name)) for name in variables]
        for series in opened:
            require_daily(series, " Only the climate models may be monthly, and 'adjust.observed' may not.")
        calendar = common_calendar(opened)
        opened = [in_calendar(series, calendar) for series in opened]
        period = self._period(opened)
        if period.years < ENOUGH_OBSERVED_YEARS:
            notes.append(
                f"Only {period.years} observed years are used, {period.label}. Fewer than "
                f"{ENOUGH_OBSERVED_YEARS} years may not represent the climate, and one unusual year affects "
                "every result."
            )
        days = Days.of_years(calendar, *period)
        for series in opened:
            refuse_gaps(series, days, "adjust.years")
        return opened, days

    def _rule(self, asked: str | None) -> str:
        usable = [
            rule
            for rule in ("tas", "minmax-mean", "tasmax-offset")
            if set(TEMPERATURE_RULES[rule][0]) <= set(self._ids)
        ]
        if not usable:
            raise InputError(
                "'adjust.observed' has no mean or maximum temperature. Give one under 'temperature'."
            )
        if asked and asked not in usable:
            raise InputError(
                f"'temperature' is {asked}, but the observations have only {', '.join(self._ids)}. Set it to "
                f"{' or '.join(usable)}."
            )
        return asked or usable[0]

    def _period(self, opened: list[Series]) -> Period:
        spans = [series.days.whole_years for series in opened]
        years = range(max(span.start for span in spans), min(span.stop for span in spans))
        coverage = "; ".join(f"{series.id.variable} runs from {series.days}" for series in opened)
        if self._asked_years:
            asked = Period(*self._asked_years)
            if not asked.lies_in(years):
                raise InputError(
                    f"'adjust.years' is {asked.label}, but the observations do not cover those years: "
                    f"{coverage}. Choose whole years within them."
                )
            years, coverage = asked.year_range, f"'adjust.years' is {asked.label}"
        if len(years) < LEAST_OBSERVED_YEARS:
            raise InputError(
                f"'adjust' needs at least {LEAST_OBSERVED_YEARS} whole observed years, and has {len(years)}: "
                f"{coverage}. Give more years; {ENOUGH_OBSERVED_YEARS} or more are best."
            )
        return Period(years[0], years[-1])
