from datetime import date

import pandas as pd
import pytest

from epi_pipeline.assets import clusters as steps
from epi_pipeline.engine.unit import units_of
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home
from epi_pipeline.tables import clusters as tables
from epi_pipeline.tables.incidence import DAILY_INCIDENCE, DATA_COVERAGE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import MUNICIPALITIES, POPULATION_BY_AGE, VARIANTS
from tests.methods.scan.towns import OUTBREAK, nearest, simulated_counts, towns
from tests.support import put, run_step

PLACES = towns()
HOT = nearest(PLACES, "2802908", 6)
GENOMES = pd.DataFrame(
    {
        "month": pd.to_datetime(["2021-01-01", "2021-02-01", "2021-02-01", "2021-03-01"]),
        "uf": ["SE", "SE", "AL", "SE"],
        "variant": ["Zeta", "Gamma", "Zeta", "Gamma"],
        "samples": [5, 9, 4, 7],
    }
)


def inputs(counts=None, has_deaths=False):
    counts = simulated_counts(PLACES, HOT) if counts is None else counts
    rows = counts.stack().rename("cases").reset_index().query("cases > 0")
    rows = rows.assign(uf=rows["municipality"].map(PLACES["uf"]), age_group="60+", agent="covid")
    span = {"source": "s", "first_onset": counts.index[0], "last_onset": counts.index[-1]}
    return {
        DAILY_INCIDENCE: rows.assign(deaths=0),
        DATA_COVERAGE: pd.DataFrame([span | {"has_deaths": has_deaths, "has_ages": True}]),
        MUNICIPALITIES: PLACES.reset_index(),
    }


def settings(end="2021-03-15", **scan):
    return Settings(
        phases={
            "summer": {"start": "2021-01-01", "end": end},
            "later": {"start": "2022-01-01", "end": "2022-03-01"},
        },
        scan={"replicates": 99, "min_cases": 5} | scan,
    )


@pytest.fixture(scope="module")
def summer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    run_step(steps.predominant_variants, folder, inputs() | {VARIANTS: GENOMES})
    return run_step(steps.clusters, folder, {}, settings(), "summer.cases")


def test_the_planted_cluster_has_its_members_days_and_variant(summer):
    (cluster,) = summer[tables.CLUSTERS].itertuples()
    assert (cluster.start_date, cluster.end_date) == (OUTBREAK[0], OUTBREAK[-1])
    assert (cluster.variant, cluster.variant_share, cluster.states) == ("Gamma", 1, "SE")
    assert cluster.centre_name == PLACES.loc[cluster.centre, "name"]
    assert list(summer[tables.CLUSTER_MEMBERS]["municipality"]) == HOT
    (scan,) = summer[tables.SCANS].itertuples()
    assert (scan.status, scan.replicates, scan.left_out, scan.clusters) == ("ok", 99, 0, 1)
    assert scan.above_cap == "2704302 2800308"
    assert "Aracaju" in summer.said[0]
    assert not summer.failed_checks


def test_the_summary_describes_the_clusters(summer):
    rows = run_step(steps.cluster_summary, summer.unit.home.root)[tables.CLUSTER_SUMMARY]
    assert rows.set_index("measure")["median"][["days", "locations"]].tolist() == [14, 6]


def test_only_a_change_inside_the_phase_reruns_it(summer):
    home, rows = summer.unit.home, inputs()[DAILY_INCIDENCE]
    put(home, DAILY_INCIDENCE, rows[rows["date"] < "2021-03-20"])
    assert not summer.unit.is_stale()
    assert not units_of(steps.clusters, home, settings(prospective={"min_cases": 9}))[0].is_stale()
    assert units_of(steps.clusters, home, settings(max_days=20))[0].is_stale()
    put(home, DAILY_INCIDENCE, rows[rows["date"] != "2021-03-10"])
    assert summer.unit.is_stale()


