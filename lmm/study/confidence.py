"""How sure an ensemble is. The last two axes of every array are years and places."""

import numpy as np

CLASSES = ("robust", "no_signal", "conflicting", "never_suitable")
LEAST_BASELINE_YEARS = 5
LEAST_YEARS_TO_SPLIT = 10
LASTING_YEARS = 11

_PLACES_AT_ONCE = 256


def agreement(baseline: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Each place's class, from (member, year, place) values (IPCC AR6, Cross-Chapter Box Atlas.1)."""
    changed, same_sign = agreeing_shares(baseline, period)
    classes = np.where(changed < 0.66, 1.0, np.where(same_sign >= 0.8, 0, 2))
    classes[(baseline == 0).all(axis=(0, 1)) & (period == 0).all(axis=(0, 1))] = 3
    is_unknown = np.isnan(baseline).any(axis=(0, 1)) | np.isnan(period).any(axis=(0, 1))
    return np.where(is_unknown | (baseline.shape[1] < LEAST_BASELINE_YEARS), np.nan, classes)


def agreeing_shares(baseline: np.ndarray, period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of members that have changed by more than their variability, and of those with the commoner sign."""
    change = period.mean(axis=1, dtype=float) - baseline.mean(axis=1, dtype=float)
    deviation = (baseline - _trend(baseline, 1)).std(axis=1)
    least = 1.645 * deviation * np.sqrt(1 / baseline.shape[1] + 1 / period.shape[1])
    return (np.abs(change) > least).mean(axis=0), np.maximum(
        (change > 0).mean(axis=0), (change < 0).mean(axis=0)
    )


def year_suitable_for_good(yearly: np.ndarray, first_year: int, threshold: float) -> np.ndarray:
    """From which a centred running mean of (year, place) values stays above the threshold, or NaN."""
    years = np.arange(len(yearly))
    is_near, is_known = np.abs(years - years[:, np.newaxis]) <= LASTING_YEARS // 2, np.isfinite(yearly)
    is_above = is_near @ np.where(is_known, yearly - threshold, 0) > 0
    lasting = np.logical_and.accumulate(is_above[::-1], axis=0).sum(axis=0)
    return np.where(lasting > 0, first_year + len(yearly) - lasting, np.nan)


def split_variance(
    yearly: np.ndarray, baseline: slice, crossed: tuple[int, int] | None
) -> dict[str, np.ndarray]:
    """(year, place) variances, from (scenario, member, year, place) values (Hawkins and Sutton 2009).

    `crossed` is how many temperature and rain models there are, if the members are all their pairs in order.
    """
    parts = [
        _split(yearly[..., at : at + _PLACES_AT_ONCE].astype(float), baseline, crossed)
        for at in range(0, yearly.shape[-1], _PLACES_AT_ONCE)
    ]
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def _split(yearly: np.ndarray, baseline: slice, crossed: tuple[int, int] | None) -> dict[str, np.ndarray]:
    smooth = _trend(
        yearly, int(np.clip(yearly.shape[2] // 15, 1, 4))
    )  # a quartic would fit a short run's noise
    variability = np.broadcast_to((yearly - smooth).var(axis=2).mean(axis=(0, 1)), yearly.shape[2:])
    anomalies = smooth - smooth[:, :, baseline].mean(axis=2, keepdims=True)
    models = {"climate_model": anomalies.var(axis=1).mean(axis=0)}
    if crossed:
        table = anomalies.reshape(len(yearly), *crossed, *yearly.shape[2:])
        warm, wet = (table.mean(axis=other).var(axis=1).mean(axis=0) for other in (2, 1))
        models = {
            "temperature_model": warm,
            "rain_model": wet,
            "interaction": np.maximum(models["climate_model"] - warm - wet, 0),
        }
    return {"scenario": anomalies.mean(axis=1).var(axis=0), **models, "variability": variability}


def _trend(values: np.ndarray, degree: int) -> np.ndarray:
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, values.shape[-2]), degree + 1))
    return basis @ (basis.T @ values)
