"""The equations of LMM_R0, which gives the basic reproduction number (Hartgers, equations 1 to 8).

The innermost loops are over cells, so that they vectorise. Survival and transmission potential are computed
once per temperature input, and the inflow of mosquitoes once per rain input. Only the population is computed
for each member.
"""

from typing import Any, NamedTuple

import numpy as np

from lmm.core.jit import inline, kernel
from lmm.models.base import MASKED_DAYS_AFTER_GAP
from lmm.models.kernels.vector_math import exp, log

f32 = np.float32

_EXTINCT = f32(1e-25)  # a long drought would otherwise decay into slow subnormal numbers


class Constants(NamedTuple):
    human_factor: np.float32  # HBI² b c exp(−r HIA) / r
    gonotrophic_threshold: np.float32
    gonotrophic_degree_days: np.float32
    sporogonic_threshold: np.float32
    sporogonic_degree_days: np.float32
    extra_sporogonic_days: np.float32
    rainfall_multiplier: np.float32
    rainfall_offset: np.float32
    rainfall_loss: np.float32
    rain_days: int
    rain_is_summed: bool
    is_lagged: bool
    is_craig: bool


class State(NamedTuple):
    population: np.ndarray  # (member, cell)
    recent_rain: np.ndarray  # (rain input, day modulo rain_days, cell)
    restart_day: np.ndarray  # (member, cell): the day after the latest gap, or 0
    survival: np.ndarray  # (temperature input, cell); this and the next two are work arrays for one day
    potential: np.ndarray  # (temperature input, cell)
    inflow: np.ndarray  # (rain input, cell)


@kernel
def advance(
    temperature: np.ndarray,
    rain: np.ndarray,
    pairs: np.ndarray,
    constants: Constants,
    state: State,
    first_day: int,
    r0: np.ndarray,
) -> None:
    """Fill r0 (member, day, cell) from inputs (input, day, cell), and update the state."""
    cells = r0.shape[2]
    survival, potential, inflow = state.survival, state.potential, state.inflow
    latest_restart = 0
    for restart in state.restart_day.flat:
        latest_restart = max(latest_restart, restart)

    for step in range(r0.shape[1]):
        day = first_day + step
        missing = False
        for source in range(len(temperature)):
            missing |= _any_missing(temperature[source, step])
            _temperature_terms(temperature[source, step], constants, survival[source], potential[source])
        for source in range(len(rain)):
            missing |= _any_missing(rain[source, step])
            _rain_terms(rain[source, step], day, constants, state.recent_rain[source], inflow[source])
        if missing:
            latest_restart = day + 1
        is_near_gap = latest_restart > 0 and day - latest_restart < MASKED_DAYS_AFTER_GAP

        for member in range(len(pairs)):
            tas_index, pr_index = pairs[member, 0], pairs[member, 1]
            population, out = state.population[member], r0[member, step]
            if not is_near_gap:
                _step(
                    population,
                    survival[tas_index],
                    potential[tas_index],
                    inflow[pr_index],
                    constants.is_lagged,
                    out,
                )
                continue
            for cell in range(cells):
                if np.isnan(temperature[tas_index, step, cell]) or np.isnan(rain[pr_index, step, cell]):
                    state.restart_day[member, cell] = day + 1
                    population[cell], out[cell] = 0, np.nan
                    continue
                restart = state.restart_day[member, cell]
                newcomers = inflow[pr_index, cell]
                if day - restart < constants.rain_days:
                    newcomers = _inflow_since(restart, day, state.recent_rain[pr_index, :, cell], constants)
                before = population[cell]
                population[cell] = _grow(before, survival[tas_index, cell], newcomers)
                out[cell] = (before if constants.is_lagged else population[cell]) * potential[tas_index, cell]
                if restart > 0 and day - restart < MASKED_DAYS_AFTER_GAP:
                    out[cell] = np.nan


@kernel
def temperature_terms(
    temperature: np.ndarray, constants: Constants, survival: np.ndarray, potential: np.ndarray
) -> None:
    _temperature_terms(temperature, constants, survival, potential)


@kernel
def mean_of_one_cell(
    temperature: np.ndarray,
    rain: np.ndarray,
    constants: Constants,
    survival: np.ndarray,
    potential: np.ndarray,
) -> float:
    """Return the time mean of R0 in one cell, from the results of `temperature_terms`.

    With a single cell only those terms can be vectorised, along the days.
    """
    total, counted, population, recent_rain, restart = 0.0, 0, 0.0, 0.0, 0
    usual_terms = _inflow_terms(constants.rain_days, constants)
    for day in range(len(rain)):
        if np.isnan(temperature[day]) or np.isnan(rain[day]):
            population, recent_rain, restart = 0.0, 0.0, day + 1
            continue
        is_full = day - restart >= constants.rain_days
        recent_rain += np.float64(rain[day]) - (rain[day - constants.rain_days] if is_full else 0)
        loss, weight = usual_terms if is_full else _inflow_terms(day + 1 - restart, constants)
        before = population
        population = _grow(before, survival[day], _inflow(recent_rain, loss, weight, constants))
        if restart == 0 or day - restart >= MASKED_DAYS_AFTER_GAP:
            total += (before if constants.is_lagged else population) * potential[day]
            counted += 1
    return total / counted if counted else np.nan


