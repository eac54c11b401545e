"""The kernel of quantile mapping gives what plain NumPy gives, for any choice of cells."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmm.adjust import quantile
from tests.support import quantile_reference

DAYS = np.arange(60_000, 60_300)
YEARS = 2000 + np.arange(len(DAYS)) // 30
SEEDS, GAPS = st.integers(0, 2**32), st.sampled_from([0, 0.1, 0.9])

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:tests.support.quantile_reference")


def weather(seed, gaps, is_rain):
    """Returns the values to map, the model's and the observed. The first cells are awkward."""
    random, shape = np.random.default_rng(seed), (3, len(DAYS), 9)
    trend = 1 + (YEARS - 2005)[:, np.newaxis] * random.uniform(-0.1, 0.1, shape[2])
    if is_rain:
        values = random.gamma(0.8, 6, shape) * trend * (random.random(shape) < random.random((3, 1, 9)))
    else:
        values = random.normal(0, 5, shape) + 10 * trend - 8  # on both sides of zero
    values[:, :, 0] = values[:, :, 0].round()
    values[0, :, 1] = values[1, :, 2] = values[2, :, 3] = 0
    values[random.random(shape) < gaps] = np.nan
    values[0, :, 4] = np.nan
    return values.astype("f4")


def mapped(module, values, is_rain):
    trained = [module.Distribution.of(training) for training in values[1:]]
    if is_rain:
        return np.vstack(module.mapped_water(values[0], YEARS, DAYS, *trained))
    return module.mapped_temperature(values[0], YEARS, *trained)


@pytest.mark.parametrize("is_rain", [False, True])
@given(seed=SEEDS, gaps=GAPS)
def test_the_kernel_agrees_with_numpy(seed, gaps, is_rain):
    values = weather(seed, gaps, is_rain)
    ours = mapped(quantile, values, is_rain)
    np.testing.assert_allclose(ours, mapped(quantile_reference, values, is_rain), rtol=1e-6, atol=1e-6)
    np.testing.assert_array_equal(np.isnan(ours[: len(DAYS)]), np.isnan(values[0]))


@pytest.mark.parametrize("is_rain", [False, True])
@given(seed=SEEDS, gaps=GAPS, first=st.integers(0, 8), count=st.integers(1, 9))
def test_a_cell_gets_the_same_bits_in_any_block_and_its_input_is_kept(seed, gaps, first, count, is_rain):
    values, cells = weather(seed, gaps, is_rain), slice(first, first + count)
    block = np.ascontiguousarray(values[:, :, cells])
    np.testing.assert_array_equal(
        mapped(quantile, block, is_rain), mapped(quantile, values, is_rain)[:, cells]
    )
    np.testing.assert_array_equal(block, values[:, :, cells])
