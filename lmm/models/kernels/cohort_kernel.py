"""Brown, Flegg, Weiss and Golding 2024, equations 1 to 13. Arrays are (two-hour step, cell).

A cohort's size is its first size times the survival since, which is a ratio of running products. Cohorts
turn infectious, and leave, in the order of their birth. So one running sum holds all the infectious
mosquitoes, and a step costs the same however long a cohort is followed.
"""

from typing import NamedTuple

import numpy as np

from lmm.core.jit import inline, kernel
from lmm.models.kernels.vector_math import exp, f32, log

STEPS_A_DAY = 12
LIFESPAN, FASTING, EMERGENCE_DELAY = 396, 24, 36  # in steps
RING = 512  # a power of two that holds a lifespan
PRODUCT, DEGREES, OLDEST, YOUNGEST, SUM, POND_SUM = range(6)  # in `running`
_TINY = 1e-150


class Constants(NamedTuple):
    sporogonic_threshold: float
    sporogonic_degree_days: float
    infected_share: float
    cohort_size: float
    lethal_humidity: float
    harmless_humidity: float
    humidity_exponent: float
    pond_area: float
    pond_volume: float
    cohort_for_area: float


@kernel
def survival_by_temperature(temperature: np.ndarray, out: np.ndarray) -> None:
    """Flat arrays. It is 0 for a missing value too."""
    for at in range(len(out)):
        t = np.float64(temperature[at])
        lifetime = -4.4 + t * (1.31 - 0.03 * t)
        x = 1 / (STEPS_A_DAY * lifetime)
        # In float64 where it is near 1, since hundreds of these are multiplied together.
        near_one = 1 - x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120)))))
        chance = near_one if x < 0.05 else np.float64(exp(f32(-x)))
        out[at] = chance if lifetime > 0 else 0.0


@kernel
def humidity_from_dew_point(temperature: np.ndarray, dew_point: np.ndarray, out: np.ndarray) -> None:
    """In percent, by Magnus's formula."""
    for at in range(len(out)):
        t, dew = temperature[at], dew_point[at]
        out[at] = f32(100) * exp(f32(17.625) * (dew / (f32(243.04) + dew) - t / (f32(243.04) + t)))


@kernel
def apply_humidity(humidity: np.ndarray, given: Constants, survival: np.ndarray) -> None:
    lethal, span = f32(given.lethal_humidity), f32(given.harmless_humidity - given.lethal_humidity)
    for at in range(len(survival)):
        share = (humidity[at] - lethal) / span
        factor = exp(f32(given.humidity_exponent) * log(share))
        survival[at] *= f32(1) if share >= 1 else factor if share > f32(1e-30) else f32(0)


@kernel
def pond_areas(
    rain: np.ndarray, evaporation: np.ndarray, given: Constants, volume: np.ndarray, out: np.ndarray
) -> None:
    """At the start of each step, of an inverted cone that rain and evaporation, in mm, fill and empty."""
    full, widest = f32(given.pond_volume), f32(given.pond_area)
    for step in range(len(out)):
        falling, leaving, areas = rain[step], evaporation[step], out[step]
        for cell in range(len(volume)):
            before = volume[cell]
            area = widest * exp(f32(2 / 3) * log(before / full))
            areas[cell] = area = area if before > f32(1e-20) else f32(0)
            after = before + falling[cell] * widest - area * leaving[cell]
            volume[cell] = (
                full if after > full else f32(0) if after < 0 else before if np.isnan(after) else after
            )


@kernel
def follow_cohorts(
    temperature: np.ndarray,
    survival: np.ndarray,
    areas: np.ndarray,
    first_step: int,
    given: Constants,
    rings: np.ndarray,
    running: np.ndarray,
    risk: np.ndarray,
    pond_risk: np.ndarray,
) -> None:
    """Daily means for cohorts of one size, and for cohorts in proportion to `areas`.

    `rings` are (cell, step modulo RING, [1 / product of survival, degrees, area]) at each step's start.
    """
    mask, needed = RING - 1, STEPS_A_DAY * given.sporogonic_degree_days - 1e-6
    for cell in range(temperature.shape[1]):
        ring, own = rings[cell], running[cell]
        product, degrees, infectious, from_pond = own[PRODUCT], own[DEGREES], own[SUM], own[POND_SUM]
        oldest, youngest = (
            int(own[OLDEST]),
            int(own[YOUNGEST]),
        )  # the infectious are from oldest up to youngest
        for day in range(len(risk)):
            day_sum = pond_day_sum = 0.0
            for at in range(day * STEPS_A_DAY, (day + 1) * STEPS_A_DAY):
                now = first_step + at
                ring[now & mask, 0], ring[now & mask, 1], ring[now & mask, 2] = (
                    1 / product,
                    degrees,
                    areas[at, cell],
                )
                if oldest < now - LIFESPAN:
                    if oldest < youngest:
                        alive = product * ring[oldest & mask, 0]
                        infectious -= alive
                        from_pond -= alive * ring[(oldest - EMERGENCE_DELAY) & mask, 2]
                    oldest += 1
                    if oldest >= youngest:
                        youngest, infectious, from_pond = oldest, 0.0, 0.0
                while youngest + FASTING < now and degrees - ring[(youngest + FASTING) & mask, 1] >= needed:
                    alive = product * ring[youngest & mask, 0]
                    infectious += alive
                    from_pond += alive * ring[(youngest - EMERGENCE_DELAY) & mask, 2]
                    youngest += 1
                day_sum, pond_day_sum = day_sum + infectious, pond_day_sum + from_pond

                chance = survival[at, cell]
                infectious, from_pond, product = infectious * chance, from_pond * chance, product * chance
                if chance == 0:
                    oldest, youngest, product = now + 1, now + 1, 1.0
                else:
                    degrees += max(temperature[at, cell] - given.sporogonic_threshold, 0.0)
                if product < _TINY:
                    product = _rescaled(product, ring)
            share = given.infected_share / STEPS_A_DAY
            risk[day, cell] = max(day_sum, 0.0) * share * given.cohort_size
            pond_risk[day, cell] = max(pond_day_sum, 0.0) * share * given.cohort_for_area
        own[PRODUCT], own[DEGREES], own[SUM], own[POND_SUM] = product, degrees, infectious, from_pond
        own[OLDEST], own[YOUNGEST] = oldest, youngest


@inline
def _rescaled(product: float, ring: np.ndarray) -> float:
    for slot in range(RING):
        ring[slot, 0] *= product
    return 1.0
