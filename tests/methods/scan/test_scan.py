import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epi_pipeline.engine.workers.local import LocalWorkers
from epi_pipeline.errors import InputError
from epi_pipeline.methods.scan import replicates, scan_clusters
from epi_pipeline.methods.scan.sampling import null_model
from epi_pipeline.methods.scan.significance import p_value, take_until_settled
from epi_pipeline.methods.workers import Serial
from epi_pipeline.settings.scan import SearchOptions
from tests.methods.scan.towns import OUTBREAK, nearest, simulated_counts, towns

PLACES = towns()
HOT = nearest(PLACES, "2802908", 6)
QUICK = SearchOptions(min_cases=5, replicates=99)


class FarWorkers(Serial):
    """Works on a copy of what is shared, as a cluster does."""

    def map(self, function, shared, tasks, **keywords):
        return super().map(*pickle.loads(pickle.dumps((function, shared, tasks))), **keywords)


def test_a_planted_cluster_is_found_with_its_days_and_risk():
    result = scan_clusters(simulated_counts(PLACES, HOT), PLACES, QUICK)
    (cluster,) = result.clusters.itertuples()
    assert sorted(result.members["municipality"]) == HOT
    assert (cluster.start_date, cluster.end_date) == (OUTBREAK[0], OUTBREAK[-1])
    assert cluster.relative_risk == pytest.approx(10, rel=0.15)
    assert (cluster.p_value, cluster.p_method) == (1e-17, "gumbel")
    assert result.above_cap == ("2704302", "2800308")


def test_the_result_depends_on_the_seed_alone(monkeypatch):
    counts = simulated_counts(PLACES, HOT)
    first = scan_clusters(counts, PLACES, QUICK, seed=5).maxima
    assert not np.array_equal(first, scan_clusters(counts, PLACES, QUICK, seed=6).maxima)
    monkeypatch.setattr(replicates, "LARGEST_BATCH", 7)
    monkeypatch.setattr(replicates, "PILOT", 4)
    for workers in (LocalWorkers(3), FarWorkers()):
        again = scan_clusters(counts.iloc[:, ::-1], PLACES[::-1], QUICK, seed=5, workers=workers)
        assert np.array_equal(first, again.maxima)


def test_an_even_risk_stops_early_at_the_same_replicate_on_any_threads():
    counts, options = simulated_counts(PLACES), SearchOptions(min_cases=5, alpha=1)
    result = scan_clusters(counts, PLACES, options)
    assert 50 <= len(result.maxima) < 999
    assert result.clusters.loc[0, "p_value"] == 50 / len(result.maxima)
    threaded = scan_clusters(counts, PLACES, options, workers=LocalWorkers(3))
    pd.testing.assert_frame_equal(result.clusters, threaded.clusters)


def test_a_wave_that_is_everywhere_makes_no_cluster_once_time_is_adjusted():
    counts = simulated_counts(PLACES, PLACES.index)
    assert len(scan_clusters(counts, PLACES, QUICK).clusters) > 3
    adjusted = QUICK.model_copy(update={"adjust_time": True})
    assert scan_clusters(counts, PLACES, adjusted).clusters.empty


def test_a_prospective_scan_sees_only_what_is_alive():
    over = scan_clusters(simulated_counts(PLACES, HOT), PLACES, QUICK, prospective=True)
    assert over.clusters.empty
    counts = simulated_counts(PLACES, HOT, end=OUTBREAK[-1])
    (cluster,) = scan_clusters(counts, PLACES, QUICK, prospective=True).clusters.itertuples()
    assert (cluster.start_date, cluster.end_date) == (OUTBREAK[0], OUTBREAK[-1])
    assert cluster.recurrence_days == 1 / cluster.p_value


def line(population, cases, longitude=None):
    """Places along the equator, with all their cases on the second of four days."""
    codes = list("abcdefgh")[: len(population)]
    east = longitude or np.arange(len(codes), dtype=float) ** 2
    places = pd.DataFrame({"latitude": 0.0, "longitude": east, "population": population}, codes)
    counts = pd.DataFrame(
        np.outer([0, 1, 0, 0], cases), pd.date_range("2021-01-01", periods=4), codes
    )
    options = SearchOptions(max_population=50, min_days=1, max_days=2, min_cases=2, replicates=0)
    return scan_clusters(counts, places, options)


def test_places_with_the_same_coordinates_go_together_under_the_smaller_code():
    result = line([10, 10, 10, 70], [0, 0, 9, 0], longitude=[0, 5, 5, 9])
    assert list(result.members["municipality"]) == ["b", "c"]
    assert result.clusters.loc[0, ["centre", "locations", "radius_km"]].tolist() == ["b", 2, 0]