@inline
def _any_missing(values: np.ndarray) -> Any:
    has_nan = False
    for cell in range(values.size):
        has_nan |= np.isnan(values[cell])
    return has_nan


@inline
def _temperature_terms(
    temperature: np.ndarray, constants: Constants, survival: np.ndarray, potential: np.ndarray
) -> None:
    # Until the last loop, `potential` holds the mortality −ln P, or 0 where no mosquito survives.
    if constants.is_craig:  # Craig et al. 1999
        for cell in range(temperature.size):
            t = temperature[cell]
            mortality = f32(1) / (f32(-4.4) + t * (f32(1.31) - f32(0.03) * t))
            lives = (t >= f32(4)) & (t <= f32(39.9))
            chance = exp(-mortality)
            survival[cell] = chance if lives else f32(0)
            potential[cell] = mortality if lives else f32(0)
    else:  # Martens 1998; the parabola peaks at 0.906, so it needs no upper clip
        for cell in range(temperature.size):
            t = temperature[cell]
            chance = f32(0.45) + t * (f32(0.054) - f32(0.0016) * t)
            lives = (chance > f32(0)) & (t <= f32(40))
            mortality = -log(chance)
            survival[cell] = chance if lives else f32(0)
            potential[cell] = mortality if lives else f32(0)

    for cell in range(temperature.size):
        mortality = potential[cell]
        above_gonotrophic = temperature[cell] - constants.gonotrophic_threshold
        above_sporogonic = temperature[cell] - constants.sporogonic_threshold
        feeding_rate = above_gonotrophic / (above_gonotrophic + constants.gonotrophic_degree_days)
        sporogony = constants.extra_sporogonic_days + constants.sporogonic_degree_days / above_sporogonic
        value = constants.human_factor * feeding_rate * feeding_rate * exp(-mortality * sporogony) / mortality
        transmits = (above_gonotrophic > f32(0)) & (above_sporogonic > f32(0)) & (mortality > f32(0))
        potential[cell] = value if transmits else f32(0)


@inline
def _rain_terms(
    rain: np.ndarray, day: int, constants: Constants, recent: np.ndarray, inflow: np.ndarray
) -> None:
    today = recent[day % constants.rain_days]
    for cell in range(rain.size):
        today[cell] = rain[cell]
        inflow[cell] = 0
    # The sum is recomputed daily: a running float32 sum would drift, and not return to zero when dry.
    first = max(0, day + 1 - constants.rain_days)
    past, days = first, constants.rain_days
    while past + 5 <= day + 1:  # five days to a pass save 5 to 7%, and are still added in date order
        a, b, c = recent[past % days], recent[(past + 1) % days], recent[(past + 2) % days]
        _add_five(inflow, a, b, c, recent[(past + 3) % days], recent[(past + 4) % days])
        past += 5
    for rest in range(past, day + 1):
        row = recent[rest % days]
        for cell in range(rain.size):
            inflow[cell] += row[cell]
    loss, weight = _inflow_terms(day + 1 - first, constants)
    for cell in range(rain.size):
        inflow[cell] = _inflow(inflow[cell], loss, weight, constants)


@kernel
def _add_five(
    total: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray, e: np.ndarray
) -> None:
    """Add five arrays to `total`. This is a separate kernel because LLVM then vectorises it."""
    for cell in range(total.size):
        total[cell] = total[cell] + a[cell] + b[cell] + c[cell] + d[cell] + e[cell]


@inline
def _inflow_since(first: int, day: int, recent: np.ndarray, constants: Constants) -> Any:
    total = f32(0)
    for past in range(first, day + 1):
        total += recent[past % constants.rain_days]
    loss, weight = _inflow_terms(day + 1 - first, constants)
    return _inflow(total, loss, weight, constants)


@inline
def _inflow_terms(days: int, constants: Constants) -> Any:
    """Return the rain that is lost in so many days, and the new mosquitoes for each mm that remains."""
    weight = constants.rainfall_multiplier / f32(1 if constants.rain_is_summed else days)
    return constants.rainfall_loss * f32(days), weight


@inline
def _inflow(total_rain: Any, loss: Any, weight: Any, constants: Constants) -> Any:
    remaining = total_rain - loss
    return (f32(0) if remaining < f32(0) else remaining) * weight + constants.rainfall_offset


@inline
def _grow(population: Any, survival: Any, inflow: Any) -> Any:
    grown = population * survival + inflow
    return f32(0) if grown < _EXTINCT else grown


@inline
def _step(
    population: np.ndarray,
    survival: np.ndarray,
    potential: np.ndarray,
    inflow: np.ndarray,
    is_lagged: bool,
    r0: np.ndarray,
) -> None:
    # With a lag of one day, today's weather makes tomorrow's population.
    for cell in range(r0.size):
        before = population[cell]
        after = _grow(before, survival[cell], inflow[cell])
        population[cell] = after
        r0[cell] = (before if is_lagged else after) * potential[cell]