@pytest.mark.parametrize(
    ("partition", "chosen", "has_deaths", "status"),
    [
        ("summer.deaths", settings(), False, "no_death_data"),
        ("summer.deaths", settings(), True, "too_few_cases"),
        ("summer.cases", settings("2021-06-30"), False, "partial_period"),
        ("summer.cases", settings(age_groups=["60+"]), False, "no_population"),
        ("summer.cases", settings(age_groups=["20-59", "60+"]), False, "all_ages_population"),
    ],
)
def test_each_scan_says_what_it_could_do(tmp_path, partition, chosen, has_deaths, status):
    result = run_step(steps.clusters, tmp_path, inputs(has_deaths=has_deaths), chosen, partition)
    assert list(result[tables.SCANS]["status"]) == [status]
    assert len(result[tables.CLUSTERS]) == (status in ("partial_period", "all_ages_population"))
    assert result[tables.CLUSTERS]["variant"].isna().all()
    assert not result.failed_checks


def test_the_elderly_are_set_against_their_own_population(tmp_path):
    elderly = PLACES["population"] // 10 * (1 + 1 * PLACES.index.isin(HOT))
    given = inputs() | {MUNICIPALITIES: PLACES.assign(population_60_plus=elderly).reset_index()}
    result = run_step(steps.clusters, tmp_path, given, settings(age_groups=["60+"]), "summer.cases")
    assert result[tables.CLUSTERS].loc[0, "population"] == elderly[HOT].sum()


def by_age(cuts=(0, 5, 20, 60, 80)):
    """Half of the people in `HOT` are 60 or more, and one in twenty elsewhere."""
    old = PLACES["population"] * (0.05 + 0.45 * PLACES.index.isin(HOT))
    young, above = (PLACES["population"] - old), sum(cut >= 60 for cut in cuts)
    bands = {cut: old / above if cut >= 60 else young / (len(cuts) - above) for cut in cuts}
    rows = pd.concat(bands, names=["age_from"]).round().rename("population").reset_index()
    return {POPULATION_BY_AGE: rows.assign(year=2021)}


@pytest.mark.parametrize(
    ("ages", "options", "strata", "clusters"),
    [
        (by_age(), {}, "0 5 20 60", 0),
        (by_age((0, 15, 60)), {}, "0 60", 0),
        (by_age(), {"adjust_age": False}, None, 1),
        ({}, {}, None, 1),
        ({}, {"model": "permutation"}, None, 0),
    ],
)
def test_old_towns_are_no_cluster_once_age_is_adjusted(tmp_path, ages, options, strata, clusters):
    counts = simulated_counts(PLACES, HOT, pd.date_range("2021-01-01", "2021-03-31"))
    given = inputs(counts) | ages
    result = run_step(steps.clusters, tmp_path, given, settings(**options), "summer.cases")
    (scan,) = result[tables.SCANS].replace({float("nan"): None}).itertuples()
    assert (scan.status, scan.age_strata, scan.clusters) == ("ok", strata, clusters)


def test_standardised_expectations_follow_each_age_groups_rate(tmp_path):
    given = inputs() | by_age()
    rows = given[DAILY_INCIDENCE]
    rows["age_group"] = [("60+", "0-4", "60+", "unknown")[n % 4] for n in range(len(rows))]
    result = run_step(steps.clusters, tmp_path, given, settings(), "summer.cases")
    cases = rows[rows["date"] <= "2021-03-15"].groupby("age_group")["cases"].sum()
    people = given[POPULATION_BY_AGE].pivot(
        index="municipality", columns="age_from", values="population"
    )
    groups = {"0-4": people[0], "60+": people[60] + people[80], "unknown": people.sum(axis=1)}
    wanted = sum(cases[name] * own / own.sum() for name, own in groups.items())
    members = result[tables.CLUSTER_MEMBERS].query("cluster == 1").set_index("municipality")
    share = result[tables.CLUSTERS].loc[0, "days"] / 74
    assert list(members["expected"]) == pytest.approx(list(wanted[members.index] * share), rel=1e-3)


def test_children_are_set_against_their_own_population(tmp_path):
    given = inputs() | by_age()
    given[DAILY_INCIDENCE]["age_group"] = "0-4"
    result = run_step(steps.clusters, tmp_path, given, settings(age_groups=["0-4"]), "summer.cases")
    children = given[POPULATION_BY_AGE].query("age_from == 0")["population"].sum()
    (scan,) = result[tables.SCANS].itertuples()
    assert (scan.status, scan.population) == ("ok", pytest.approx(children, rel=1e-4))


