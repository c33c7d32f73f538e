import numpy as np
import pytest

from epi_pipeline.methods.suppression import complements
from tests.report.subtraction import revealed

# A state of three regions, one of which is a single municipality.
PARENTS = np.array([-1, 0, 0, 0, 1, 1, 1, 2, 2, 3])
IS_OPEN = PARENTS < 0


def summed(of_towns):
    """From agents (the first is none) by towns by weeks, to series by places by weeks."""
    counts = np.zeros((len(of_towns), len(PARENTS), of_towns.shape[2]), dtype=int)
    counts[:, 4:] = of_towns
    counts[0] = counts.sum(axis=0)
    for place in range(len(PARENTS) - 1, 0, -1):
        counts[:, PARENTS[place]] += counts[:, place]
    return counts


def given_away(counts, hidden, is_open=IS_OPEN, least=5):
    small = (counts < least) & ~is_open[:, None]
    low = np.where(hidden | small, 0, counts)
    high = np.where(hidden, np.inf, np.where(small, least - 1, counts))
    return [
        (week, cell)
        for week in range(counts.shape[2])
        for cell in revealed(
            counts[..., week], low[..., week], high[..., week], PARENTS, small[..., week]
        )
    ]


@pytest.mark.parametrize(("least", "state_is_open"), [(5, True), (5, False), (2, True), (10, True)])
def test_no_small_count_follows_from_the_sums(least, state_is_open):
    rng = np.random.default_rng(least)
    means = rng.choice([0, 0.1, 0.5, 2], (1, 6, 40)) * rng.choice([0.2, 1], (3, 1, 40)) * least
    counts, is_open = summed(rng.poisson(means)), IS_OPEN & state_is_open
    hidden = complements(counts, PARENTS, is_open, least)
    assert given_away(counts, hidden, is_open, least) == []
    assert given_away(counts, hidden & False, is_open, least) != []
    assert not hidden[:, is_open].any()


@pytest.mark.parametrize(
    ("towns", "lost"),
    [
        ([3, 20, 9, 30, 40, 50], [6]),  # The smallest neighbour goes with a lone small count.
        ([3, 20, 0, 30, 40, 50], []),  # A zero hides it as well.
        ([3, 20, 2, 30, 40, 50], []),
        ([4, 20, 4, 30, 40, 50], [4, 6]),  # Two counts under five that add up to eight.
        ([7, 20, 9, 30, 40, 50], []),
    ],
)
def test_only_what_must_go_is_left_out(towns, lost):
    counts = summed(np.array(towns)[None, :, None])
    assert np.flatnonzero(complements(counts, PARENTS, IS_OPEN, 5)).tolist() == lost


def test_a_town_with_all_the_states_cases_does_not_show_that_it_has_the_one_of_influenza():
    of_towns = np.zeros((2, 6, 1), dtype=int)
    of_towns[:, 0, 0] = 6, 1
    counts = summed(of_towns)
    hidden = complements(counts, PARENTS, IS_OPEN, 5)
    assert np.argwhere(hidden[..., 0]).tolist() == [[0, 1], [0, 4]]
    assert given_away(counts, hidden) == []
