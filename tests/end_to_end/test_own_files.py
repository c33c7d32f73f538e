"""The files that a state or a town really has give right totals, and unknown is never zero."""

from functools import partial

import pandas as pd
import pytest

from tests.inboxes import OLINDA, RECIFE, Department, as_on, drop, steady

BOTH = 'area = ["SE", "AL"]'


@pytest.fixture
def department(cli, tmp_path):
    return partial(Department, cli, tmp_path)


def rt_of(own, place):
    return own.query(f"FROM rt WHERE place = '{place}' AND series = 'srag'").set_index("date")


def weeks_of(own, place):
    rows = own.query(f"FROM weekly_incidence WHERE place = '{place}' AND series = 'srag'")
    return rows.set_index("week_start").sort_index()


def test_a_removed_year_and_a_corrected_onset_leave_no_ghost(department):
    old, right = (steady("SE", f"{year}-03-01", f"{year}-07-31", 3) for year in (2023, 2024))
    wrong = right.copy()
    wrong.loc[0, "DT_SIN_PRI"] = pd.Timestamp("2024-01-15")
    own = department({"INFLUD23.csv": old, "INFLUD24-05-08-2024.csv": wrong}, 'area = ["SE"]')
    own.run()
    assert own.cases == len(old) + len(right)
    (own.home.inbox / "INFLUD23.csv").unlink()
    drop(own.home, {"INFLUD24-12-08-2024.csv": right})
    assert "passed over" not in own.run()
    assert own.cases == len(right)
    assert own.query("FROM daily_incidence WHERE date < '2024-03-01'").empty


def test_files_of_one_name_that_share_no_record_all_count(department):
    names = ["SE/INFLUD24-01-07-2024.csv", "AL/INFLUD24-01-07-2024.csv", "a.csv", "a (1).csv"]
    periods = [("2024-01-01", "2024-03-31")] * 2 + [("2023-01-01", "2023-03-31")] * 2
    files = {
        name: steady(uf, *period, 3)
        for name, uf, period in zip(names, ["SE", "AL"] * 2, periods, strict=True)
    }
    own = department(files, BOTH)
    own.run()
    assert own.cases == sum(map(len, files.values()))
    sources = own.query("SELECT source FROM inbox_files WHERE status = 'ok'")["source"]
    assert set(sources) == {"SE_INFLUD24", "AL_INFLUD24", "a", "a _1_"}


def test_a_later_export_under_another_name_replaces_the_earlier_and_its_losses_are_told(department):
    rows = steady("SE", "2024-01-01", "2024-06-30", 3)
    earlier, later = as_on("2024-06-01", rows), as_on("2024-06-30", rows).drop([40, 90, 140])
    own = department({"SRAG9876.csv": earlier, "SRAG1234.csv": later}, 'area = ["SE"]')
    told = "inbox/SRAG9876.csv is passed over for SRAG1234.csv, but 3 of its records"
    assert told in own.run()
    assert own.cases == len(later)
    assert told in own.run() and told in own.status()


def test_equal_numbers_in_other_towns_and_years_are_other_people(department):
    parts = [
        steady("SE", "2023-02-01", "2023-05-31", 2),
        steady("AL", "2024-02-01", "2024-05-31", 2),
    ]
    both = pd.concat(part.assign(NU_NOTIFIC=range(1, len(part) + 1)) for part in parts)
    own = department({"joined.csv": pd.concat([both, both.head(5)])}, BOTH)
    own.run("trends")
    ends = own.query("FROM trends WHERE series = 'srag' AND weeks = 6").set_index("place")
    assert ends["end_date"][["SE", "AL"]].dt.year.tolist() == [2023, 2024]
    assert ends.at["BR", "status"] == "partial_coverage"
    assert own.cases == len(both)
    fates = own.query("FROM record_counts").set_index("fate")["records"]
    assert fates[fates > 0].to_dict() == {"repeat": 5, "counted": len(both)}


@pytest.fixture(scope="module")
def recife():
    """The town's export, in which a fifth of the patients live next door."""
    rows = [steady(town, "2024-01-01", "2024-09-30", n) for town, n in ((RECIFE, 8), (OLINDA, 2))]
    around = steady("PE", "2024-01-01", "2024-09-30", 1)
    return as_on("2024-09-30", pd.concat([*rows, around]).assign(CO_MUN_NOT=RECIFE[:6]))


def test_a_towns_export_speaks_for_that_town_alone(department, recife):
    own = department({"recife.csv": recife}, 'area = ["PE", "PB"]')
    said = own.run("rt", "trends", "weekly_incidence", "active_clusters")
    assert f"recife covers Recife ({RECIFE}): cases 2024-01-01 to" in said
    assert "such as visitors" in said and own.cases == len(recife)
    assert set(own.query("FROM place_coverage")["place"]) == {RECIFE}
    assert own.query("FROM active_clusters").empty
    for estimated in (
        "rt WHERE mean",
        "trends WHERE trend",
        "weekly_incidence WHERE cases_per_100k",
    ):
        assert set(own.query(f"FROM {estimated} IS NOT NULL")["place"]) == {RECIFE}
    for total in ("BR", "PE"):
        assert set(rt_of(own, total)["status"]) == {"partial_coverage"}
    assert set(weeks_of(own, OLINDA)["status"]) == {"no_data"}


