import random
import signal

import numpy as np
import pandas as pd
import pytest
import torch

from epi_pipeline.engine.workers.local import LocalWorkers
from epi_pipeline.errors import InputError
from epi_pipeline.methods.counterfactual import estimate_counterfactual, training
from epi_pipeline.methods.counterfactual.checkpoint import checkpoint_key
from epi_pipeline.methods.counterfactual.forecaster import Forecaster
from epi_pipeline.tables.counterfactual import COUNTERFACTUAL_TABLES
from tests.methods.counterfactual.simulated import INTERVENTION, small, steady, wave


@pytest.fixture(scope="module")
def kept():
    return {}


@pytest.fixture(scope="module")
def excess(kept):
    return estimate_counterfactual(steady(excess=100), INTERVENTION, small(), checkpoints=kept)


@pytest.fixture
def again(excess, kept, monkeypatch):
    """Estimates other exposed days after the same history, and fails if it has to train."""

    def estimate(counts, options=None):
        return estimate_counterfactual(counts, INTERVENTION, options or small(), checkpoints=kept)

    monkeypatch.delattr(training, "train")
    return estimate


def assert_same(one, other):
    for name, frame in one.frames().items():
        pd.testing.assert_frame_equal(frame, other.frames()[name], check_exact=True)


def test_a_planted_excess_is_recovered(excess):
    totals = excess.totals.set_index("mode")
    free = totals.loc["free_running"]
    assert free["attributable"] == pytest.approx(3000, rel=0.06)
    assert 0 < free["lower"] < 3000 < free["upper"]
    assert free["baseline_attributable"] == pytest.approx(3000, rel=0.06)
    assert totals.loc["conditional", "attributable"] == pytest.approx(3000, rel=0.25)
    assert set(excess.burden["status"]) == {"ok"}


def test_with_no_effect_the_intervals_hold_zero(again):
    totals = again(steady()).totals
    assert ((totals["lower"] < 0) & (totals["upper"] > 0)).all()


def test_an_effect_no_larger_than_the_placebos_is_marked(excess, again):
    counts = steady()
    expected = excess.daily.query("mode == 'free_running'")["expected"].to_numpy()
    counts[INTERVENTION:] = np.diff(expected.cumsum().round(), prepend=0).astype(int)
    result = again(counts)
    for rows in (result.daily, result.burden, result.totals):
        assert set(rows.query("mode == 'free_running'")["status"]) == {"placebo_as_large"}


def test_placebos_end_before_the_intervention(excess, again):
    assert (excess.placebos["end_date"] < INTERVENTION).all()
    assert set(excess.placebos["mode"]) == {"conditional", "free_running", "baseline"}
    assert set(again(steady(excess=100), small(placebos=0)).burden["status"]) == {"no_placebo"}


def test_a_poor_fit_is_marked():
    erratic = steady() * np.random.default_rng(0).choice([1, 10], 140)
    result = estimate_counterfactual(erratic, INTERVENTION, small(placebos=0))
    assert {*result.burden["status"], *result.fit["status"]} == {"poor_fit"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "counts",
    [
        steady(mean=0.1),
        (steady() * 0).mask(lambda c: c.index == "2020-09-01", 1),
        (steady() * 0 + 5).mask(lambda c: c.index == "2020-12-19", 6),
        steady(mean=10**7),
    ],
    ids=["sparse", "one_case", "constant_but_for_its_eve", "huge"],
)
def test_odd_series_get_finite_ordered_estimates(counts):
    result = estimate_counterfactual(counts, INTERVENTION, small(epochs=2), end="2021-01-01")
    for rows in (result.daily, result.burden, result.baseline):
        ordered = rows[["lower", "attributable", "upper", "observed"]].to_numpy()
        assert np.isfinite(ordered).all()
        assert (np.diff(ordered) >= 0).all()


