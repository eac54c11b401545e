"""VECTRI's equations (Tompkins and Ermert 2013; the version of July 2017), for one cell at a time."""

import math
from typing import Any, NamedTuple

import numpy as np

from lmm.core.jit import inline, kernel
from lmm.models.base import MASKED_DAYS_AFTER_GAP
from lmm.models.kernels.development import (
    adult_survival,
    clip,
    develop_eggs,
    develop_parasites,
    total,
    whole_and_part,
)

LAST = 25  # the operator that moves bins on is diffusive, so their number is part of the model
WIDTH = LAST + 1
DETECTABLE, INFECTIOUS, IMMUNE = 9, 20, 21  # among people's bins
WATER, ADULTS, MASKED, DAY = range(4)  # in `totals`


class Constants(NamedTuple):
    eggs: float
    larval_threshold: float
    larval_rate: float  # for each degree, or negative for one that is constant
    larval_survival: float
    larval_mass: float
    carrying_capacity: float
    flushing_survival: float
    flushing_rain: float
    water_warming: float
    indoor_share: float
    gonotrophic_threshold: float
    gonotrophic_degree_days: float
    sporogonic_threshold: float
    sporogonic_degree_days: float
    survival: int
    survival_factor: float
    feeding_chance: float
    zoophily_density: float
    least_human_share: float
    unprotected_share: float
    attraction_of_infected: float
    human_inoculation: float
    mosquito_inoculation: float
    mosquito_inoculation_immune: float
    clearance_days: float
    immunising_bites: float
    immunity_days: float
    human_turnover: float
    least_prevalence: float
    least_vectors: float
    greatest_water: float
    permanent_water: float
    pond_geometry: float
    water_loss: float
    temperature_offset: float
    temperature_trend: float
    rain_factor: float
    seed: int  # negative for the deterministic form


class State(NamedTuple):
    """Each is (member, cell, bin)."""

    adults: np.ndarray  # for each m²
    larvae: np.ndarray
    people: np.ndarray
    totals: np.ndarray


