"""What is inferred of a source's places and days."""

import pandas as pd
import pytest

from epi_pipeline.counting.loose_files import open_srag_files
from epi_pipeline.counting.reach import infer_coverage
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.places import STATES
from epi_pipeline.settings import Settings
from tests.inboxes import ARACAJU, RECIFE, as_on, steady

HALF = ("2024-01-01", "2024-06-30")
TOWNS = builtin_municipalities()


@pytest.fixture
def infer(tmp_path):
    """Each place's stretches of days, as text, from one file for each frame."""

    def call(*frames, outcome="cases", **settings):
        paths = [tmp_path / f"{n}.csv" for n in range(len(frames))]
        for path, rows in zip(paths, frames, strict=True):
            rows.to_csv(path, index=False)
        with open_srag_files(paths) as connection:
            rows = infer_coverage(connection, Settings.model_validate(settings))[1]
        rows = rows[rows["outcome"] == outcome].sort_values("first_date")
        days = rows["first_date"].astype(str).str[5:] + " " + rows["last_date"].astype(str).str[5:]
        return days.groupby(rows["place"]).agg(list).to_dict()

    return call


def towns_in(query):
    return set(TOWNS.query(query)["municipality"])


@pytest.mark.parametrize(
    ("place", "daily", "covered"),
    [
        ("MG", 0.5, {"MG"}),
        ("RR", 0.3, {"RR"}),
        (["SE", "AL"], 3, {"SE", "AL"}),
        (list(STATES), 20, set(STATES)),
        ([uf for uf in STATES if uf != "BA"], 20, set(STATES) - {"BA"}),
        (RECIFE, 0.2, {RECIFE}),
        ([RECIFE, ARACAJU], 5, {RECIFE, ARACAJU}),
        ("26003", 2, towns_in("health_region == '26003'")),
        (sorted(towns_in("uf == 'SE'") - {ARACAJU}), 5, towns_in("uf == 'SE'") - {ARACAJU}),
    ],
    ids=lambda value: str(value)[:12] if not isinstance(value, set) else "",
)
def test_the_places_are_those_exported_however_few_the_cases(infer, place, daily, covered):
    assert set(infer(steady(place, *HALF, daily))) == covered


def test_visitors_and_residents_treated_elsewhere_do_not_widen_an_export(infer):
    visitors = steady(["GO", "MG"], *HALF, 2, CO_MUN_NOT="530010")
    assert set(infer(pd.concat([steady("DF", *HALF, 8), visitors]))) == {"DF"}
    away = steady("PE", *HALF, 1, CO_MUN_RES=RECIFE[:6])
    assert set(infer(pd.concat([steady(RECIFE, *HALF, 4), away]))) == {RECIFE}


def test_a_state_whose_capital_notifies_everything_is_still_the_state(infer):
    assert set(infer(steady("RR", *HALF, 3, CO_MUN_NOT="140010"))) == {"RR"}


@pytest.mark.parametrize(("daily", "stretches"), [(30, 2), (2, 2), (0.1, 1)])
def test_a_silent_month_is_a_gap_only_where_it_is_implausible(infer, daily, stretches):
    rows = steady("SE", "2023-01-01", "2024-06-30", daily)
    april = rows["DT_SIN_PRI"].between("2024-04-01", "2024-04-30")
    assert len(infer(rows[~april])["SE"]) == stretches


def test_strays_fill_no_gap_and_stretch_no_source(infer):
    rows = steady("SE", "2024-06-01", "2024-12-15", 30)
    september = rows["DT_SIN_PRI"].dt.month == 9
    strays = pd.concat([steady("SE", "2024-01-01", "2024-05-31", 0.2), rows[september][::150]])
    assert infer(pd.concat([rows[~september], strays]))["SE"] == ["06-01 08-31", "10-01 12-15"]


def test_a_quiet_turn_of_the_year_between_two_files_is_no_gap(infer):
    files = (
        steady(RECIFE, "2023-01-01", "2023-12-05", 0.2),
        steady(RECIFE, "2024-01-20", "2024-11-30", 0.2),
    )
    (_, end), (start, _) = (days.split() for days in infer(*files)[RECIFE])
    assert pd.Timestamp(f"2024-{start}") - pd.Timestamp(f"2024-{end}") == pd.Timedelta(days=1)


def test_states_joined_in_one_file_keep_their_own_first_and_last_days(infer):
    sergipe = as_on("2024-09-28", steady("SE", "2024-01-01", "2024-09-28", 40))
    alagoas = as_on("2024-09-23", steady("AL", "2024-05-01", "2024-09-28", 40))
    found = infer(pd.concat([sergipe, alagoas]))
    assert found == {"SE": ["01-01 09-27"], "AL": ["05-01 09-23"]}


def test_deaths_are_known_once_earlier_onsets_no_longer_matter(infer):
    years = [steady("SE", f"{year}-01-01", f"{year}-12-31", 20) for year in (2023, 2024)]
    first, second = infer(*years, outcome="deaths")["SE"]
    assert "01-24" <= first[:5] <= "01-28" and second == "01-01 12-31"
    by_onset = infer(years[0], outcome="deaths", cases={"deaths_by": "onset"})
    assert by_onset["SE"] == ["01-01 12-31"]


@pytest.mark.parametrize("name", ["sinan-2010.csv", "pandas-2020-sample.csv", "excel-2022.xlsx"])
def test_real_national_files_cover_every_state_without_a_gap(shared, name):
    with open_srag_files([shared / "data/srag" / name]) as connection:
        rows = infer_coverage(connection, Settings())[1].query("outcome == 'cases'")
    assert sorted(rows["place"]) == list(STATES)


def test_belo_horizontes_real_export_covers_the_town(shared):
    with open_srag_files([shared / "data/srag/belo-horizonte-2020-2022.csv.gz"]) as connection:
        assert infer_coverage(connection, Settings())[1]["place"].tolist() == ["3106200"]
