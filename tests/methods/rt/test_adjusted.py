"""The adjusted Rt of simulated counts, whose true Rt is known."""

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.api import InputError, RtOptions, estimate_rt, estimate_rt_adjusted
from epi_pipeline.methods.serial_interval import discretise

DATES = pd.date_range("2024-01-07", periods=210)
DAY = np.arange(len(DATES))
ESTIMATES = ["mean", "sd", "q025", "median", "q975", "p_above_1", "borrowed", "growth_rate"]
WAVE = np.exp(0.2 * np.sin(DAY / 18))
STEPS = np.where((DAY > 60) & (DAY < 135), 0.82, 1.2)


def renewed(rt, level):
    """Expected cases with that Rt, whose geometric mean is `level`."""
    weights, cases = discretise(4.8, 2.3)[30:0:-1], list(rt[0] ** (np.arange(-30, 0) / 4.8))
    for number in rt:
        cases.append(number * (weights @ cases[-30:]))
    return level * np.array(cases[30:]) / np.exp(np.log(cases[30:]).mean())


def heaped(expected, places=12, seed=0):
    random = np.random.default_rng(seed)
    heaps = np.select([DATES.day == 1, DATES.day.isin([10, 20])], [1.5, 1.3], 1)
    heaps = heaps * np.where(DATES.day_of_week > 4, 0.9, 1)
    noise = random.gamma(50, 1 / 50, (len(DATES), places))
    return pd.DataFrame(random.poisson((expected * heaps)[:, None] * noise), DATES)


def wide(rows, column):
    return rows.pivot(index="date", columns="place", values=column).to_numpy()


def exponential(rate, dates=DATES[:90]):
    return pd.Series(1e4 * np.exp(rate * np.arange(len(dates))), dates)


def euler_lotka(rate, mean, sd):
    weights = discretise(mean, sd)
    return 1 / (weights @ np.exp(-rate * np.arange(len(weights))))


@pytest.mark.parametrize("level", [0.5, 30, 3000])
def test_the_interval_holds_the_truth_and_the_error_is_well_below_coris(level):
    held, errors = [], np.zeros(2)
    for truth in (WAVE, STEPS):
        counts = heaped(renewed(truth, level))
        rows, truth = estimate_rt_adjusted(counts, masked=False), truth[:, None]
        held.append((wide(rows, "q025") <= truth) & (truth <= wide(rows, "q975")))
        cori = wide(estimate_rt(counts, masked=False), "mean")[16:]
        errors += [abs(mean - truth[20:-3]).mean() for mean in (wide(rows, "mean")[20:-3], cori)]
    assert 0.88 <= np.mean(held) <= 0.99
    assert errors[0] < 0.6 * errors[1]


def test_round_days_do_not_move_it():
    counts = heaped(np.full(len(DATES), 3000))
    adjusted, cori = (
        rows[rows["date"] > DATES[20]].groupby(rows["date"].dt.day)["mean"].mean()
        for rows in (estimate_rt_adjusted(counts), estimate_rt(counts))
    )
    assert np.ptp(adjusted) < 0.01 < 0.1 < np.ptp(cori)


def test_a_change_is_dated_on_its_own_day():
    rows = estimate_rt_adjusted(heaped(renewed(STEPS, 3000)))
    assert abs(np.argmax(wide(rows, "median").mean(axis=1) < 1) - 61) <= 1


@pytest.mark.parametrize(
    ("series", "options", "interval"),
    [
        (None, {}, (4.8, 2.3)),
        ("srag", {}, (4.8, 2.3)),
        ("influenza", {}, (3.6, 1.6)),
        ("rsv", {}, (7.5, 2.1)),
        ("covid", {}, (3.5, 2.4)),
        ("rsv", {"by_virus": False}, (4.8, 2.3)),
        ("rsv", {"mean_si": 4.8}, (4.8, 2.3)),
        ("rsv", {"mean_si": 3, "by_virus": True}, (7.5, 2.1)),
        ("rsv", {"serial_intervals": [{"start": "2020-01-01", "mean_si": 6, "sd_si": 2}]}, (6, 2)),
    ],
)
def test_each_series_has_its_serial_interval_unless_the_user_gives_one(series, options, interval):
    options = RtOptions(**options)
    assert RtOptions.model_validate_json(options.model_dump_json()) == options
    for estimate in (estimate_rt, estimate_rt_adjusted):
        rows = estimate(exponential(0.04), options, series=series)
        assert rows["median"].iloc[50] == pytest.approx(euler_lotka(0.04, *interval), rel=0.002)
    assert rows["growth_rate"].iloc[50] == pytest.approx(0.04, rel=0.01)


def test_coris_rt_keeps_the_papers_interval_through_2022():
    for start, interval in ("2021-03-01", (4.8, 2.3)), ("2022-03-01", (3.5, 2.4)):
        counts = exponential(0.04, pd.date_range(start, periods=90))
        cori, adjusted = (
            estimate(counts, series="covid")["median"].iloc[50]
            for estimate in (estimate_rt, estimate_rt_adjusted)
        )
        assert cori == pytest.approx(euler_lotka(0.04, 4.8, 2.3), rel=0.002)
        assert adjusted == pytest.approx(euler_lotka(0.04, *interval), rel=0.002)


