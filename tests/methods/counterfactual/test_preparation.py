import math
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.signal import lfilter

from epi_pipeline.methods.counterfactual.exposure import expose, placebo_days
from epi_pipeline.methods.counterfactual.scaling import fit_scaler
from epi_pipeline.methods.counterfactual.windows import (
    autocorrelation,
    constrained_split,
    dependence_days,
    longest_gap,
    windows_before,
)
from epi_pipeline.settings.counterfactual import DEFAULT_STUDIES, CounterfactualOptions, Study
from tests.methods.counterfactual.simulated import INTERVENTION, small, steady

COUNTS = np.array([2.0, 4, 6, 20])
Z = (COUNTS - 8) / COUNTS.std(ddof=1)


@pytest.mark.parametrize(
    ("choice", "scaled"),
    [
        ({"scaling": "min_max"}, (COUNTS - 2) / 18),
        ({"scaling": "min_max", "activation": "tanh"}, (COUNTS - 11) / 9),
        ({"scaling": "z_score"}, Z),
        ({"scaling": "median"}, COUNTS / 5),
        ({"scaling": "sigmoid"}, 1 / (1 + np.exp(-Z))),
        ({"scaling": "tanh"}, 0.5 * (np.tanh(0.01 * Z) + 1)),
    ],
)
def test_scalings_follow_their_formulas_and_invert(choice, scaled):
    scaler = fit_scaler(COUNTS, small(**choice))
    np.testing.assert_allclose(scaler.scale(COUNTS), scaled)
    np.testing.assert_allclose(scaler.counts(scaled), COUNTS)


def test_a_median_of_zero_gives_way_to_the_days_with_counts():
    assert fit_scaler(np.array([0.0, 0, 0, 2, 4]), small(scaling="median")).width == 3


def test_a_window_ends_on_the_eve_of_its_target():
    assert windows_before(np.arange(5.0), 3).tolist() == [[0, 1, 2], [1, 2, 3]]


def test_autocorrelation_of_a_first_order_process():
    noise = np.random.default_rng(0).normal(size=4000)
    found = autocorrelation(lfilter([1], [1, -0.8], noise))
    np.testing.assert_allclose(found["acf"][:3], [0.8, 0.64, 0.512], atol=0.04)
    np.testing.assert_allclose(found["pacf"][:3], [0.8, 0, 0], atol=0.04)
    assert 10 <= dependence_days(found) <= 30
    assert dependence_days(autocorrelation(noise)) == 0


@given(st.integers(20, 1500), st.floats(0.05, 0.5), st.integers(0, 60))
def test_the_split_has_its_share_and_no_long_gap(windows, share, limit):
    held_out = constrained_split(windows, share, limit, np.random.default_rng(windows))
    assert abs(held_out.sum() - windows * share) <= 1
    possible = max(limit, math.ceil((windows + 1) / (held_out.sum() + 1)), 2)
    assert max(longest_gap(held_out), longest_gap(~held_out)) <= possible


@pytest.mark.parametrize(
    ("days", "wanted"),
    [(73, []), (74, [14]), (100, [20, 40]), (341, [57, 114, 171]), (2000, [60, 120, 180])],
)
def test_placebos_leave_enough_history_before_them(days, wanted):
    assert placebo_days(days, CounterfactualOptions()) == wanted


def test_zeros_before_the_first_count_are_no_history():
    counts = steady()
    counts.iloc[:30] = 0
    assert len(expose(counts, INTERVENTION.date(), small()).history) == 80
    counts.iloc[:70] = 0
    assert expose(counts, INTERVENTION.date(), small()).status == "short_history"


def test_presets_give_the_thesis_sizes_and_yield_to_a_setting():
    options = CounterfactualOptions(preset="article_3")
    assert (options.units, options.layers) == (512, 3)
    assert CounterfactualOptions(preset="article_2", units=128).units == 128


def test_an_activation_must_suit_the_scaling():
    with pytest.raises(ValidationError, match="does not suit the z_score scaling; use linear"):
        CounterfactualOptions(scaling="z_score", activation="sigmoid")


def test_the_built_in_studies_are_nine_series():
    assert sum(len(s.places) * len(s.outcomes) for s in DEFAULT_STUDIES.values()) == 9
    assert DEFAULT_STUDIES["gamma_60_plus"].intervention_in("AM") == date(2020, 12, 1)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"end": "2021-01-31"}, "before the intervention"),
        ({"history_start": "2021-02-01"}, "not before the intervention"),
        ({"intervention_by_place": {"AM": "2020-12-01"}}, "AM, which is not in places"),
    ],
)
def test_a_study_that_contradicts_itself_is_refused(fields, message):
    with pytest.raises(ValidationError, match=message):
        Study(intervention="2021-02-01", **fields)
