"""The early warning, from simulated records of Sergipe and Alagoas to its tables."""

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.assets import clusters as steps
from epi_pipeline.settings import Settings
from epi_pipeline.settings.scan import ProspectiveOptions
from epi_pipeline.tables.clusters import (
    ACTIVE_CLUSTER_MEMBERS,
    ACTIVE_CLUSTERS,
    ACTIVE_SCANS,
    CLUSTER_HISTORY,
)
from epi_pipeline.tables.incidence import DATA_COVERAGE
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.reference import MUNICIPALITIES
from tests.methods.scan.towns import towns
from tests.support import run_step

PLACES = towns()
ARAPIRACA, ARACAJU, LAGARTO, MACEIO = "2700300", "2800308", "2803500", "2704302"
LAST = pd.Timestamp("2024-06-03")
DAYS = pd.date_range(end=LAST, periods=500)


def records(times=(), delays=None, seed=0, background=1):
    """Cases at 3 in 1,000 a year, entered about a week later.

    `times` has a town, how many times its usual cases it has, and from and to how many days ago.
    """
    random = np.random.default_rng(seed)
    risk = np.full((len(DAYS), len(PLACES)), float(background))
    for town, factor, first, last in times:
        risk[len(DAYS) - first : len(DAYS) - last, PLACES.index.get_loc(town)] = factor
    counts = random.poisson(risk * PLACES["population"].to_numpy(float) * 3e-3 / 365)
    day, place = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(PLACES))
    town = PLACES.index[place]
    mean = town.map(lambda code: (delays or {}).get(code, 8)).to_numpy()
    delay = pd.to_timedelta(random.gamma(2, mean / 2).astype(int), unit="D")
    rows = {"residence_code": town.str[:6], "residence_uf": PLACES["uf"].to_numpy()[place]}
    rows |= {"onset_date": DAYS[day], "entry_date": DAYS[day] + delay}
    ages = random.choice([1, 30, 70], len(day))
    return pd.DataFrame(rows).assign(source="s", age=ages, agent="unknown")


def warn(folder, rows, last=LAST, places=PLACES, **options):
    rows = rows[~(rows["entry_date"] > last) & (rows["onset_date"] <= last)]
    span = {"first_onset": rows["onset_date"].min(), "last_onset": last, "has_deaths": False}
    given = {
        SRAG_CASES: rows,
        DATA_COVERAGE: pd.DataFrame([span | {"source": "s", "has_ages": True}]),
        MUNICIPALITIES: places.reset_index(),
    }
    options = {"replicates": 127, "history_weeks": 1} | options
    result = run_step(steps.active_clusters, folder, given, Settings(scan={"prospective": options}))
    assert not result.failed_checks
    return result


def flagged(result):
    return set(result[ACTIVE_CLUSTER_MEMBERS]["municipality"])


def test_a_new_outbreak_signals_and_a_town_that_is_always_high_does_not(tmp_path):
    result = warn(tmp_path, records([(ARAPIRACA, 5, 12, 0), (LAGARTO, 6, 500, 0)]))
    signal = result[ACTIVE_CLUSTERS].query("series == 'srag'").squeeze()
    assert (signal.state, signal.first_seen, signal.end_date) == ("new", LAST, LAST)
    assert signal.signal == f"2024-06-03_{ARAPIRACA}"
    assert signal.p_value <= signal.p_adjusted == pytest.approx(1 / signal.recurrence_days)
    assert 3 < signal.observed_over_expected < 7
    assert sum(int(part.split(":")[1]) for part in signal.ages.split()) == signal.observed
    assert LAGARTO not in flagged(result)
    scans = result[ACTIVE_SCANS].set_index("series")
    assert scans.loc[["srag", "under_5", "rsv"], "status"].tolist() == ["ok", "ok", "too_few_cases"]
    assert (LAST - scans.loc["srag", "start_date"]).days == 364
    assert scans.loc["srag", "overdispersion"] == 1


def test_a_city_above_the_cap_signals_alone(tmp_path):
    assert flagged(warn(tmp_path, records([(MACEIO, 3, 12, 0)]), series=["srag"])) == {MACEIO}


def test_a_virus_in_infants_signals_in_its_own_series(tmp_path):
    usual, extra = records(), records([(ARAPIRACA, 1.2, 14, 0)], seed=1, background=0)
    usual.loc[usual.index % 20 == 0, "agent"] = "rsv"
    rows = pd.concat([usual, extra.assign(age=0, agent="rsv", has_rsv=True)])
    found = warn(tmp_path, rows)[ACTIVE_CLUSTERS].set_index("series")
    assert "srag" not in found.index
    assert found.loc["rsv", "ages"].startswith("0-1:")
    assert found.loc["rsv", "viruses"].startswith("rsv:")


