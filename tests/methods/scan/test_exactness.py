"""Pruning changes nothing: the kernels against a brute-force scan."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from epi_pipeline.methods.scan import maximum
from epi_pipeline.methods.scan.circles import grow_circles, merge_places
from epi_pipeline.methods.scan.cylinders import lay_out, population_cap
from epi_pipeline.methods.scan.likelihood import log_likelihood_ratio, may_reach
from epi_pipeline.methods.scan.observed import best_of_each_centre
from epi_pipeline.methods.scan.replicates import replicate_maxima
from epi_pipeline.methods.scan.sampling import null_model
from epi_pipeline.methods.scan.screen import build_screen
from epi_pipeline.methods.workers import SERIAL
from epi_pipeline.settings.scan import SearchOptions
from tests.methods.scan.brute_force import best_cylinders, greatest_ratio, same_ratio


class Problem:
    def __init__(self, seed, places, days, total, shape, options, prospective):
        random = np.random.default_rng(seed)
        # A coarse grid gives identical coordinates and equal distances.
        latitude, longitude = random.integers(0, 7, (2, places)) * 5.0
        sizes = [[0, 100, 100, 100, 200, 5000], [100], np.arange(3000)][seed % 3]
        people = random.choice(sizes, places).astype(float)
        people[0] += not people.any()
        self.sites = merge_places(latitude, longitude, people)
        self.options, self.prospective = options, prospective
        population = self.sites.population
        risk = np.outer(np.ones(days), population)
        if shape == "wave":
            risk *= np.exp(-(((np.arange(days) - days / 3) / 9) ** 2))[:, None]
        if shape == "outbreak":
            risk[days // 2 :, : places // 4 + 1] *= 4
        if shape == "one_place":
            risk[:, np.arange(len(population)) != np.flatnonzero(population)[0]] = 0
        if shape == "one_cell":
            risk[:] = 0
            risk[-1, np.flatnonzero(population)[0]] = 1
        self.counts = random.multinomial(total, (risk / risk.sum()).ravel()).reshape(risk.shape)
        self.counts[:, population == 0] = 0
        if shape == "periodic":
            self.counts = np.outer(np.arange(days) % 5 == 0, population > 0) * (total // 50 + 1)
        self.cap = population_cap(population, options)
        self.scannable = self.counts.any() and population[population > 0].min() <= self.cap

    @property
    def cylinders(self):
        circles = grow_circles(self.sites, self.cap, SERIAL)
        totals = self.counts.sum(axis=1)
        return lay_out(circles, self.sites.population, totals, self.options, self.prospective)

    @property
    def plainly(self):
        return self.sites.points, self.sites.population, self.options, self.prospective


@st.composite
def problems(draw):
    days = draw(st.sampled_from([1, 2, 9, 30, 31, 32, 33, 64, 75]))
    shortest = draw(st.integers(1, min(days, 40)))
    options = SearchOptions(
        max_population=draw(st.sampled_from([10, 25, 50])),
        min_days=shortest,
        max_days=shortest + draw(st.sampled_from([0, 1, 7, 14, 15, 16, 40])),
        min_cases=draw(st.sampled_from([1, 2, 5, 100])),
        adjust_time=draw(st.booleans()),
    )
    problem = Problem(
        draw(st.integers(0, 10**6)),
        draw(st.sampled_from([3, 10, 20, 40])),
        days,
        draw(st.sampled_from([1, 12, 300, 5000, 200_000, 10**7, 10**11])),
        draw(st.sampled_from(["even", "wave", "outbreak", "one_place", "one_cell", "periodic"])),
        options,
        draw(st.booleans()),
    )
    assume(problem.scannable)
    return problem


@settings(max_examples=100)
@given(problems())
def test_each_centre_gets_the_cylinder_that_brute_force_finds(problem):
    cylinders = problem.cylinders
    skipped = len(problem.counts) - cylinders.days
    found = best_of_each_centre(cylinders, problem.counts[skipped:], SERIAL)
    wanted = best_cylinders(problem.counts, *problem.plainly)
    noise = 1e-8 + cylinders.total * 1e-14
    found = {best.sites[0]: best for best in found if best.llr > noise}
    assert set(found) == {centre for centre, best in wanted.items() if best[0] > noise}
    for centre, best in found.items():
        assert same_ratio(best.llr, wanted[centre][0], cylinders.total)
        assert (list(best.sites), best.start + skipped, best.end + skipped) == wanted[centre][1:]


@settings(max_examples=70)
@given(problems(), st.sampled_from([0, 0.5, 0.999, 1, 1.001, 3]))
def test_the_maximum_of_any_counts_is_exact_from_any_floor(problem, share):
    cylinders = problem.cylinders
    wanted = greatest_ratio(problem.counts, *problem.plainly)
    search = maximum.Maximiser(cylinders, build_screen(cylinders, wanted * share))
    counts = np.ascontiguousarray(problem.counts[-cylinders.days :])
    assert same_ratio(search(counts), wanted, cylinders.total)


@settings(max_examples=15)
@given(problems())
def test_replicates_have_the_maxima_that_brute_force_finds(problem):
    cylinders, totals = problem.cylinders, problem.counts.sum(axis=1)
    null = null_model(
        problem.sites.population, totals, cylinders.days, problem.options.adjust_time, seed=3
    )
    maxima = list(replicate_maxima(cylinders, null, 27, SERIAL))
    for replicate in (0, 25, 26):
        counts = np.zeros_like(problem.counts)
        counts[-cylinders.days :] = null.draw(replicate)
        wanted = greatest_ratio(counts, *problem.plainly, day_totals=totals)
        assert same_ratio(maxima[replicate], wanted, cylinders.total)


@pytest.mark.parametrize(
    ("total", "shape", "lanes"),
    [
        (600_000, "even", np.int16),
        (65_536, "one_cell", np.int32),
        (10**8, "even", np.int32),
        (2**32, "one_cell", np.int64),
    ],
)
def test_lanes_widen_before_they_overflow(monkeypatch, total, shape, lanes):
    chosen, choose = [], maximum.lane_type
    monkeypatch.setattr(maximum, "lane_type", lambda m: chosen.append(choose(m)) or chosen[-1])
    options = SearchOptions(max_population=50, min_days=2, max_days=5, min_cases=2)
    problem = Problem(1, 20, 75, total, shape, options, False)
    cylinders = problem.cylinders
    found = maximum.Maximiser(cylinders, build_screen(cylinders, 3.0))(problem.counts)
    assert chosen[0] is lanes
    assert same_ratio(found, greatest_ratio(problem.counts, *problem.plainly), total)


@settings(max_examples=150)
@given(st.floats(0, 12), st.floats(-12, -0.3), st.floats(-9, 0))
def test_the_cheap_bound_is_never_under_the_ratio(size, share, excess):
    total = 10**size
    expected = total * 10**share
    observed = min(total, expected + (total - expected) * 10**excess)
    assert may_reach(observed, expected, total, log_likelihood_ratio(observed, expected, total))


def test_the_manaus_row_of_the_thesis():
    assert log_likelihood_ratio(5259.0, 774.95, 408_666.0) == pytest.approx(5611.1, abs=0.05)
