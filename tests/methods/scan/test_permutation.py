"""The permutation model and the kernels for any expected counts, against their definitions."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.special import xlogy
from scipy.stats import hypergeom

from epi_pipeline.errors import InputError
from epi_pipeline.methods.scan import scan_clusters
from epi_pipeline.methods.scan.abreast import MOST_CASES, maxima_abreast
from epi_pipeline.methods.scan.circles import grow_circles
from epi_pipeline.methods.scan.grid import best_in_grid, lay_out_grid
from epi_pipeline.methods.scan.permutation import permutation
from epi_pipeline.methods.scan.sampling import null_model
from epi_pipeline.methods.workers import SERIAL
from epi_pipeline.settings.scan import SearchOptions
from tests.methods.scan.brute_force import same_ratio
from tests.methods.scan.test_exactness import problems
from tests.methods.scan.towns import OUTBREAK, nearest, simulated_counts, towns

PLACES = towns()[["latitude", "longitude", "population"]]
HOT = nearest(PLACES, "2802908", 6)
OPTIONS = SearchOptions(model="permutation", min_cases=5, replicates=99)


def ratios(grid, counts):
    """Each centre's greatest ratio, by trying every cylinder. Replicates may come first."""
    totals = np.cumsum(np.insert(counts, 0, 0, axis=-2), axis=-2, dtype=float)
    starts, ends = np.array(
        [
            (end - days, end)
            for end in range(grid.first_end, grid.days + 1)
            for days in range(grid.min_days, min(grid.max_days, end) + 1)
        ]
    ).T
    best = []
    for circle in np.split(grid.members, grid.starts[1:-1]):
        c, e = (
            np.cumsum((t[..., ends, :] - t[..., starts, :])[..., circle], axis=-1)
            for t in (totals, grid.expected)
        )
        with np.errstate(all="ignore"):
            llr = xlogy(c, c / e) + xlogy(grid.total - c, (grid.total - c) / (grid.total - e))
        best.append(np.where((c > e) & (c >= grid.min_cases), llr, 0).max(axis=(-2, -1)))
    return np.array(best)


@settings(max_examples=30)
@given(problems(), st.sampled_from(["poisson", "plain", "weekday"]))
def test_both_kernels_find_what_trying_every_cylinder_finds(problem, model):
    assume(problem.counts.sum() <= MOST_CASES)
    days, counts = problem.cylinders.days, problem.counts
    if model == "poisson" or counts.sum() > 10**6:
        people, totals = problem.sites.population, counts.sum(axis=1)
        null = null_model(people, totals, days, True, seed=1)
        expected = np.outer(totals[-days:], people / people.sum())
    else:
        null = permutation([counts], model == "weekday", days, seed=1)
        expected = null.expected
    circles = grow_circles(problem.sites, problem.cap, SERIAL)
    grid = lay_out_grid(circles, expected, counts.sum(), problem.options, problem.prospective)
    found = {best.sites[0]: best.llr for best in best_in_grid(grid, counts[-days:], SERIAL)}
    centres = circles.members[circles.starts[:-1]]
    for centre, wanted in zip(centres, ratios(grid, counts[-days:]), strict=True):
        assert same_ratio(found.get(centre, 0), wanted, grid.total)

    maxima, drawn = (
        list(maxima_abreast(grid, null, 131, SERIAL)),
        np.empty((3, *expected.shape), np.int32),
    )
    for first in (0, 96, 128):
        null.fill(first, drawn)
        for ours, wanted in zip(maxima[first:], ratios(grid, drawn).max(axis=0), strict=False):
            assert same_ratio(ours, wanted, grid.total)


def test_a_replicate_keeps_the_totals_of_each_weekday_and_is_hypergeometric():
    counts = np.random.default_rng(0).poisson(np.outer(np.arange(21) % 7 + 1, [1, 5, 2]))
    null, drawn = permutation([counts], True, 21, seed=0), np.empty((4000, 21, 3), np.int32)
    null.fill(0, drawn)
    assert (drawn.sum(axis=2) == counts.sum(axis=1)).all()
    assert (drawn[:, 6::7].sum(axis=1) == counts[6::7].sum(axis=0)).all()
    cell = hypergeom(counts[6::7].sum(), counts[6::7, 1].sum(), counts[20].sum())
    assert null.expected[20, 1] == pytest.approx(cell.mean())
    assert (drawn[:, 20, 1].mean(), drawn[:, 20, 1].var()) == pytest.approx(cell.stats(), rel=0.07)


def test_an_outbreak_is_found_and_a_place_that_is_always_high_is_not():
    counts = simulated_counts(PLACES, HOT)
    counts["2700300"] = np.random.default_rng(1).poisson(12, len(counts))
    result = scan_clusters(counts, PLACES.drop(columns="population"), OPTIONS)
    (cluster,) = result.clusters.itertuples()
    assert (cluster.start_date, cluster.end_date) == (OUTBREAK[0], OUTBREAK[-1])
    assert len(set(result.members["municipality"]) ^ set(HOT)) <= 2


@pytest.mark.parametrize(("adjusted", "clusters"), [(False, 1), (True, 0)])
def test_a_town_with_a_weekly_market_is_no_cluster_once_weekdays_are_adjusted(adjusted, clusters):
    counts = simulated_counts(PLACES)
    counts.loc[counts.index.day_of_week == counts.index[-1].day_of_week, HOT[0]] += 20
    options = OPTIONS.model_copy(update={"min_days": 1, "adjust_weekday": adjusted})
    assert len(scan_clusters(counts, PLACES, options, prospective=True).clusters) == clusters


def test_strata_must_share_their_days_and_are_for_this_model_only():
    counts = simulated_counts(PLACES)
    with pytest.raises(InputError, match="same days"):
        scan_clusters([counts, counts[1:]], PLACES, OPTIONS)
    with pytest.raises(InputError, match="one table"):
        scan_clusters([counts, counts], PLACES)
    assert scan_clusters(counts * 0, PLACES, OPTIONS).status == "too_few_cases"