def test_an_uncertain_serial_interval_widens_it_but_leaves_the_side_of_1():
    plain, unsure = (
        estimate_rt_adjusted(exponential(0.06), RtOptions(mean_si_error=error)).iloc[45]
        for error in (0, 1)
    )
    spread = (euler_lotka(0.06, 5.8, 2.3) - euler_lotka(0.06, 3.8, 2.3)) / 2
    assert unsure["sd"] == pytest.approx(np.hypot(spread, plain["sd"]), rel=0.1)
    assert unsure["p_above_1"] == plain["p_above_1"]


def test_weekly_counts_give_the_rt_of_midweek():
    weekly = heaped(renewed(WAVE, 200)).resample("7D").sum()
    rows, truth = estimate_rt_adjusted(weekly), WAVE[3::7, None]
    assert rows["date"].unique().tolist() == weekly.index.tolist()
    assert abs(wide(rows, "mean") - truth).mean() < 0.04
    assert ((wide(rows, "q025") <= truth) & (truth <= wide(rows, "q975"))).mean() > 0.9


def test_unknown_days_are_no_fall():
    counts = heaped(np.full(len(DATES), 80), 1)[0].astype(float)
    counts.iloc[80:110], counts.iloc[-10:] = np.nan, 0
    rows = estimate_rt_adjusted(counts, incomplete_days=10)
    runs = rows["status"][rows["status"] != rows["status"].shift()]
    assert runs.to_dict() == {0: "ok", 80: "no_data", 110: "ok", 200: "incomplete"}
    assert rows.loc[rows["status"] != "ok", ESTIMATES].isna().all(axis=None)
    assert rows["mean"].dropna().between(0.93, 1.07).all()


def test_a_small_place_borrows_and_a_large_one_does_not():
    sizes = {"none": 0, "small": 0.2, "large": 300}
    towns = pd.DataFrame(
        {name: heaped(renewed(WAVE, n), 1, seed)[0] for seed, (name, n) in enumerate(sizes.items())}
    )
    rows = estimate_rt_adjusted(towns, around=towns.sum(axis=1) + heaped(renewed(WAVE, 30), 1)[0])
    borrowed = rows.groupby("place")["borrowed"].mean()
    assert borrowed["none"] > 0.95 > borrowed["large"] + 0.8
    assert borrowed["small"] > 0.8
    assert abs(wide(rows, "mean") - WAVE[:, None]).mean(axis=0).max() < 0.04
    alone = estimate_rt_adjusted(towns)
    assert set(alone["borrowed"].dropna()) == {0}
    assert set(alone["status"][alone["place"] == "none"]) == {"too_few_cases"}


def test_nothing_is_borrowed_on_days_when_the_place_around_is_unknown():
    town = heaped(renewed(WAVE, 20), 1)[0]
    around = (town + heaped(renewed(WAVE, 400), 1, 1)[0]).where(DAY < 100)
    rows = estimate_rt_adjusted(town, around=around)
    assert rows["borrowed"][:100].min() > 0.2
    assert (rows["borrowed"][100:] == 0).all()
    assert ((rows["q025"] <= WAVE) & (rows["q975"] >= WAVE)).mean() > 0.9


def test_an_outbreak_in_a_small_town_shows_through_its_falling_region():
    outbreak = np.where(len(DAY) - 21 <= DAY, 2.0, 1.0)
    expected = renewed(outbreak, 1)
    towns = heaped(0.3 * expected / expected[0])
    region = heaped(renewed(np.full(len(DAY), 0.97), 200), 1, 1)[0]
    for _, town in towns.items():
        now = estimate_rt_adjusted(town, around=region + town).iloc[-1]
        assert now["p_above_1"] > 0.95
        assert now["borrowed"] < 0.6


@pytest.mark.parametrize(
    "counts",
    [[5], [0] * 90, [0] * 60 + [10**6] + [0] * 60, [10**9] * 50, [0] * 200 + [1, 9, 80, 700, 6000]],
)
def test_any_counts_give_a_finite_interval_or_a_reason(counts):
    rows = estimate_rt_adjusted(pd.Series(counts, DATES[: len(counts)]))
    given = rows[rows["status"] == "ok"]
    assert np.isfinite(given[ESTIMATES]).all(axis=None)
    assert ((given["q025"] <= given["median"]) & (given["median"] <= given["q975"])).all()
    assert set(rows["status"][rows["mean"].isna()]) <= {"too_few_cases"}


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (pd.Series(1, DATES[::2]), "every day or every week"),
        (pd.Series([3, -1], DATES[:2]), "-1 on 2024-01-08"),
    ],
)
def test_bad_counts_are_explained(counts, message):
    with pytest.raises(InputError, match=message):
        estimate_rt_adjusted(counts)
