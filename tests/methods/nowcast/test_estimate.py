from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.errors import InputError
from epi_pipeline.methods.nowcast import estimate_nowcast
from epi_pipeline.settings.nowcast import NowcastOptions
from tests.methods.nowcast.simulated import (
    FORTALEZA,
    OLINDA,
    RECIFE,
    SATURDAY,
    reports,
    rows_of,
    typed_by,
    weekly,
)

DAY = pd.Timedelta(days=1)


def newest(result, count=4, place=RECIFE, series="srag"):
    return rows_of(result.weeks, place, series).tail(count).set_index("week_start")


def completeness(result, place=RECIFE, series="srag"):
    return rows_of(result.completeness, place, series).iloc[0]


@pytest.mark.parametrize("growth", [-0.03, 0, 0.03])
def test_the_last_weeks_are_recovered(growth):
    cases = reports(growth=growth)
    rows = newest(estimate_nowcast(cases, as_of=SATURDAY))
    truth = weekly(cases)[rows.index]
    assert rows["reported"].iloc[-1] < 0.2 * truth.iloc[-1]
    np.testing.assert_allclose(rows["estimate"], truth, rtol=0.2)
    assert truth.between(rows["q05"], rows["q95"]).sum() >= 3
    assert (rows["status"] == "ok").all()
    assert (rows["q95"] - rows["q05"]).iloc[-1] > 3 * (rows["q95"] - rows["q05"]).iloc[0]


def test_a_sudden_outbreak_is_not_smoothed_away():
    cases = pd.concat([reports(1), reports(80, days=21)])
    rows = newest(estimate_nowcast(cases, as_of=SATURDAY), 3)
    np.testing.assert_allclose(rows["estimate"], weekly(cases)[rows.index], rtol=0.35)


@pytest.mark.parametrize("days_early", [1, 3, 5, 6])
def test_a_week_that_has_not_ended_is_estimated_whole(days_early):
    rows = newest(estimate_nowcast(reports(), as_of=SATURDAY - timedelta(days=days_early)))
    assert rows["status"].tolist() == ["ok", "ok", "ok", "partial_week"]
    np.testing.assert_allclose(rows["estimate"], 420, rtol=0.2)


def test_weeks_with_no_reports_yet_are_carried_forward_and_not_zero():
    rows = newest(estimate_nowcast(reports(least=14, delay=4), as_of=SATURDAY))
    assert rows["reported"].tolist()[-2:] == [0, 0]
    np.testing.assert_allclose(rows["estimate"], 420, rtol=0.2)
    assert (rows["q05"] < 420).iloc[-1] and (rows["q95"] > 420).iloc[-1]


def test_an_entry_before_onset_counts_as_entered_at_onset():
    cases = reports()
    early, prompt = cases.copy(), cases.copy()
    early.loc[::9, "entry_date"] = cases["onset_date"] - 200 * DAY
    prompt.loc[::9, "entry_date"] = cases["onset_date"]
    as_of = SATURDAY - timedelta(days=14)
    found, expected = (estimate_nowcast(rows, as_of=as_of).weeks for rows in (early, prompt))
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(("before", "after"), [(8, 20), (20, 8)])
def test_delays_that_drift_are_followed(before, after):
    earlier = reports(delay=before, last=SATURDAY - timedelta(days=70))
    cases = pd.concat([earlier, reports(delay=after, days=70)])
    quick, slow = (
        newest(estimate_nowcast(cases, NowcastOptions(half_life_weeks=weeks), as_of=SATURDAY))
        for weeks in (1, 52)
    )
    errors = [
        abs(rows["estimate"] / weekly(cases)[rows.index] - 1).mean() for rows in (quick, slow)
    ]
    # A lengthening is also found by itself, whatever the half-life.
    assert errors[0] < min(0.15, errors[1] / (1 if after > before else 2))


