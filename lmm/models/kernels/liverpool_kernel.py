"""The full Liverpool Malaria Model's equations, reconstructed, for one cell at a time."""

import math
from typing import NamedTuple

import numpy as np

from lmm.core.jit import inline, kernel
from lmm.models.base import MASKED_DAYS_AFTER_GAP
from lmm.models.kernels.development import (
    MARTENS_1,
    adult_survival,
    clip,
    develop_eggs,
    develop_parasites,
    total,
)

EGG_BINS, PARASITE_BINS = 38, 112  # about a degree-day each
RAIN_DAYS = 10
RAIN_SEEN, MASKED, DAY = range(3)  # in `counters`


class Constants(NamedTuple):
    humid_degree_days: float
    humid_threshold: float
    dry_degree_days: float
    dry_threshold: float
    humid_rain: float
    is_rain_fuzzy: bool  # as in 2010: breeding peaks at `best_rain`, and does not just rise
    eggs: float
    least_rain: float
    best_rain: float
    most_rain: float
    most_layers: float
    immature_survival: float
    survival: int
    dry_survival_change: float
    sporogonic_degree_days: float
    sporogonic_threshold: float
    human_blood_index: float
    human_inoculation: float
    mosquito_inoculation: float
    child_biting: float
    recovery_rate: float
    gametocyte_share: float
    trickle: float
    trickle_days: int
    people: float


class State(NamedTuple):
    """Each is (member, cell, bin). The first three have a second run, with no eggs laid, before the bins."""

    adults: np.ndarray
    immatures: np.ndarray
    people: np.ndarray
    recent_rain: np.ndarray
    counters: np.ndarray
    totals: np.ndarray  # of adults


@kernel
def advance(
    temperature: np.ndarray,
    rain: np.ndarray,
    pairs: np.ndarray,
    given: Constants,
    state: State,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    for member in range(len(pairs)):
        for cell in range(out.shape[3]):
            recent, counters = state.recent_rain[member, cell], state.counters[member, cell]
            for day in range(out.shape[2]):
                t, p = temperature[pairs[member, 0], day, cell], rain[pairs[member, 1], day, cell]
                results = out[:, member, day, cell]
                if np.isnan(t + p):
                    counters[MASKED] = MASKED_DAYS_AFTER_GAP + 1
                else:
                    recent[counters[RAIN_SEEN] % RAIN_DAYS] = p
                    counters[RAIN_SEEN] += 1
                    seen = min(counters[RAIN_SEEN], RAIN_DAYS)
                    rates = _rates(np.float64(t), total(recent[:seen]) * RAIN_DAYS / seen, given)
                    trickle = given.trickle if counters[DAY] % given.trickle_days == 0 else 0.0
                    _step(state, member, cell, 1, rates, trickle, given, spare, results)
                    trickle_eir, trickle_prevalence = results[0], results[1]
                    _step(state, member, cell, 0, rates, trickle, given, spare, results)
                    results[2], results[6] = results[0] - trickle_eir, results[1] - trickle_prevalence
                if counters[MASKED]:
                    counters[MASKED] -= 1
                    results[:] = np.nan
                counters[DAY] += 1


class _Rates(NamedTuple):
    eggs: float
    immature_survival: float
    survival: float
    egg_progress: float
    parasite_progress: float


@inline
def _rates(t: float, rain: float, given: Constants) -> _Rates:
    """`rain` is that of ten days."""
    if given.is_rain_fuzzy:
        suitability = 0.0
        if given.least_rain < rain <= given.best_rain:
            suitability = (
                math.sin(math.pi / 2 * (rain - given.least_rain) / (given.best_rain - given.least_rain)) ** 2
            )
        elif given.best_rain < rain < given.most_rain:
            suitability = (
                math.cos(math.pi / 2 * (rain - given.best_rain) / (given.most_rain - given.best_rain)) ** 2
            )
        eggs, immature_survival = given.eggs * suitability, given.immature_survival * suitability
    else:
        eggs, immature_survival = given.eggs * rain, (1 + rain) / (2 + rain)
    lives = t <= 40 if given.survival == MARTENS_1 else 4 <= t <= 39.9
    survival = clip(adult_survival(t, given.survival), 0, 1) if lives else 0.0
    if rain >= given.humid_rain * (1 - 2e-7):  # rain comes as float32, so 10.0 mm may sum to a little less
        progress = (t - given.humid_threshold) / given.humid_degree_days
    else:
        progress = (t - given.dry_threshold) / given.dry_degree_days
        survival = max(survival + given.dry_survival_change, 0.0)
    sporogony = (t - given.sporogonic_threshold) / given.sporogonic_degree_days
    return _Rates(eggs, immature_survival, survival, clip(progress, 0, 1), clip(sporogony, 0, 1))


@kernel
def _step(
    state: State,
    member: int,
    cell: int,
    run: int,
    rates: _Rates,
    trickle: float,
    given: Constants,
    spare: np.ndarray,
    results: np.ndarray,
) -> None:
    adults, immatures, people = (
        state.adults[member, cell, run],
        state.immatures[member, cell, run],
        state.people[member, cell, run],
    )
    width, last = PARASITE_BINS, PARASITE_BINS - 1
    adults[last] += trickle
    count = state.totals[member, cell, run] + trickle
    # Where eggs cannot develop, the same females would otherwise bite every day.
    bites = given.human_blood_index if rates.egg_progress > 0 else 0.0
    eir = bites * adults[last] / given.people
    results[0], results[1] = eir, 1 - people[0]
    results[3], results[4] = bites * total(adults[:width]) / given.people, count
    infected = adults[0] * bites * given.mosquito_inoculation * given.gametocyte_share * people[-1]
    adults[0], adults[1] = adults[0] - infected, adults[1] + infected

    results[5] = cases = people[0] * (1 - math.exp(-given.human_inoculation * given.child_biting * eir))
    people[-1] += people[-2]
    for stage in range(len(people) - 2, 1, -1):
        people[stage] = people[stage - 1]
    people[1], people[0] = cases, people[0] - cases
    people[0] += given.recovery_rate * total(people[1:])
    for stage in range(1, len(people)):
        people[stage] *= 1 - given.recovery_rate

    # The females that lay today sit out egg development, which gives the cycle its extra day.
    developed, set_aside = spare[: len(adults)], spare[len(adults) :]
    develop_parasites(adults, developed, width, rates.parasite_progress)
    laying = developed[len(adults) - width :]
    eggs = 0.0 if run else rates.eggs * min(total(laying), given.most_layers)
    for stage in range(width):
        set_aside[stage], laying[stage] = laying[stage], 0
    develop_eggs(developed, adults, width, rates.egg_progress, 1.0, rates.survival)
    for stage in range(width):
        adults[stage] += set_aside[stage] * np.float32(rates.survival)

    emerged = immatures[-1] * rates.immature_survival
    for age in range(len(immatures) - 1, 0, -1):
        immatures[age] = immatures[age - 1] * rates.immature_survival
    immatures[0] = eggs
    adults[0] += emerged
    state.totals[member, cell, run] = count * rates.survival + emerged
