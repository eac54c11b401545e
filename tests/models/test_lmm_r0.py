import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmm.core.errors import InputError
from lmm.models.kernels import vector_math
from lmm.models.lmm_r0 import PRESETS, LmmR0
from tests.support import reference
from tests.support.weather import started

PARAMETERS = st.fixed_dictionaries(
    {
        "rainfall_multiplier": st.floats(0, 100),
        "rainfall_offset": st.floats(0, 10),
        "rainfall_loss": st.floats(0, 6),
        "human_inoculation": st.floats(0, 1),
        "mosquito_inoculation": st.floats(0, 1),
        "human_blood_index": st.floats(0.5, 1),
        "recovery_rate": st.floats(0.022, 0.038),
        "human_latency": st.floats(10, 20),
        "gonotrophic_threshold": st.floats(9, 20),
        "gonotrophic_degree_days": st.floats(36.5, 37),
        "sporogonic_threshold": st.floats(9, 18),
        "sporogonic_degree_days": st.floats(111, 200),
        "survival": st.sampled_from(["martens", "craig"]),
    }
)
presets, seeds = st.sampled_from(list(PRESETS)), st.integers(0, 2**32)
CROSSED = np.array([(t, p) for t in range(2) for p in range(3)])


def weather(seed, days=120, cells=19, gaps=0):
    rng = np.random.default_rng(seed)
    temperature = rng.normal(23, 10, (2, days, cells)).astype("f4")
    rain = (rng.gamma(0.5, 15, (3, days, cells)) * (rng.random((3, days, cells)) < 0.6)).astype("f4")
    for values in (temperature, rain):
        values.flat[rng.integers(values.size, size=gaps)] = np.nan
    return temperature, rain


def one_member(temperature, rain, preset="thesis", **parameters):
    inputs = [np.reshape(series, (1, len(series), -1)) for series in (temperature, rain)]
    return started(LmmR0(preset, parameters), np.array([[0, 0]]), inputs[0].shape[2])(*inputs)[0]


@pytest.mark.parametrize(
    ("preset", "expected"), [("thesis", 0.682339), ("kuehnert", 0.852924), ("accumulated", 8.529237)]
)
def test_steady_state_at_25_degrees_and_5_mm(preset, expected):
    assert one_member(np.full(300, 25.0), np.full(300, 5.0), preset)[-1, 0] == pytest.approx(
        expected, rel=3e-6
    )
    assert reference.r0(np.full(300, 25), np.full(300, 5), preset)[-1] == pytest.approx(expected, abs=5e-7)


@given(seeds, presets, PARAMETERS)
def test_every_crossed_member_matches_numpy(seed, preset, parameters):
    temperature, rain = weather(seed)
    result = started(LmmR0(preset, parameters), CROSSED, 19)(temperature, rain)
    for member, (t, p) in zip(result, CROSSED, strict=True):
        reference.assert_r0_close(member, reference.r0(temperature[t], rain[p], preset, **parameters))


@given(seeds, presets)
def test_a_gap_restarts_only_the_members_and_cells_that_have_it(seed, preset):
    temperature, rain = weather(seed, cells=3, gaps=4)
    result = started(LmmR0(preset, {}), CROSSED, 3)(temperature, rain)
    for member, (t, p) in zip(result, CROSSED, strict=True):
        for cell in range(3):
            expected = reference.masked_r0(temperature[t, :, cell], rain[p, :, cell], preset=preset)
            reference.assert_r0_close(member[:, cell], expected)


@given(seeds, presets, st.integers(1, 50), st.integers(1, 19), st.sampled_from([0, 3]))
def test_slabs_and_tiles_change_no_bit(seed, preset, slab, tile, gaps):
    temperature, rain = weather(seed, gaps=gaps)
    model = LmmR0(preset, {})
    whole = started(model, CROSSED, 19)(temperature, rain)
    simulation = started(model, CROSSED, tile)
    parts = [
        simulation(temperature[:, day : day + slab, :tile], rain[:, day : day + slab, :tile])
        for day in range(0, 120, slab)
    ]
    np.testing.assert_array_equal(np.concatenate(parts, axis=1), whole[..., :tile])


@pytest.mark.parametrize("survival", ["martens", "craig"])
def test_the_edges_of_every_threshold(survival):
    edges = np.array([-60, -6.92, 0, 3.67, 3.99, 4, 9, 17.999, 18, 18.001, 39.89, 39.9, 39.95, 40, 40.01, 60])
    temperature = np.full((40, len(edges)), 25.0)
    temperature[20] = edges
    rain = np.full(temperature.shape, 5.0)
    expected = reference.r0(temperature, rain, survival=survival)
    reference.assert_r0_close(one_member(temperature, rain, survival=survival), expected)


def test_nothing_is_left_of_85_years_of_storms_after_a_drought():
    rain = np.random.default_rng(0).gamma(0.3, 60, 31_025).astype("f4")
    rain[-800:] = 0
    result = one_member(np.full(len(rain), 25.0), rain)[:, 0]
    reference.assert_r0_close(result, reference.r0(np.full(len(rain), 25), rain))
    assert result[-1] == 0


@pytest.mark.parametrize(
    ("function", "exact", "values"),
    [
        (vector_math.exp, np.exp, np.linspace(-80, 88, 200_001)),
        (vector_math.log, np.log, np.geomspace(1e-30, 1e30, 200_001)),
    ],
)
def test_vector_maths_is_as_accurate_as_it_says(function, exact, values):
    values = values.astype("f4")
    compiled = function.decorated()
    results = numba.vectorize(["f4(f4)"])(lambda x: compiled(x))(values)
    np.testing.assert_allclose(results, exact(values.astype(float)), rtol=3e-7)


@pytest.mark.parametrize(
    ("preset", "parameters", "message"),
    [
        ("thesys", {}, "Did you mean 'thesis'"),
        (None, {"human_blood_idx": 1}, "Did you mean 'human_blood_index'"),
        (None, {"human_blood_index": 1.5}, "1.5 for 'human_blood_index'.*less than or equal to 1"),
        (None, {"recovery_rate": 0}, "recovery_rate"),
        (None, {"human_latency": float("nan")}, "human_latency"),
        (None, {"human_inoculation": True}, "human_inoculation"),
        (None, {"survival": "bayoh"}, "'martens' or 'craig'"),
    ],
)
def test_bad_settings_are_named(preset, parameters, message):
    with pytest.raises(InputError, match=message):
        LmmR0(preset, parameters)
