"""The mean and standard deviation across members, for each day."""

import numpy as np

from lmm.core.jit import kernel


def mean_and_sd(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and standard deviation (ddof 0) over the members of float32 (member, day, cell).

    Both are NaN where any member is NaN.
    """
    mean, sd = np.empty((2, *values.shape[1:]), np.float32)
    _mean_and_sd(np.ascontiguousarray(values), np.empty((2, values.shape[2])), mean, sd)
    return mean, sd


@kernel
def _mean_and_sd(values: np.ndarray, work: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> None:
    members, days, cells = values.shape
    total, squares, share = work[0], work[1], 1 / members
    for day in range(days):
        # Sum the departures from one member, so that rounding does not hide a small spread.
        origin = values[0, day]
        for cell in range(cells):
            total[cell] = squares[cell] = 0
        for member in range(1, members):
            row = values[member, day]
            for cell in range(cells):
                departure = row[cell] - np.float64(origin[cell])
                total[cell] += departure
                squares[cell] += departure * departure
        means, sds = mean[day], sd[day]
        for cell in range(cells):
            shift, zero_or_nan = total[cell] * share, origin[cell] * np.float32(0)
            means[cell] = origin[cell] + shift
            sds[cell] = np.sqrt(np.float32(abs(squares[cell] * share - shift * shift))) + zero_or_nan