@pytest.mark.parametrize("as_of", [SATURDAY, SATURDAY - timedelta(days=4)])
@pytest.mark.parametrize(("delay", "weeks"), [(6, 3), (6, 5), (12, 3)])
def test_delays_that_double_are_not_read_as_a_fall(delay, weeks, as_of):
    earlier = reports(100, delay=delay, last=SATURDAY - timedelta(weeks=weeks))
    cases = pd.concat([earlier, reports(100, delay=2 * delay, days=7 * weeks)])
    rows = newest(estimate_nowcast(cases, as_of=as_of)).query("status == 'ok'").tail(3)
    final = weekly(cases)[rows.index]
    np.testing.assert_allclose(rows["estimate"], final, rtol=0.15 if delay < 10 else 0.25)
    assert final.between(rows["q05"], rows["q95"]).all()


def test_a_true_drop_is_not_read_as_longer_delays():
    earlier = reports(100, delay=6, last=SATURDAY - timedelta(weeks=3))
    cases = pd.concat([earlier, reports(50, delay=6, days=21)])
    rows = newest(estimate_nowcast(cases, as_of=SATURDAY)).tail(3)
    np.testing.assert_allclose(rows["estimate"], 350, rtol=0.12)


def test_a_small_place_borrows_its_states_delays_and_a_large_one_keeps_its_own():
    town = reports(0.05, delay=3, place=OLINDA)
    cases = pd.concat([reports(delay=20), town, reports(delay=3, place=FORTALEZA)])
    result = estimate_nowcast(cases, as_of=SATURDAY)
    share = {p: newest(result, 2, p)["share_reported"].iloc[0] for p in ("PE", "CE", OLINDA)}
    assert share["PE"] == pytest.approx(0.26, abs=0.05)
    assert share["CE"] > 0.95
    assert share[OLINDA] == pytest.approx(share["PE"], abs=0.1)


def test_reports_are_conserved_with_unknown_places_and_entry_dates():
    cases = typed_by(reports())
    cases.loc[::5, "municipality"] = None
    cases.loc[::10, "uf"] = None
    cases.loc[::7, "entry_date"] = pd.NaT
    result = estimate_nowcast(cases)
    kept = {
        "BR": cases,
        "PE": cases.dropna(subset="uf"),
        RECIFE: cases.dropna(subset="municipality"),
    }
    for place, rows in kept.items():
        assert newest(result, 9, place)["reported"].tolist() == weekly(rows).tail(9).tolist()
    np.testing.assert_allclose(newest(result, 4, "BR")["estimate"], 420, rtol=0.2)


def test_later_entries_change_nothing():
    cases, as_of = reports(), SATURDAY - timedelta(days=31)
    whole, cut = (estimate_nowcast(c, as_of=as_of) for c in (cases, typed_by(cases, as_of)))
    pd.testing.assert_frame_equal(whole.weeks, cut.weeks)
    pd.testing.assert_frame_equal(whole.completeness, cut.completeness)


@pytest.mark.parametrize("days_late", [[3], [12, 40], [30_000], [5, 6, 400]])
def test_stray_late_entry_dates_do_not_move_the_present(days_late):
    cases = typed_by(reports())
    for row, days in enumerate(days_late):
        cases.loc[row, "entry_date"] = pd.Timestamp(SATURDAY) + days * DAY
    result = estimate_nowcast(cases)
    assert completeness(result)["known_on"] == pd.Timestamp(SATURDAY)
    np.testing.assert_allclose(newest(result)["estimate"], 420, rtol=0.15)


def test_an_as_of_date_after_the_release_does_not_read_as_a_collapse():
    result = estimate_nowcast(typed_by(reports()), as_of=SATURDAY + timedelta(days=10))
    assert completeness(result)["known_on"] == pd.Timestamp(SATURDAY)
    np.testing.assert_allclose(newest(result)["estimate"], 420, rtol=0.15)


def test_the_last_complete_day_follows_the_delays():
    cases = reports().assign(agent="covid")
    result = estimate_nowcast(cases, as_of=SATURDAY)
    usual = (cases["entry_date"] - cases["onset_date"]).quantile(0.9)
    srag, covid = completeness(result), completeness(result, series="covid")
    assert abs(pd.Timestamp(SATURDAY) - usual - srag["last_complete_date"]) <= 3 * DAY
    assert covid["last_complete_date"] == srag["last_complete_date"] - 14 * DAY
    assert srag["last_complete_death_date"] == srag["last_complete_date"] - 21 * DAY


