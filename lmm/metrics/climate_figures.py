"""The figures by which a climate model is compared with observations, gathered as the days pass."""

import numpy as np

MEASURES = ("temperature", "rain", "wet_days", "wet_day_rain", "wet_day_temperature", "malaria")
WET_DAY = 1.0  # mm
_MONTH_LENGTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_LEAST_WET_PERCENT = 2  # of a month's days; with fewer, one shower would be its wet-day figures
_IS_OF_WET_DAYS = np.array([name.startswith("wet_day_") for name in MEASURES])

# The outer bins take all that lies beyond them. Malaria's are in multiples of the model's threshold.
BIN_EDGES = {
    "temperature": np.arange(-20.0, 51),
    "rain": np.array([0, 1, 2, 4, 6, 8, 10, 15, 20, 30, 50, 1000.0]),
    "malaria": np.array([0, 0.03, 0.1, 0.3, 1, 3, 10, 30, 1000.0]),
}


class ClimateFigures:
    """Each measure is a total over some days, by calendar month and cell, divided by their count."""

    def __init__(self, cells: int, threshold: float) -> None:
        self.totals, self.counts = np.zeros((2, len(MEASURES), 12, cells))
        self.days_in_bins = {name: np.zeros((len(edges) - 1, cells)) for name, edges in BIN_EDGES.items()}
        self._threshold = threshold or 1.0

    def add(self, months: np.ndarray, temperature: np.ndarray, rain: np.ndarray, malaria: np.ndarray) -> None:
        """(day, cell) values, with each day's month from 0."""
        is_wet = rain >= WET_DAY
        wet_days = np.where(np.isnan(rain), np.nan, 100.0 * is_wet)
        when_wet = (np.where(is_wet, each, np.nan) for each in (rain, temperature))
        for name, values in zip(MEASURES, (temperature, rain, wet_days, *when_wet, malaria), strict=True):
            for month in np.unique(months):
                own, at = values[months == month], (MEASURES.index(name), month)
                self.totals[at] += np.nansum(own, axis=0, dtype=float)
                self.counts[at] += np.isfinite(own).sum(axis=0)
        for name, values in zip(BIN_EDGES, (temperature, rain, malaria / self._threshold), strict=True):
            counts, is_known = self.days_in_bins[name], np.isfinite(values)
            places = BIN_EDGES[name][1:-1].searchsorted(values, "right") * counts.shape[1] + np.arange(
                counts.shape[1]
            )
            counts += np.bincount(places[is_known], minlength=counts.size).reshape(counts.shape)

    def forget_days(self) -> None:
        """Keep only the means of temperature, rain and malaria, for days that were not the model's own."""
        is_of_days = [name.startswith("wet_") for name in MEASURES]
        self.totals[is_of_days] = self.counts[is_of_days] = 0
        self.days_in_bins["temperature"][:] = self.days_in_bins["rain"][:] = 0

    @property
    def by_month(self) -> np.ndarray:
        """(measure, month, cell)."""
        return monthly_figures(self.totals, self.counts)

    @property
    def means(self) -> np.ndarray:
        """(measure, cell). Each month weighs by its length, whatever its gaps."""
        days = np.where(
            _IS_OF_WET_DAYS[:, np.newaxis, np.newaxis], self.counts[MEASURES.index("rain")], self.counts
        )
        weights = ratio(_MONTH_LENGTHS[:, np.newaxis], days)
        return ratio((self.totals * weights).sum(axis=1), (self.counts * weights).sum(axis=1))


def monthly_figures(totals: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The measures are the first axis."""
    figures = ratio(totals, counts)
    is_dry = figures[MEASURES.index("wet_days")] < _LEAST_WET_PERCENT
    figures[_IS_OF_WET_DAYS] = np.where(is_dry, np.nan, figures[_IS_OF_WET_DAYS])
    return figures


def ratio(totals: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return totals / np.where(counts > 0, counts, np.nan)