def test_free_running_ignores_the_exposed_days_and_their_number(excess):
    other = estimate_counterfactual(steady(days=125, excess=5000), INTERVENTION, small())

    def expected(result, mode):
        rows = result.daily[result.daily["mode"] == mode]
        return rows[["expected", "expected_lower", "expected_upper"]].to_numpy()[:15]

    np.testing.assert_array_equal(expected(other, "free_running"), expected(excess, "free_running"))
    assert (expected(other, "conditional") != expected(excess, "conditional")).any()
    assert expected(other, "conditional")[0, 0] == pytest.approx(
        expected(excess, "conditional")[0, 0]
    )


def test_both_of_the_thesis_intervals_are_given_for_its_mode(excess):
    conditional, free = (excess.totals.set_index("mode").iloc[row] for row in (0, 1))
    for kind in ("input_noise", "dropout"):
        assert conditional[f"{kind}_lower"] < conditional[f"{kind}_upper"]
        assert np.isnan(free[f"{kind}_lower"])


def test_frames_have_the_declared_columns(excess):
    for table in COUNTERFACTUAL_TABLES:
        frame = excess.frames()[table.name.removeprefix("counterfactual_")]
        assert {*frame.columns, "study", "place", "outcome"} == set(table.names)


def test_checkpoints_change_nothing(excess, again):
    assert_same(excess, again(steady(excess=100)))


def test_threads_change_nothing_and_leave_no_trace(excess, capfd):
    class Threads:
        def map(self, *arguments, label):
            return LocalWorkers(2).map(*arguments, label=label, releases_gil=True)

    before = torch.get_rng_state(), random.getstate()
    result = estimate_counterfactual(steady(excess=100), INTERVENTION, small(), workers=Threads())
    assert_same(excess, result)
    assert torch.equal(torch.get_rng_state(), before[0])
    assert random.getstate() == before[1]
    assert capfd.readouterr() == ("", "")


def test_seeds_and_members_differ():
    one, other = (training.train(wave(), 2, small(epochs=1), seed) for seed in (0, 1))
    for name in ("head", "held_out"):
        assert (one[name] != other[name]).any()
        assert (one[name][0] != one[name][1]).any()


def test_a_checkpoints_key_holds_what_decides_the_weights():
    def key(history=None, members=2, seed=0, **changes):
        return checkpoint_key(
            wave() if history is None else history, members, small(**changes), seed
        )

    assert key(simulations=999, placebos=5) == key()
    others = [key(wave() + 1), key(members=3), key(seed=1), key(epochs=5), key(scaling="tanh")]
    assert len({key(), *others}) == 6


@pytest.mark.parametrize(
    "choice",
    [
        *({"scaling": scaling} for scaling in ("min_max", "z_score", "median", "sigmoid", "tanh")),
        *({"activation": activation} for activation in ("tanh", "relu", "linear")),
    ],
    ids=str,
)
def test_every_scaling_and_activation_learns_a_wave(choice):
    history, options = wave(), small(units=12, epochs=20, learning_rate=0.03, **choice)
    checkpoint = training.train(history, 1, options, 0)
    errors = Forecaster(history, checkpoint, options).fitted() - history[7:]
    assert errors.std() < 0.55 * history.std()
    assert abs(errors.mean()) < 0.15 * history.std()
    assert checkpoint["validation_loss"][0, -1] < checkpoint["validation_loss"][0, 0]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_training_reaches_the_caller(number, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(training._Lesson, "on_train_start", lambda _: signal.raise_signal(number))
    before = signal.signal(number, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            training.train(wave(), 1, small(), 0)
        assert signal.getsignal(number) is interrupt
    finally:
        signal.signal(number, before)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (steady().iloc[80:], "too short: 30 days .* 60 are needed"),
        (steady() * 0 + 7, "constant .* every count is 7"),
        (steady(mean=0, excess=9), "constant .* every count is 0"),
        (steady().iloc[:100], "outside the data, which runs from 2020-09-01 to 2020-12-09"),
        (steady().drop(pd.Timestamp("2020-10-01")), "one row for every day"),
        (steady().mask(lambda c: c.index == "2020-10-01"), "count of 2020-10-01 is nan"),
        (steady().reset_index(drop=True), "DatetimeIndex"),
    ],
)
def test_what_cannot_be_estimated_gets_a_clear_message(counts, message):
    with pytest.raises(InputError, match=message):
        estimate_counterfactual(counts, INTERVENTION, small())
