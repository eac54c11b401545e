"""The workbook's columns: their headings with units, their number formats and their meanings."""

from typing import NamedTuple

from lmm.analysis.districts.columns import BASELINE


class Column(NamedTuple):
    """In a heading, `{output}` stands for the model's output with its units."""

    name: str  # in districts.csv
    heading: str
    meaning: str
    number_format: str = ""  # empty for text
    is_by_period: bool = False  # whether the baseline has this column too

    def in_periods(self, baseline: str, later: str) -> list["Column"]:
        """Return the column, after that of the baseline if it has one, with the periods in the headings."""
        if not self.is_by_period:
            return [self]
        return [
            self._replace(name=BASELINE + self.name, heading=f"{self.heading}, {baseline}"),
            self._replace(heading=f"{self.heading}, {later}"),
        ]


WHOLE, MEAN, PERCENT = "#,##0", "0.000", "+#,##0.0;-#,##0.0;0.0"
_SIGNED = "+#,##0;-#,##0;0"
_LOWEST, _HIGHEST = "The lowest of the ensemble's members.", "The highest of the ensemble's members."

COLUMNS = [
    Column("people", "Population (people)", "The people who live where the run has results.", WHOLE),
    Column(
        "altitude", "Altitude (m)", "The mean of the elevation raster, or the value in your table.", WHOLE
    ),
    Column("mean", "Mean {output}", "Suitability: the model's output, averaged over all days.", MEAN, True),
    Column("suitable", "Suitable climate", "Whether that mean is above the model's threshold.", "", True),
    Column("change_percent", "Change in suitability (%)", "The change in the ensemble's mean.", PERCENT),
    Column("low_percent", "Lowest change (%)", _LOWEST, PERCENT),
    Column("high_percent", "Highest change (%)", _HIGHEST, PERCENT),
    Column("direction", "Direction in this malaria model", "Rise or fall only if the change is clear."),
    Column(
        "consensus",
        "Direction in all malaria models",
        "They disagree if one changes clearly and another has the opposite sign. With 'some rise' or 'some "
        "fall', the others have no clear change.",
    ),
    Column("season_days", "Season (days a year)", "The days in season, which may be apart.", WHOLE, True),
    Column("season_change", "Change in season (days)", "The change in the ensemble's mean.", _SIGNED),
    Column("season_change_low", "Lowest change in season (days)", _LOWEST, _SIGNED),
    Column("season_change_high", "Highest change in season (days)", _HIGHEST, _SIGNED),
    Column("season_direction", "Direction of the season's length", "As for suitability, in this model."),
    Column("season_months", "Months in season", "The months in which most days are in season.", "", True),
    Column("peak_months", "Peak months", "When suitability peaks, even below the threshold.", "", True),
    Column(
        "people_at_risk",
        "In a suitable climate (people)",
        "The people who live where the mean is above the threshold, averaged over the ensemble's members.",
        WHOLE,
        True,
    ),
    Column(
        "people_at_risk_change",
        "Change from climate alone (people)",
        "The change in that count, with the later period's population in both periods.",
        _SIGNED,
    ),
    Column("temperature", "Temperature (°C)", "The mean temperature that the model received.", "0.0", True),
    Column("temperature_change", "Change in temperature (°C)", "The change in the ensemble's mean.", PERCENT),
    Column("rain", "Rain (mm a year)", "The mean rain that the model received.", WHOLE, True),
    Column("rain_change_percent", "Change in rain (%)", "The change in the ensemble's mean.", PERCENT),
    Column("rain_direction", "Direction of rain", "As for suitability."),
    Column(
        "wettest_months", "Wettest three months", "The three consecutive months with most rain.", "", True
    ),
    Column("wettest_percent", "Rain in those months (%)", "Their share of the year's rain.", WHOLE, True),
    Column("members", "Ensemble (members)", "The members that have these periods.", WHOLE),
    Column("years_used", "Weather used (years)", "The whole years in the period that has fewest.", WHOLE),
    Column("percent_covered", "Area with results (%)", "The values are of this part of the place.", WHOLE),
]