@pytest.mark.parametrize("delay", [3, 12, 40])
def test_a_closed_year_is_complete_to_its_last_day(delay):
    result = estimate_nowcast(reports(delay=delay))
    rows = newest(result)
    assert completeness(result)["last_complete_date"] == pd.Timestamp(SATURDAY)
    assert rows.index[-1] == pd.Timestamp(SATURDAY) - 6 * DAY
    np.testing.assert_allclose(rows["estimate"], rows["reported"], rtol=0.02)


def test_a_year_released_soon_after_its_end_is_corrected_and_has_no_later_weeks():
    rows = newest(estimate_nowcast(typed_by(reports(), SATURDAY + timedelta(days=10))))
    assert rows.index[-1] == pd.Timestamp(SATURDAY) - 6 * DAY
    assert rows["reported"].iloc[-1] < 320
    np.testing.assert_allclose(rows["estimate"], 420, rtol=0.15)


def test_a_week_that_the_file_cuts_short_has_no_estimate():
    rows = newest(estimate_nowcast(reports(last=SATURDAY - timedelta(days=3))), 2)
    assert rows["status"].tolist() == ["ok", "no_data"]
    assert rows["estimate"].isna().tolist() == [False, True]


def test_without_entry_dates_the_tail_is_marked_and_not_estimated():
    cases = reports().assign(entry_date=None)
    result = estimate_nowcast(cases)
    rows = newest(result, 6)
    assert rows["status"].tolist() == ["ok"] + 5 * ["no_entry_dates"]
    assert rows["estimate"].isna().tolist() == [False] + 5 * [True]
    assert completeness(result)["status"] == "no_entry_dates"
    final = estimate_nowcast(cases, NowcastOptions(assumed_incomplete_days=0))
    assert set(final.weeks["status"]) == set(final.completeness["status"]) == {"ok"}


def test_a_state_without_entry_dates_is_marked_alone():
    undated = typed_by(reports(10, place=FORTALEZA)).assign(entry_date=pd.NaT)
    result = estimate_nowcast(pd.concat([typed_by(reports()), undated]))
    assert completeness(result, FORTALEZA)["status"] == "no_entry_dates"
    assert completeness(result)["status"] == "ok"


@pytest.mark.parametrize("weeks", [1, 3, 12])
def test_a_state_whose_entry_stopped_is_not_shown_as_falling(weeks):
    stopped = SATURDAY - timedelta(weeks=weeks)
    cases = pd.concat([typed_by(reports()), typed_by(reports(place=FORTALEZA), stopped)])
    result = estimate_nowcast(cases)
    for place in ("BR", "CE", FORTALEZA):
        assert newest(result, 1, place)["status"].item() == "entry_stalled"
        assert newest(result, 1, place)["estimate"].isna().all()
        assert completeness(result, place)["last_complete_date"] < pd.Timestamp(stopped) - 14 * DAY
    assert set(newest(result)["status"]) == {"ok"}


def test_a_few_weeks_of_data_are_too_short_to_correct():
    result = estimate_nowcast(reports(days=28), as_of=SATURDAY)
    assert set(result.weeks["status"]) == {"short_history"}
    assert result.weeks["estimate"].isna().all()


def test_cases_that_await_classification_are_not_a_fall_of_their_agent():
    cases = typed_by(reports(100))
    random = np.random.default_rng(0)
    waited = (pd.Timestamp(SATURDAY) - cases["entry_date"]).dt.days
    classified = waited >= random.exponential(12, len(cases))
    agent = np.where(classified, random.choice(["covid", "other"], len(cases)), "unknown")
    result = estimate_nowcast(cases.assign(agent=agent, classified=classified))
    np.testing.assert_allclose(newest(result, series="covid")["estimate"], 350, rtol=0.2)


def test_no_cases_give_a_reason():
    result = estimate_nowcast(reports(), as_of=date(2000, 1, 1))
    assert result.weeks.empty
    assert result.completeness["status"].tolist() == ["no_data"]


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match="no entry_date column"):
        estimate_nowcast(reports().drop(columns="entry_date"))
