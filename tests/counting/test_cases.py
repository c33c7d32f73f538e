from datetime import date

import pandas as pd
import pytest

from epi_pipeline.counting import cases
from epi_pipeline.counting.reach import HAS_DEATHS
from epi_pipeline.counting.warnings import definition_gaps, overlap_warnings
from epi_pipeline.settings.ingest import CaseOptions
from epi_pipeline.sources.srag.columns import OFFICIAL_FLAGS
from epi_pipeline.store.conform import to_arrow
from epi_pipeline.store.connection import connect
from epi_pipeline.tables.incidence import DAILY_INCIDENCE
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.reference import MUNICIPALITIES
from tests.sources.srag.records import table, write


def march(day):
    return date(2021, 3, day)


RECORD = dict.fromkeys(SRAG_CASES.names) | {
    "source": "a",
    "onset_date": march(1),
    "residence_code": "261160",
    "residence_uf": "PE",
    "agent": "covid",
    "classified": True,
}


def study(connection, towns=("2611606", "2507507"), area=None):
    rows = pd.DataFrame({"municipality": towns, "area": area}).reindex(columns=MUNICIPALITIES.names)
    connection.register("municipalities", to_arrow(MUNICIPALITIES, rows))


@pytest.fixture
def database():
    """Loads records, each given as its differences from an ordinary one."""
    with connect(threads=1) as connection:
        study(connection)

        def load(*changes):
            rows = pd.DataFrame([RECORD | change for change in changes], dtype=object)
            connection.register("srag_cases", to_arrow(SRAG_CASES, rows))
            return connection

        yield load


def counted(connection, column, as_of=None, **options):
    query = cases.cases_sql(CaseOptions(**options), as_of)
    rows = connection.execute(f"SELECT {column} FROM ({query}) ORDER BY ALL").fetchall()
    return [value for (value,) in rows]


def test_cases_count_by_onset_and_deaths_by_day_of_death(database):
    connection = database(
        {"age": 60, "death_date": march(9)},
        {"age": 99, "death_date": march(1)},
        *({"age": age} for age in (4, 5, 19, 20, 59)),
        {"residence_code": "269999"},
        {"residence_code": None, "residence_uf": None},
    )
    rows = connection.sql(cases.daily_incidence_sql(CaseOptions()))
    assert rows.columns == DAILY_INCIDENCE.names
    assert rows.fetchall() == [
        ("2611606", "PE", march(1), "0-4", "covid", 1, 0),
        ("2611606", "PE", march(1), "20-59", "covid", 2, 0),
        ("2611606", "PE", march(1), "5-19", "covid", 2, 0),
        ("2611606", "PE", march(1), "60+", "covid", 2, 1),
        (None, "PE", march(1), "unknown", "covid", 1, 0),
        (None, None, march(1), "unknown", "covid", 1, 0),
        ("2611606", "PE", march(9), "60+", "covid", 0, 1),
    ]


def test_place_and_area(database):
    connection = database({"notification_code": "250750", "notification_uf": "PB"})
    assert counted(connection, "municipality", place="notification") == ["2507507"]
    study(connection, ["2507507"], "PB")
    assert counted(connection, "uf") == []
    assert counted(connection, "uf", place="notification") == ["PB"]


def test_case_definitions(database):
    connection = database(
        {"source": "a", "hospitalised": True, "cough": True, "fever": True},
        {"source": "b", "lab_confirmed": True, "sore_throat": True, "low_saturation": True},
        {"source": "c", "cough": True, "respiratory_distress": True, "fever": True},
        {"source": "d", "dyspnoea": True, "other_death_date": march(5)},
    )
    assert counted(connection, "source", hospitalised_only=True) == ["a"]
    assert counted(connection, "source", lab_confirmed_only=True) == ["b"]
    assert counted(connection, "source", symptoms="infogripe") == ["b", "c"]
    assert counted(connection, "source", symptoms="infogripe_strict") == ["c"]
    assert counted(connection, "count(death_date)") == [0]
    assert counted(connection, "count(death_date)", other_deaths=True) == [1]


