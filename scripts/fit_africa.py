"""Fit the two free parameters of the preset `africa`, with spatial cross-validation.

    python -m scripts.fit_africa WEATHER.nc PREVALENCE.csv

docs/models.md describes the method and the two files.
"""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import lmm
from lmm.evaluation.calibration.calibrating import MODERATE

HELD_OUT = ("Uganda", "Rwanda")
LOSSES = np.arange(0, 6.1, 0.5)  # mm a day
MULTIPLIERS = np.geomspace(0.05, 20, 400)
BLOCK_DEGREES = 10


class Cells(NamedTuple):
    """The cells of the fit. R0 is proportional to the multiplier, so one run for each loss is enough."""

    mean_r0: np.ndarray  # (loss, cell), with a multiplier of 1
    is_endemic: np.ndarray
    block: np.ndarray

    def take(self, is_kept: np.ndarray) -> "Cells":
        return Cells(self.mean_r0[:, is_kept], self.is_endemic[is_kept], self.block[is_kept])


class Fit(NamedTuple):
    loss_index: int
    multiplier: float

    def is_suitable(self, cells: Cells) -> np.ndarray:
        return self.multiplier * cells.mean_r0[self.loss_index] > 1


def read_cells(weather_path: str, prevalence_path: str) -> Cells:
    """Run the model for each loss. A cell without a mapped prevalence counts as not endemic."""
    table = pd.read_csv(prevalence_path)
    table = table[(table.presence_test == 1) & ~table.country.isin(HELD_OUT)]
    points = {name: xr.DataArray(table[name].to_numpy(), dims="cell") for name in ("lat", "lon")}
    weather = xr.load_dataset(weather_path).sel(points)
    is_spun_up = weather.time.dt.year > weather.time.dt.year.min()
    mean_r0 = []
    for loss in LOSSES:
        daily = lmm.r0(weather.tas, weather.pr, "africa", rainfall_loss=loss, rainfall_multiplier=1)
        mean_r0.append(daily.sel(time=is_spun_up).mean("time").values)
    block = table.groupby([table.lat // BLOCK_DEGREES, table.lon // BLOCK_DEGREES]).ngroup()
    return Cells(np.array(mean_r0), (table.pfpr >= MODERATE["prevalence"]).to_numpy(), block.to_numpy())


def fit_multiplier(cells: Cells, loss_index: int) -> Fit:
    """Return the fit that puts the fewest cells on the wrong side of R0 = 1."""
    is_suitable = np.outer(MULTIPLIERS, cells.mean_r0[loss_index]) > 1
    return Fit(loss_index, float(MULTIPLIERS[(is_suitable != cells.is_endemic).sum(axis=1).argmin()]))


def held_out_error(cells: Cells, loss_index: int) -> tuple[float, float]:
    """Return the share of wrong cells when each block is left out in turn, and its standard error."""
    wrong, sizes = [], []
    for block in np.unique(cells.block):
        training, test = cells.take(cells.block != block), cells.take(cells.block == block)
        wrong.append((fit_multiplier(training, loss_index).is_suitable(test) != test.is_endemic).sum())
        sizes.append(len(test.block))
    error = sum(wrong) / sum(sizes)
    residuals = np.array(wrong) - error * np.array(sizes)
    return error, residuals.std(ddof=1) * np.sqrt(len(sizes)) / sum(sizes)


def fit_both(cells: Cells) -> Fit:
    """Choose the smallest loss whose cross-validated error is within one standard error of the lowest.

    The published model has no loss, so this rule departs from it no further than the data require.
    """
    errors, standard_errors = np.transpose([held_out_error(cells, index) for index in range(len(LOSSES))])
    is_near_best = errors <= errors.min() + standard_errors[errors.argmin()]
    return fit_multiplier(cells, int(is_near_best.argmax()))


def _shares_right(is_suitable: np.ndarray, cells: Cells) -> str:
    endemic, others = is_suitable[cells.is_endemic], ~is_suitable[~cells.is_endemic]
    return (
        f"R0 is above 1 in {endemic.mean():.1%} of {len(endemic):,} endemic cells, and not in "
        f"{others.mean():.1%} of {len(others):,} others."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the preset 'africa'.")
    parser.add_argument("weather", help="NetCDF with daily tas and pr, by time, lat and lon")
    parser.add_argument("prevalence", help="CSV with lat, lon, country, pfpr and presence_test")
    arguments = parser.parse_args()
    cells = read_cells(arguments.weather, arguments.prevalence)

    print("loss  multiplier  held-out error  standard error")
    for index, loss in enumerate(LOSSES):
        error, standard_error = held_out_error(cells, index)
        print(
            f"{loss:4.1f}{fit_multiplier(cells, index).multiplier:12.2f}{error:16.3f}{standard_error:16.3f}"
        )
    fit = fit_both(cells)
    print(f"\nrainfall_loss: {LOSSES[fit.loss_index]:g}\nrainfall_multiplier: {fit.multiplier:.2f}")
    print(f"\nIn sample: {_shares_right(fit.is_suitable(cells), cells)}")

    is_suitable, losses = np.empty(len(cells.block), bool), []
    for block in np.unique(cells.block):
        is_test = cells.block == block
        fit = fit_both(cells.take(~is_test))
        is_suitable[is_test] = fit.is_suitable(cells.take(is_test))
        losses.append(LOSSES[fit.loss_index])
    print(
        f"With both numbers fitted without each of {len(losses)} blocks: {_shares_right(is_suitable, cells)}"
    )
    print(f"Those fits chose losses from {min(losses):g} to {max(losses):g} mm a day.")


if __name__ == "__main__":
    main()