def test_a_city_that_types_sooner_than_the_rest_is_no_signal(tmp_path):
    delays = dict.fromkeys(PLACES.index, 16) | {ARACAJU: 1}
    assert not flagged(warn(tmp_path, records(delays=delays)))


def test_a_backlog_is_no_signal_unless_it_holds_an_outbreak(tmp_path):
    for times, wanted in ((1, set()), (4, {ARACAJU})):
        rows = records([(ARACAJU, times, 14, 0)], dict.fromkeys(PLACES.index, 16))
        held = rows["residence_code"].eq(ARACAJU[:6]) & (rows["entry_date"] > DAYS[-45])
        rows.loc[held, "entry_date"] = LAST
        assert flagged(warn(tmp_path / str(times), rows, series=["srag"])) == wanted


def test_a_place_that_only_falls_later_than_the_rest_is_no_signal(tmp_path):
    falling = [(town, 0.2, 25, 0) for town in PLACES.index if town != ARACAJU]
    assert not flagged(warn(tmp_path, records(falling)))


def test_a_wave_over_a_whole_state_hides_only_what_is_no_worse_than_it(tmp_path):
    wave = [(town, 2.5, 25, 0) for town in PLACES.query("uf == 'SE'").index]
    result = warn(tmp_path, records([*wave, (LAGARTO, 15, 25, 0)]), series=["srag"])
    assert [signal[-7:] for signal in result[ACTIVE_CLUSTERS]["signal"]] == [LAGARTO]


def test_overdispersion_is_measured_and_keeps_noise_off_the_list(tmp_path):
    random = np.random.default_rng(0)
    noise = [
        (town, random.gamma(2, 0.5), ago, ago - 7)
        for town in PLACES.index
        for ago in range(497, 0, -7)
    ]
    result = warn(tmp_path, records(noise), series=["srag"], history_weeks=12, alpha=0.05)
    assert result[ACTIVE_SCANS].loc[0, "overdispersion"] > 3
    assert result[CLUSTER_HISTORY]["signal"].nunique() <= 2


@pytest.fixture(scope="module")
def passing():
    return records([(ARAPIRACA, 6, 80, 45)])


def test_a_signal_is_followed_from_new_to_ended(tmp_path, passing):
    history = warn(tmp_path, passing, series=["srag"], history_weeks=12)[CLUSTER_HISTORY]
    assert history["signal"].nunique() == history["first_seen"].nunique() == 1
    assert list(dict.fromkeys(history["state"])) == ["new", "growing", "ongoing", "ended"]
    assert history["first_seen"][0] == history["scan_date"][0] <= DAYS[-80 + 14]
    assert set(history["scan_date"].dt.day_name()) == {"Saturday"}
    assert history["members"].str.contains(ARAPIRACA).all()


def test_the_history_is_the_same_whenever_and_however_far_back_it_is_built(tmp_path, passing):
    saturday, options = pd.Timestamp("2024-04-20"), {"series": ["srag"]}
    then = warn(tmp_path / "then", passing, saturday, **options)[CLUSTER_HISTORY]
    now = warn(tmp_path / "now", passing, history_weeks=12, **options)[CLUSTER_HISTORY]
    assert len(then) == 2
    assert then["first_seen"][0] < then["scan_date"][0]
    same_days = now[now["scan_date"].isin(then["scan_date"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(then, same_days)


@pytest.mark.parametrize(
    ("change", "places", "status"),
    [
        (lambda rows: rows.assign(entry_date=pd.NaT), PLACES, "no_entry_dates"),
        (lambda rows: rows[rows["onset_date"] > DAYS[-50]], PLACES, "short_baseline"),
        (lambda rows: rows, PLACES.loc[[ARAPIRACA]], "single_place"),
    ],
)
def test_it_says_what_it_could_not_do(tmp_path, change, places, status):
    result = warn(tmp_path, change(records([(ARAPIRACA, 5, 12, 0)])), places=places)
    assert result[ACTIVE_SCANS].set_index("series").loc["srag", "status"] == status
    assert (ARAPIRACA in flagged(result)) == (status == "no_entry_dates")


def test_the_series_share_the_false_signals():
    options = ProspectiveOptions(outcomes=["cases", "deaths"])
    assert 2 * sum(map(options.share_of, options.series)) == pytest.approx(1)
    assert ProspectiveOptions(series=["rsv"]).share_of("rsv") == 1


@pytest.mark.parametrize(
    "given", [{"baseline": "own_cases"}, {"adjust_time": False}, {"ends": "last_complete_day"}]
)
def test_the_settings_of_a_plain_scan_keep_their_defaults(given):
    options = ProspectiveOptions(**given)
    assert not options.is_warning
    assert (options.model, options.series, options.study_days) == ("poisson", ("srag",), 182)
    assert options.ends == "last_complete_day"
    assert ProspectiveOptions(**options.model_dump()) == options