def test_a_circle_may_meet_the_cap_and_stops_at_the_first_place_that_breaks_it():
    assert list(line([25, 25, 50], [5, 5, 0]).clusters["locations"]) == [2]
    blocked = line([10, 80, 10], [5, 50, 5])
    assert list(blocked.clusters["centre"]) == ["a", "c"]
    assert blocked.above_cap == ("b",)


def test_with_every_case_inside_there_is_no_relative_risk():
    (cluster,) = line([10, 45, 45], [8, 0, 0]).clusters.itertuples()
    assert cluster.llr == pytest.approx(8 * np.log(40))
    assert np.isnan(cluster.relative_risk)
    assert np.isnan(cluster.p_value)


@pytest.mark.parametrize(
    ("population", "cases", "status"),
    [
        ([5, 5], [0, 0], "too_few_cases"),
        ([0, 0], [0, 0], "no_population"),
        ([5], [9], "all_above_cap"),
        ([5, 0], [9, 0], "all_above_cap"),
    ],
)
def test_what_cannot_be_scanned_has_a_reason(population, cases, status):
    result = line(population, cases)
    assert (result.status, len(result.clusters)) == (status, 0)


def test_too_few_days_or_replicates_are_said():
    counts = simulated_counts(PLACES, HOT)
    assert scan_clusters(counts[:6], PLACES).status == "period_too_short"
    assert scan_clusters(counts, PLACES, SearchOptions(replicates=9)).status == "too_few_replicates"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda c, p: (c, p.iloc[1:]), "has counts and no place"),
        (lambda c, p: (c, p.assign(latitude=np.nan)), "no valid coordinates"),
        (lambda c, p: (c, p.assign(population=0)), "cases and no population"),
        (lambda c, p: (c, p.drop(columns="population")), "no population column"),
        (lambda c, p: (c - 1, p), "negative"),
        (lambda c, p: (c / 2, p), "not whole"),
        (lambda c, p: (c.drop(c.index[5]), p), "every day"),
        (lambda c, p: (c, pd.concat([p, p[:1]])), "twice"),
    ],
)
def test_bad_frames_are_refused(spoil, words):
    with pytest.raises(InputError, match=words):
        scan_clusters(*spoil(simulated_counts(PLACES), PLACES))


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("keep_day_totals", [False, True])
def test_draws_are_multinomial(scale, keep_day_totals):
    population, totals = np.array([1.0, 0, 7, 30, 2, 0]), np.array([10, 0, 50]) * scale
    null = null_model(population, totals, 3, keep_day_totals, seed=1)
    draws = np.array([null.draw(replicate) for replicate in range(1000)])
    assert (draws.sum(axis=(1, 2)) == totals.sum()).all()
    assert (draws.sum(axis=2) == totals).all() == keep_day_totals
    mean = np.outer(totals if keep_day_totals else [totals.mean()] * 3, population / 40)
    assert not draws[:, mean == 0].any()
    assert stats.chisquare(draws.sum(axis=0)[mean > 0], 1000 * mean[mean > 0]).pvalue > 0.001
    trials = 50 * scale if keep_day_totals else 60 * scale
    assert draws[:, 2, 3].var() == pytest.approx(mean[2, 3] * (1 - mean[2, 3] / trials), rel=0.15)


def test_each_kind_of_p_value():
    maxima = np.arange(999.0)
    curve = stats.gumbel_r(*stats.gumbel_r.fit(maxima, method="MM"))

    def p(llr, method):
        return p_value(llr, maxima, SearchOptions(p_values=method))

    assert p(990, "combined") == (0.01, "standard")
    assert p(991, "combined") == (pytest.approx(curve.sf(991), rel=0.01), "gumbel")
    assert p(5000, "standard") == p(5000, "sequential") == (0.001, "standard")
    assert p(500, "gumbel") == (pytest.approx(curve.sf(500), rel=0.01), "gumbel")
    assert p_value(3, np.zeros(999), SearchOptions()) == (0.001, "standard")
    taken = take_until_settled(maxima, 150, SearchOptions())
    assert p_value(150, taken, SearchOptions()) == (50 / 200, "sequential")
    assert len(take_until_settled(maxima, 150, SearchOptions(p_values="standard"))) == 999


def test_the_kernel_compiles_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "__pycache__").write_text("a file, so that no folder can be made")
    (tmp_path / "frozen.py").write_text(
        "from epi_pipeline.methods.jit import compiled\n"
        "@compiled\ndef double(x): return 2 * x\n"
        "print(double(21), double.stats.cache_path)\n"
    )
    nowhere = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "frozen.py")
    )
    done = subprocess.run(
        [sys.executable, tmp_path / "frozen.py"],
        env=os.environ | nowhere,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["42", "None"], done.stderr