@kernel
def advance(
    temperature: np.ndarray,
    rain: np.ndarray,
    pairs: np.ndarray,
    density: np.ndarray,
    keys: np.ndarray,
    given: Constants,
    state: State,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    """`density` is people for each km², or NaN for a cell to leave out. `keys` seed the cells' chance."""
    for member in range(len(pairs)):
        for cell in range(len(density)):
            adults, larvae = state.adults[member, cell], state.larvae[member, cell]
            people, totals = state.people[member, cell], state.totals[member, cell]
            human_share = 1 - (1 - given.least_human_share) * math.exp(
                -density[cell] / given.zoophily_density
            )
            for day in range(out.shape[2]):
                t, p = temperature[pairs[member, 0], day, cell], rain[pairs[member, 1], day, cell]
                results = out[:, member, day, cell]
                if np.isnan(t + p + density[cell]):
                    totals[MASKED] = MASKED_DAYS_AFTER_GAP + 1
                else:
                    t += given.temperature_offset + given.temperature_trend * totals[DAY] / 365
                    p = clip(p * given.rain_factor, 0, 200)
                    infection = _bite(
                        adults, people, totals, density[cell] * 1e-6, human_share, given, results
                    )
                    _mosquitoes(adults, spare, larvae, totals, t, p, infection, keys[cell], given, results)
                if totals[MASKED]:
                    totals[MASKED] -= 1
                    results[:] = np.nan
                totals[DAY] += 1


@inline
def _bite(
    adults: np.ndarray,
    people: np.ndarray,
    totals: np.ndarray,
    density: float,
    human_share: float,
    given: Constants,
    results: np.ndarray,
) -> float:
    """The day's bites, and what they do to people. Returns the chance that a feeding mosquito is infected."""
    infectious = 0.0
    for start in range(0, len(adults), WIDTH):
        lack = max(given.least_vectors - adults[start], 0.0)
        adults[start] += lack
        totals[ADULTS] += lack
        infectious += adults[start + LAST]
    bites = given.feeding_chance * human_share / (density * given.unprotected_share)
    eir, prevalence, attraction = bites * adults[LAST], 1 - people[0], given.attraction_of_infected
    sources = (
        given.mosquito_inoculation * people[INFECTIOUS] + given.mosquito_inoculation_immune * people[IMMUNE]
    )
    to_mosquito = (
        given.feeding_chance
        * human_share
        * attraction
        * sources
        / (1 + (attraction - 1) * (people[INFECTIOUS] + people[IMMUNE]))
    )
    results[0], results[1], results[2] = eir, prevalence, total(people[DETECTABLE:])
    results[3], results[4] = bites * total(adults[:WIDTH]), totals[ADULTS]
    results[5], results[6] = infectious / totals[ADULTS], people[INFECTIOUS - 1]

    infected = (
        people[0] * _infection_chance(eir / (1 + (attraction - 1) * prevalence), given)
        if eir > 1e-10
        else 0.0
    )
    people[INFECTIOUS] += people[INFECTIOUS - 1]
    for stage in range(INFECTIOUS - 1, 1, -1):
        people[stage] = people[stage - 1]
    people[1], people[0] = infected, people[0] - infected
    if given.immunising_bites > 0:
        _move(people, INFECTIOUS, IMMUNE, 1 - math.exp(-eir * math.log(20) / given.immunising_bites))
        _move(people, IMMUNE, 0, 1 / given.immunity_days)
    results[7] = people[IMMUNE]
    _move(people, INFECTIOUS, 0, 1 / given.clearance_days)
    deaths = given.human_turnover / 365
    people[0] += deaths * total(people[1:])
    for stage in range(1, len(people)):
        people[stage] *= 1 - deaths
    imported = max(given.least_prevalence - (1 - people[0]), 0.0)
    people[0], people[INFECTIOUS] = people[0] - imported, people[INFECTIOUS] + imported
    return to_mosquito


@inline
def _infection_chance(mean_bites: float, given: Constants) -> float:
    """Bites are a Poisson count that is cut off at five."""
    share = math.exp(-mean_bites)
    rest, escape, chance = 1 - share, 1.0, 0.0
    for count in range(1, 5):
        share, escape = share * mean_bites / count, escape * (1 - given.human_inoculation)
        chance, rest = chance + share * (1 - escape), rest - share
    return chance + max(rest, 0.0) * (1 - escape * (1 - given.human_inoculation))


@inline
def _mosquitoes(
    adults: np.ndarray,
    spare: np.ndarray,
    larvae: np.ndarray,
    totals: np.ndarray,
    t: float,
    rain: float,
    infection: float,
    key: Any,
    given: Constants,
    results: np.ndarray,
) -> None:
    felt = given.indoor_share * (10.33 + 0.58 * t) + (1 - given.indoor_share) * t
    one, two, three = _chances(given.seed, key, totals[DAY])
    _move(
        adults, 0, 1, given.feeding_chance * infection
    )  # the chance of a meal counts twice, as in the original
    develop_parasites(
        adults, spare, WIDTH, clip((felt - given.sporogonic_threshold) / given.sporogonic_degree_days, 0, 1)
    )
    warmth = (felt - given.gonotrophic_threshold) / given.gonotrophic_degree_days
    progress = clip((0.9 + 0.2 * one) * warmth / (warmth + 0.5 + two), 0, 1) if warmth > 0 else 0.0
    survival = 0.0
    if 5 < felt < 39.9:
        survival = clip(
            given.survival_factor * adult_survival(felt, given.survival) + 0.1 * three - 0.05, 0, 1
        )
    develop_eggs(spare, adults, WIDTH, progress, given.feeding_chance, survival)

    results[8], biomass = total(larvae), 0.0
    for stage in range(WIDTH):
        biomass += larvae[stage] * stage
    laying = adults[LAST * WIDTH :]
    larvae[0] = given.eggs * total(laying)  # what was there is lost, as in the original
    for stage in range(WIDTH):
        adults[stage] += laying[stage]
        laying[stage] = 0

    filled = totals[WATER] - given.permanent_water + given.pond_geometry * rain * given.greatest_water
    water = given.permanent_water + filled / (1 + given.pond_geometry * (rain + given.water_loss))
    results[9] = totals[WATER] = clip(water, 0, given.greatest_water)
    crowding = (
        biomass * given.larval_mass / LAST / (given.carrying_capacity * totals[WATER]) if biomass else 0.0
    )
    emerged = _larvae(larvae, t + given.water_warming, rain, clip(1 - crowding, 0.01, 1), given)
    adults[0] += emerged
    totals[ADULTS] = totals[ADULTS] * survival + emerged


@inline
def _larvae(larvae: np.ndarray, t: float, rain: float, room: float, given: Constants) -> float:
    """Growth and survival. Returns those that emerge."""
    growth = -given.larval_rate if given.larval_rate < 0 else given.larval_rate * (t - given.larval_threshold)
    whole, part = whole_and_part(min(growth, 1.0) if t > given.larval_threshold else 0.0, LAST)
    survival = room * (0.7 + (given.larval_survival - 0.7) / (1 + math.exp((t - 33.1) / 2.75)))
    flushing = given.flushing_survival + (1 - given.flushing_survival) * math.exp(-rain / given.flushing_rain)
    emerged = total(larvae[LAST - whole :]) + (part * larvae[LAST - whole - 1] if whole < LAST else 0.0)
    larvae[LAST] = 0
    youngest, older = survival * flushing, survival * (1 - flushing) / LAST
    for stage in range(LAST - 1, -1, -1):
        near = larvae[stage - whole] if stage >= whole else 0.0
        far = larvae[stage - whole - 1] if stage > whole else 0.0
        grown = (near + part * (far - near)) * (youngest + older * stage)
        larvae[stage] = grown if grown > 1e-100 else 0.0
    return emerged * survival


@inline
def _move(bins: np.ndarray, source: int, target: int, share: float) -> None:
    moved = bins[source] * share
    bins[source] -= moved
    bins[target] += moved


@inline
def _chances(seed: int, key: Any, day: float) -> tuple[float, float, float]:
    """From a hash (SplitMix64's) of the seed, place and day, so that the tiling does not matter."""
    if seed < 0:
        return 0.5, 0.5, 0.5
    u = np.uint64
    bits = key + (u(seed) * u(1_000_003) + u(day)) * u(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> u(30))) * u(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> u(27))) * u(0x94D049BB133111EB)
    bits ^= bits >> u(31)
    mask, scale = u(2**21 - 1), 2.0**-21
    return (
        float(bits & mask) * scale,
        float((bits >> u(21)) & mask) * scale,
        float((bits >> u(42)) & mask) * scale,
    )
