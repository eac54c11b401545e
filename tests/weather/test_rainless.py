"""The search for a year without rain, against a plain version that lists the spells."""

import numpy as np
import pytest

from lmm.core.days import MONTHLY
from lmm.core.windows import split
from lmm.weather.rainless import DrySpells, Rainless


def rainless_in(rain, slab=1000, calendar="noleap"):
    spells = DrySpells(calendar, rain.shape[1])
    for days in split(range(len(rain)), slab):
        spells.add(days, rain[days.start : days.stop])
    return spells.rainless(str)


def plainly_rainless(series, name):
    dry_days = np.flatnonzero(series == 0)
    spell_of = np.cumsum(series > 0)[dry_days]
    spells = [dry_days[spell_of == number] for number in np.unique(spell_of)]
    longest = max(spells, key=len)
    days = (series > 0).sum() + sum(min(len(spell), 360) for spell in spells)
    is_long = len(longest) >= 324 and longest[-1] - longest[0] >= 359
    is_wet = np.nansum(series, dtype=float) / days * 365.25 >= 300
    return Rainless(1, longest[0], longest[-1], name) if is_long and is_wet else None


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_a_plain_version_in_slabs_of_any_length(seed):
    random = np.random.default_rng(seed)
    rain = random.gamma(1, random.uniform(0.5, 10, 60), (1500, 60)) * (random.random((1500, 60)) < 0.4)
    for cell, start in enumerate(random.integers(0, 1200, 60)):
        rain[start : start + random.integers(300, 500), cell] = 0
    rain[random.random(rain.shape) < random.uniform(0, 0.2, 60)] = np.nan
    rain = rain.astype(np.float32)
    expected = Rainless.of_all(plainly_rainless(series, str(cell)) for cell, series in enumerate(rain.T))
    assert 5 < expected.places < 55
    assert rainless_in(rain, random.integers(1, 800)) == expected


def test_deserts_long_dry_seasons_and_sea_are_not_reported():
    random, days = np.random.default_rng(0), 365 * 50
    deserts = random.exponential(40, (days, 200)) * (
        random.random((days, 200)) < np.geomspace(1e-5, 0.01, 200)
    )
    monsoon = 15.0 * (np.arange(days) % 365 < 45)
    assert rainless_in(np.column_stack([deserts, monsoon, np.full(days, np.nan)])) is None


@pytest.mark.parametrize(("months", "expected"), [(11, None), (12, Rainless(1, 30, 41, "0"))])
def test_a_monthly_series_needs_twelve_dry_months(months, expected):
    rain = np.full((120, 1), 3.0)
    rain[30 : 30 + months] = 0
    assert rainless_in(rain, calendar=MONTHLY) == expected


def test_a_spell_does_not_cross_days_that_were_skipped():
    spells, rain = DrySpells("noleap", 1), np.repeat([20.0, 0], 200)[:, np.newaxis]
    spells.add(range(400), rain)
    spells.add(range(800, 1200), rain[::-1])
    assert spells.rainless(str) is None