def test_cases_that_cannot_be_placed_are_counted_and_warned_of(tmp_path):
    given = inputs()
    given[MUNICIPALITIES].loc[PLACES.index == "2704302", "latitude"] = None
    result = run_step(steps.clusters, tmp_path, given, settings(), "summer.cases")
    lost = simulated_counts(PLACES, HOT).loc[:"2021-03-15", "2704302"].sum()
    assert result[tables.SCANS].loc[0, "left_out"] == lost
    assert list(result.failed_checks) == ["nearly_every_case_is_scanned"]


def test_the_checks_catch_tables_that_disagree(summer):
    with summer.unit.open() as (build, _):
        members = summer[tables.CLUSTER_MEMBERS]
        build.connection.register("clusters", summer[tables.CLUSTERS])
        build.connection.register("cluster_members", pd.concat([members, members[:1]]))
        assert steps.no_municipality_is_in_two_clusters.find(build) == HOT[0]
        assert steps.clusters_are_the_sum_of_their_members.find(build) == "Clusters 1"


def test_every_step_runs_on_an_empty_home(tmp_path):
    assert run_step(steps.predominant_variants, tmp_path)[tables.VARIANT_REACH].empty
    scans = run_step(steps.clusters, tmp_path, partition="phase_1.cases")[tables.SCANS]
    active = run_step(steps.active_clusters, tmp_path)[tables.ACTIVE_SCANS]
    assert [*scans["status"], *active["status"]] == ["outside_data"] * 6
    assert run_step(steps.cluster_summary, tmp_path)[tables.CLUSTER_SUMMARY].empty


def test_phases_follow_the_variants_on_request(tmp_path):
    home, chosen = Home(tmp_path).prepare(), settings(phases_from_variants=True, outcomes=["cases"])
    assert list(steps.PHASE_SCANS.members(home, chosen)) == ["summer.cases", "later.cases"]
    put(home, VARIANTS, GENOMES)
    members = steps.PHASE_SCANS.members(home, chosen)
    assert {key: str(scan.period) for key, scan in members.items()} == {
        "Zeta.cases": "2021-01-01 to 2021-02-28",
        "Gamma.cases": "2021-02-01 to 2021-03-31",
    }


def active(folder, counts, **options):
    complete = {"place": "BR", "series": "srag", "last_complete_date": date(2021, 2, 23)}
    given = inputs(counts) | {DATA_COMPLETENESS: pd.DataFrame([complete])}
    chosen = settings(prospective={"replicates": 99, "baseline": "population"} | options)
    return run_step(steps.active_clusters, folder, given, chosen)


def test_the_prospective_scan_ends_on_the_last_complete_day(tmp_path):
    result = active(tmp_path, None, outcomes=["cases", "deaths"])
    (cluster,) = result[tables.ACTIVE_CLUSTERS].itertuples()
    assert (cluster.start_date, cluster.end_date) == (OUTBREAK[0], OUTBREAK[-1])
    assert cluster.recurrence_days > 1000
    assert list(result[tables.ACTIVE_CLUSTER_MEMBERS]["municipality"]) == HOT
    assert list(result[tables.ACTIVE_SCANS]["status"]) == ["ok", "outside_data"]


def test_the_time_adjustment_sees_through_a_shared_delay(tmp_path):
    days = pd.date_range("2021-03-18", "2021-03-31")
    counts = simulated_counts(PLACES, HOT, days)
    counts.loc[days] = simulated_counts(PLACES, HOT, days, risk=2e-6).loc[days]
    result = active(tmp_path, counts, ends="last_day")
    (cluster,) = result[tables.ACTIVE_CLUSTERS].itertuples()
    assert cluster.end_date == days[-1]
    assert "2802908" in list(result[tables.ACTIVE_CLUSTER_MEMBERS]["municipality"])


@pytest.mark.parametrize(("baseline", "clusters"), [("population", 1), ("own_cases", 0)])
def test_a_place_that_is_always_high_is_no_news_against_its_own_cases(tmp_path, baseline, clusters):
    counts = simulated_counts(PLACES, HOT, pd.date_range("2021-01-01", "2021-03-31"))
    assert len(active(tmp_path, counts, baseline=baseline)[tables.ACTIVE_CLUSTERS]) == clusters
