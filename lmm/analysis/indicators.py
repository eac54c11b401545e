"""The yearly quantities that lmm reports. The terminal summary, the report and the exports loop over them."""

from typing import NamedTuple

from lmm.core.periods import DAYS_IN_A_MONTH

MOSTLY_IN_SEASON = DAYS_IN_A_MONTH / 2  # a month with more days in season counts as a month in season


class LeastChange(NamedTuple):
    """A change is too small to matter if it is at most an amount, or at most a share of the baseline."""

    amount: float = 0
    share: float = 0


LEAST_SHARE, LEAST_DAYS = LeastChange(share=0.02), LeastChange(amount=3)
LEAST_PERCENTAGE_POINTS = LeastChange(amount=0.1)
LEAST_WEATHER_CHANGES = {"temperature_mean": LeastChange(amount=0.1), "precipitation_mean": LEAST_SHARE}


class Indicator(NamedTuple):
    """A yearly quantity of a malaria model.

    In the texts, `{variable}`, `{symbol}`, `{long_name}` and `{units}` stand for those of the model's output
    without imported infections. `{stem}` is the name of its daily output, such as r0 or eir.
    """

    key: str  # in the manifest's headline
    name: str  # in the exports
    title: str  # for the heading of a table
    long_name: str
    units: str
    yearly_variable: str  # among `MalariaModel.variables`, as is the next
    monthly_variable: str | None = None
    is_sum_of_months: bool = False  # otherwise a year is the mean of its months, weighted by their days
    dhis2_description: str | None = None  # follows "The period's", if `long_name` does not
    report_name: str | None = None  # in the report's tables, if it differs from `name`
    number_format: str = "#.3g"
    least_change: LeastChange = LEAST_SHARE


MEAN_OUTPUT = Indicator(
    key="mean",
    name="{stem}_mean",
    title="Mean {symbol}",
    long_name="mean {long_name}",
    units="{units}",
    yearly_variable="{variable}_mean",
    monthly_variable="{variable}_monthly",
    dhis2_description="mean {symbol}",
)
SEASON_LENGTH = Indicator(
    key="season_days",
    name="mts_length",
    title="Season, days a year",
    long_name="days a year in the transmission season",
    units="1",
    yearly_variable="season_days",
    monthly_variable="mts_days_monthly",
    is_sum_of_months=True,
    dhis2_description="days in the transmission season",
    report_name="season_days",
    number_format=".1f",
    least_change=LEAST_DAYS,
)

INDICATORS = [MEAN_OUTPUT, SEASON_LENGTH]
