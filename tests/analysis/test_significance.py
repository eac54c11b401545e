import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import mannwhitneyu

from lmm.analysis.change import Consensus, Criteria, Direction, change_between, votes_of
from lmm.analysis.period_means import Sample
from lmm.analysis.robustness import agreement, independent_agreement
from lmm.analysis.significance import independent_models, rank_sum, votes_needed
from lmm.storage.layout import Member

CROSSED = [Member(f"{t}+{p}", t, p) for t in "ABCDE" for p in "FGHIJ"]
MATCHED = [Member(str(at), str(at), str(at)) for at in range(25)]


def sample(members, yearly):
    return Sample(members, yearly, yearly.mean(axis=1))


@given(st.integers(0, 1000), st.integers(5, 25), st.integers(5, 25), st.sampled_from([0, 1, 3]))
def test_the_rank_sum_matches_scipy_with_ties_and_gaps(seed, early, late, decimals):
    random = np.random.default_rng(seed)
    before, after = random.normal(0, 1, early).round(decimals), random.normal(0.5, 1, late).round(decimals)
    p, sign = rank_sum(np.append(before, np.nan)[:, None], np.append(np.nan, after)[:, None])
    theirs = mannwhitneyu(after, before, method="asymptotic")
    assert (p.item(), sign.item()) == (
        pytest.approx(theirs.pvalue),
        np.sign(theirs.statistic - early * late / 2),
    )


def test_the_rank_sum_of_constants_and_of_few_years():
    assert rank_sum(np.zeros((9, 1)), np.zeros((9, 1)))[0] == 1
    assert np.isnan(rank_sum(np.zeros((4, 1)), np.ones((9, 1)))[0])


def test_noise_is_seldom_a_finding_however_many_models_there_are():
    years = np.random.default_rng(0).normal(5, 1, (4, 2, 1, 20, 5000))
    changes = [
        change_between(*(sample(MATCHED[:1], yearly) for yearly in model), Criteria(4)) for model in years
    ]
    votes = votes_of(
        [change.amount for change in changes], [change.direction for change in changes], [False] * 4
    )
    assert 0.95 <= (votes.consensus == Consensus.NO_CLEAR_CHANGE).mean() < 0.98


def test_crossed_members_do_not_confirm_one_another():
    """Each temperature model and each rain model has a response of random sign."""
    random, places = np.random.default_rng(0), 4000
    responses = random.normal(size=(5, 1, places)) + random.normal(size=(1, 5, places))
    before, noise = random.normal(9, 0.5, (2, 25, 20, places))
    after = noise + responses.reshape(25, 1, places)
    as_independent = (agreement(before, after) == 0).mean()
    counted = (independent_agreement(sample(CROSSED, before), sample(CROSSED, after)) == 0).mean()
    assert as_independent > 0.14
    assert counted < 0.05
    np.testing.assert_array_equal(
        independent_agreement(sample(MATCHED, before), sample(MATCHED, after)), agreement(before, after)
    )
    assert (independent_agreement(sample(CROSSED, before), sample(CROSSED, after + 6)) == 0).mean() > 0.99


def test_independent_models_and_their_votes():
    without_rain = [Member(name, name, "none") for name in "ABC"]
    assert [*map(independent_models, (CROSSED, MATCHED, CROSSED[:5], without_rain))] == [5, 25, 1, 3]
    assert [votes_needed(count) for count in (1, 2, 5, 7, 8, 10, 25)] == [1, 2, 5, 7, 7, 9, 20]


@pytest.mark.parametrize(
    ("amounts", "directions", "expected"),
    [
        ([1, 1], "RISE RISE", "ALL_RISE"),
        ([-1, -1], "FALL FALL", "ALL_FALL"),
        ([1, 1], "RISE NO_CLEAR_CHANGE", "SOME_RISE"),
        ([1, -1], "RISE NO_CLEAR_CHANGE", "MALARIA_MODELS_DISAGREE"),
        ([1, -1e-9], "RISE ZERO_THROUGHOUT", "SOME_RISE"),
        ([0, -1], "ZERO_THROUGHOUT FALL", "SOME_FALL"),
        ([1, -1], "NO_CLEAR_CHANGE NO_CLEAR_CHANGE", "NO_CLEAR_CHANGE"),
        ([1, -1], "CLIMATE_MODELS_DISAGREE NO_CLEAR_CHANGE", "CLIMATE_MODELS_DISAGREE"),
        ([1, 1], "RISE TOO_FEW_YEARS", "TOO_FEW_YEARS"),
    ],
)
def test_the_consensus(amounts, directions, expected):
    votes = votes_of(amounts, [Direction[name] for name in directions.split()], [False] * len(amounts))
    assert votes.consensus == Consensus[expected]


def test_a_change_of_zero_per_cent_is_never_a_significant_fall():
    members = [Member(name, name, name) for name in "ABCD"]
    yearly = np.zeros((4, 20, 1))
    yearly[0, :, 0] = np.linspace(2e-3, 3e-3, 20)  # only this member is above the negligible level
    before, after = (Sample(members, values, values.mean(axis=1)) for values in (yearly, yearly / 10))
    change = change_between(before, after, Criteria(negligible=1e-3))
    assert change.p < 1e-6
    assert (change.percent, change.direction) == (0, Direction.ZERO_THROUGHOUT)
