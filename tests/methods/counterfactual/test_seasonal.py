import sys

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.errors import InputError
from epi_pipeline.methods.counterfactual import estimate_counterfactual
from epi_pipeline.settings.counterfactual import Study
from tests.methods.counterfactual.simulated import INTERVENTION, seasonal, small, steady


@pytest.fixture
def no_torch(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.setitem(sys.modules, "lightning", None)


def baseline(counts, day, controls=(), **more):
    totals = estimate_counterfactual(counts, day, small(), controls=controls, **more).totals
    return totals.set_index("mode").loc["baseline"]


def test_both_models_find_a_planted_fall_and_see_nothing_of_it():
    options, kept = small(epochs=12, units=8), {}
    results = []
    for fall in (0.5, 0):
        counts, _, day = seasonal(fall=fall)
        control = seasonal()[1]
        made = estimate_counterfactual(counts, day, options, controls=[control], checkpoints=kept)
        results.append(made.totals.set_index("mode"))
    fallen, untouched = results
    assert len(kept) == 1
    assert list(fallen.index) == ["free_running", "baseline"]
    assert fallen["expected"].equals(untouched["expected"])
    assert fallen["ratio"].between(0.4, 0.62).all()
    assert (fallen["ratio_upper"] < 1).all()
    assert (fallen["detectable_fall"] < 0.5).all()
    errors = fallen["placebo_log_error"]
    assert set(fallen["better"]) == {"network" if errors.idxmin() != "baseline" else "baseline"}
    assert set(made.daily["days"]) == {7}
    assert list(made.burden.groupby("mode")["days"].sum()) == [182, 182]


def test_intervals_hold_the_truth_and_a_control_narrows_them(no_torch):
    runs = [seasonal(seed) for seed in range(12)]
    rows = pd.DataFrame(baseline(counts, day, [control]) for counts, control, day in runs)
    assert ((rows["lower"] < 0) & (rows["upper"] > 0)).mean() > 0.8
    alone = [baseline(counts, day)["detectable_fall"] for counts, _, day in runs]
    assert rows["detectable_fall"].mean() < 0.8 * np.mean(alone)


def test_days_are_summed_into_the_weeks_of_a_weekly_control(no_torch):
    counts, control, day = seasonal()
    days = pd.date_range(counts.index[0], periods=7 * len(counts))
    daily = counts.reindex(days, fill_value=0)
    midweek = day + pd.Timedelta(days=3)
    pd.testing.assert_series_equal(
        baseline(daily, midweek, [control]), baseline(counts, day, [control])
    )


def test_a_short_history_goes_without_a_season_and_says_so(no_torch):
    counts, control, day = seasonal(weeks=70)
    row = baseline(counts, day, [control[:-4]])
    assert (row["status"], row["flags"], row["days"]) == (
        "no_season",
        "no_season partial_period",
        154,
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda control: control[:100], "A control has no counts"),
        (lambda control: control[-36:], "too short: 10 weeks"),
        (lambda control: control.shift(1, "D"), "Mondays"),
    ],
)
def test_a_control_that_does_not_fit_is_refused(change, cause):
    counts, control, day = seasonal()
    with pytest.raises(InputError, match=cause):
        baseline(counts, day, [change(control)])


def test_without_torch_a_daily_study_has_its_baseline_and_a_reason(no_torch):
    result = estimate_counterfactual(steady(excess=100), INTERVENTION, small())
    for rows in (result.totals, result.daily, result.burden, result.fit):
        assert set(rows["status"]) == {"no_torch"}
    assert list(result.totals["baseline_attributable"]) == pytest.approx([3000] * 2, rel=0.1)
    assert set(result.baseline["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        ({"age_bands": "0-1", "controls": [{"age_bands": []}]}, "own cases"),
        ({"places": "PE", "controls": [{"place": "BR"}]}, "own cases"),
        ({"viruses": "rsv", "controls": [{}]}, "own cases"),
        ({"viruses": "rsv", "age_groups": "0-4"}, "give age_bands"),
        ({"viruses": "rsv", "series": "covid"}, "leave series out"),
        ({"viruses": "rsv", "weekly": False}, "need weekly counts"),
    ],
)
def test_a_study_that_contradicts_itself_is_refused(study, cause):
    with pytest.raises(ValueError, match=cause):
        Study(intervention="2025-03-02", **study)
