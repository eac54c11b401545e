import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmm.analysis.cycles import around, high_months, peaks_of
from lmm.analysis.region import Region
from lmm.analysis.run import Run
from lmm.analysis.timeline import Case
from lmm.analysis.typical_season import SeasonYears
from lmm.core.periods import Period
from lmm.metrics.seasonality import EVENTS
from tests.support import planted


@given(st.integers(0, 1000), st.integers(0, 11))
def test_a_cycle_is_the_same_wherever_the_year_starts_and_at_any_level(seed, turn):
    cycle = np.random.default_rng(seed).exponential(size=12)
    turned = 40 * np.roll(cycle, turn)
    assert {((first + turn) % 12, (last + turn) % 12) for first, last in high_months(cycle)} == set(
        high_months(turned)
    )
    assert {(peak + turn) % 12 for peak in peaks_of(cycle)} == set(peaks_of(turned))
    assert sorted(month for peak in peaks_of(cycle) for month in around(peak, cycle).months) == list(
        range(12)
    )


def test_flat_and_twin_peaks():
    assert (high_months(np.ones(12)), peaks_of(np.ones(12))) == ([], [])
    assert peaks_of(np.array([0, 0, 5, 5, 0, 0, 0, 0, 3, 2.9, 3.1, 0])) == [2, 10]


def test_typical_months_are_those_of_the_store_and_their_spread_is_of_the_years(tmp_path):
    weather = planted.weather(
        mean=np.array([21, 22, 23, 15]), rainy=lambda _: [4, 5, 6, 7], site=list("abcd")
    )
    results = planted.run(tmp_path, weather, periods=[[2001, 2020]], season={"threshold": 0.55})
    run, mts = Run(results), results.mts.squeeze().load()
    years = SeasonYears(run, Case("ssp585", Period(2001, 2020)), run.manifest.members, Region.of(run.places))
    timings, yearly = years.timings(), mts.sel(year=slice(2020))
    for event in EVENTS:
        np.testing.assert_allclose(years.typical(event)[0], mts[f"typical_{event}"])
        np.testing.assert_array_equal(years.typical(event)[1], mts[f"typical_{event}_category"])
    assert timings["start"].sd[1] == pytest.approx(float(yearly.season_start[:, 1].std()), rel=1e-4) != 0
    np.testing.assert_allclose(timings["main_length"].sd, yearly.main_season_months.std("year"), rtol=1e-5)