def test_a_town_as_the_area_gets_its_own_results_and_counts_visitors_apart(department, recife):
    own = department({"recife.csv": recife}, 'area = "Recife"')
    residents = (recife["CO_MUN_RES"] == RECIFE[:6]).sum()
    said = own.run("rt", "weekly_incidence")
    assert f"{len(recife) - residents:,} records are of places outside the study area" in said
    assert own.cases == residents
    assert rt_of(own, RECIFE).query("status == 'ok'")["mean"].mean() == pytest.approx(1, abs=0.05)
    for table in ("rt", "nowcast", "weekly_incidence"):
        assert set(own.query(f"FROM {table}")["place"].dropna()) == {"BR", RECIFE}


def test_what_the_user_states_replaces_what_was_inferred(department, recife):
    stated = '[coverage.recife]\nplaces = ["Recife", 2609600]\nstart = 2023-12-01\n[coverage.other]'
    own = department({"recife.csv": recife}, f'area = ["PE"]\n{stated}')
    assert "'other', which is no source" in own.run()
    rows = own.query("FROM place_coverage WHERE outcome = 'cases' ORDER BY place")
    assert rows["place"].tolist() == [OLINDA, RECIFE]
    assert set(rows["basis"]) == {"stated"}
    assert set(rows["first_date"]) == {pd.Timestamp("2023-12-01")}


def test_a_state_that_starts_late_or_was_exported_sooner_moves_no_total(department):
    files = {
        "sergipe.csv": as_on("2024-09-28", steady("SE", "2024-01-01", "2024-09-28", 40)),
        "alagoas.csv": as_on("2024-09-23", steady("AL", "2024-05-01", "2024-09-28", 40)),
    }
    own = department(files, BOTH)
    own.run("rt", "trends", "weekly_incidence")
    total = rt_of(own, "BR")
    assert set(total["status"][:"2024-04-30"]) == {"partial_coverage"}
    assert total["mean"].dropna().between(0.8, 1.2).all() and total["mean"].count() > 120
    assert weeks_of(own, "BR")["cases_per_100k"][:"2024-04-28"].isna().all()
    known_on = own.query("FROM data_completeness WHERE series = 'srag'").set_index("place")[
        "known_on"
    ]
    assert known_on[["AL", "SE"]].dt.day.tolist() == [23, 28]
    newest = own.query("FROM nowcast WHERE series = 'srag' AND week_start = '2024-09-15'")
    estimates = newest.set_index("place")["estimate"]
    assert estimates[["AL", "SE", "BR"]].tolist() == pytest.approx([280, 280, 560], rel=0.15)
    trends = own.query("FROM trends WHERE series = 'srag' AND place IN ('AL', 'BR')")
    assert set(trends["status"]) == {"ok"} and "falling" not in set(trends["trend"])


def test_a_week_whose_last_days_have_no_case_yet_still_has_a_trend(department):
    rows = as_on("2024-09-30", steady("SE", "2024-01-01", "2024-09-27", 4))
    own = department({"export.csv": rows}, 'area = ["SE"]')
    own.run("trends")
    trends = own.query("FROM trends WHERE series = 'srag' AND place = 'SE'")
    assert set(trends["status"]) == {"ok"} and trends["trend"].notna().all()
    assert set(trends["end_date"]) == {pd.Timestamp("2024-09-28")}


def test_a_missing_month_a_mistyped_year_and_the_first_deaths_are_not_zeros(department):
    first, second = (
        steady("SE", "2024-01-01", "2024-03-31", 60),
        steady("SE", "2024-05-01", "2024-09-30", 60),
    )
    first.loc[3000, "DT_SIN_PRI"] -= pd.DateOffset(years=1)
    own = department({"first.csv": first, "second.csv": second}, 'area = ["SE"]')
    said = own.run("rt", "weekly_incidence")
    assert "No source covers the days between 2024-03-31 and 2024-05-01 in SE" in said
    assert "outside the days that the files cover, on 2023-02-" in said
    assert own.cases == len(first) + len(second)
    rt, weeks = rt_of(own, "SE"), weeks_of(own, "SE")
    assert rt.index[0] > pd.Timestamp("2024-01-01")
    assert set(rt["status"]["2024-04-01":"2024-04-30"]) == {"no_data"}
    assert rt["mean"].dropna().between(0.8, 1.2).all()
    assert weeks["status"].iloc[0] == "no_data"
    assert set(weeks["status"]["2024-01-07":"2024-01-21"]) == {"deaths_incomplete"}
    assert weeks.query("status == 'ok'")["deaths"].between(20, 65).all()


def test_counts_that_do_not_reconcile_are_not_stored(department, monkeypatch):
    rows = steady("SE", "2024-01-01", "2024-03-31", 3)
    own = department({"a.csv": rows.head(200)}, 'area = ["SE"]')
    own.run()
    drop(own.home, {"a.csv": rows})
    from epi_pipeline.assets import incidence

    counted = incidence.daily_incidence_sql
    monkeypatch.setattr(
        incidence, "daily_incidence_sql", lambda *a: f"FROM ({counted(*a)}) OFFSET 1"
    )
    result = own.cli("run", "--home", own.home.root, "--select", "nowcast")
    assert result.status != 0 and "every_row_is_accounted_for" in result.err
    assert own.cases == 200
    assert own.query("FROM data_completeness").empty