@pytest.mark.parametrize("step", [1, -1])
def test_a_number_in_two_sources_counts_once_in_any_order(database, step):
    moved = {"residence_uf": "PB", "residence_code": "250750"}
    records = [
        {"source": "a", "record_id": "316158000001", "death_date": march(9), "age": 7, **moved},
        {"source": "b", "record_id": "316158000001", "age": 7},
        {"source": "c", "record_id": "2"},
        {"source": "d", "record_id": "2"},
        *[{"source": "e"}] * 2,
    ]
    connection = database(*records[::step])
    assert counted(connection, "source") == ["a", "d", "e", "e"]
    study(connection, ["2611606"], "PE")
    assert counted(connection, "source") == ["d", "e", "e"]


def test_as_of_knows_nothing_of_later_days(database):
    connection = database(
        {"source": "a", "entry_date": march(5), "death_date": march(5)},
        {"source": "b", "entry_date": march(5), "death_date": march(6)},
        {"source": "c", "entry_date": march(6)},
        {"source": "d"},
    )
    assert counted(connection, "death_date", as_of=march(5)) == [march(5), None]
    gaps = definition_gaps(connection, CaseOptions(), march(5))
    assert [(gap.source, gap.total) for gap in gaps] == [("d", True)]


def test_a_definition_that_a_source_cannot_meet_is_said(database):
    flags = dict.fromkeys(OFFICIAL_FLAGS, False)
    connection = database(
        flags,
        flags | {"source": "b", "cough": None},
        flags | {"source": "c", "fever": None},
    )
    assert definition_gaps(connection, CaseOptions()) == []
    gaps = definition_gaps(connection, CaseOptions(symptoms="infogripe_strict"))
    assert [(gap.sentence[:14], gap.total) for gap in gaps] == [
        ("b has no TOSSE", False),
        ("c has no FEBRE", True),
    ]
    gap = definition_gaps(connection, CaseOptions(place="notification"))[0]
    assert "CO_MUN_NOT" in gap.sentence


@pytest.mark.parametrize(
    ("other", "warns"),
    [
        ({}, True),
        ({"residence_code": None}, True),
        ({"record_id": "2"}, False),
        ({"onset_date": march(2)}, False),
        ({"residence_code": "260790"}, False),
    ],
)
def test_overlap_needs_the_same_days_and_places_and_no_number(database, other, warns):
    connection = database({"record_id": "1"}, {"source": "b"} | other)
    assert len(overlap_warnings(connection)) == warns


def test_deaths_with_no_date_cannot_be_counted_by_day(database):
    def has_deaths(*records):
        return database(*records).execute(f"SELECT {HAS_DEATHS} FROM srag_cases").fetchall()[0][0]

    assert has_deaths({"died": True, "death_date": march(2)}, {"died": False})
    assert not has_deaths({"died": True}, {"died": False})
    assert not has_deaths({})


def test_count_prints_the_table_and_says_the_rest_aside(cli, tmp_path):
    one = write(tmp_path / "it's [1].csv", table({"EVOLUCAO": "2"}, {"DT_SIN_PRI": "x"}))
    two = write(tmp_path / "two.csv", table({}))
    result = cli("count", one, two, one, "--place", "notification")
    assert result.out == (
        "municipality,uf,date,age_group,agent,cases,deaths\n"
        "2507507,PB,2021-03-15,60+,covid,2,0\n"
        "2507507,PB,2021-03-25,60+,covid,0,1\n"
    )
    assert "Rejected line 3" in result.err
    assert "counted twice" in result.err


@pytest.mark.parametrize(
    ("changes", "flags", "cause"),
    [
        ([{}], ["--hospitalised-only"], "has no HOSPITAL"),
        ([{"DT_DIGITA": ""}], ["--as-of", "2021-04-01"], "DT_DIGITA"),
        ([{}, *[{"DT_SIN_PRI": ""}] * 11], [], "of its rows rejected"),
    ],
)
def test_count_never_prints_a_false_zero(cli, tmp_path, changes, flags, cause):
    result = cli("count", write(tmp_path / "a.csv", table(*changes)), *flags)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
