from datetime import date

import pytest

from epi_pipeline.sources.inbox import source_and_release
from tests.homes import copy_built, new_home, query, release_text, run, total_cases, without_dagster

MARCH, APRIL, MAY = (f"INFLUD21-{day}.csv" for day in ("28-03-2021", "05-04-2021", "03-05-2021"))

UNFIT = {
    "shrunken": release_text(120),
    "another period": release_text(400, start=date(2021, 6, 1)),
    "cut off": release_text(400)[:-25],
    "bad rows": release_text(400).replace("/02/2021;280030", "/02/5202;280030"),
    "no onset": release_text(400).replace("DT_SIN_PRI", "DT_NOTIFIC"),
    "header only": release_text(0),
    "emptied": "",
    "an error page": "<html><body>403 Forbidden</body></html>",
}


@pytest.fixture(scope="module", autouse=True)
def _without_dagster():
    with without_dagster():
        yield


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = new_home(tmp_path_factory.mktemp("first"))
    drop(home, MARCH, release_text(300))
    return home


@pytest.fixture
def home(first, tmp_path):
    return copy_built(first, tmp_path / "home")


def drop(home, name, text):
    (home.inbox / name).write_text(text)
    return run(home, "daily_incidence")


@pytest.mark.parametrize(
    ("name", "source", "released"),
    [
        ("INFLUD21-23-03-2026.csv", "INFLUD21", date(2026, 3, 23)),
        ("old/influd21_2026-03-23 (1).csv.gz", "INFLUD21", date(2026, 3, 23)),
        ("INFLUD2021-03-05-2022.parquet", "INFLUD21", date(2022, 5, 3)),
        ("INFLUD21.csv", "INFLUD21", None),
        ("PE/INFLUD21.csv", "PE_INFLUD21", None),
        ("srag pe 20240105.dbf.zip", "srag pe", date(2024, 1, 5)),
        ("belo-horizonte-2020-2022.csv.gz", "belo-horizonte-2020-2022", None),
        ("SRAGHOSPITALIZADO1234567.zip", "SRAGHOSPITALIZADO1234567", None),
        ("a'b|c...d-31-02-2021.csv", "a_b_c_d-31-02-2021", None),
    ],
)
def test_a_name_gives_the_source_and_the_day_of_release(name, source, released):
    assert source_and_release(name) == (source, released)


def test_the_newest_release_wins_whatever_the_order_of_arrival(home):
    drop(home, MAY, release_text(320))
    assert not drop(home, APRIL, release_text(310)).refused
    assert total_cases(home) == 320
    assert query(home, "SELECT file FROM inbox_files WHERE status = 'ok'") == [(MAY,)]


def test_removing_a_release_goes_back_to_the_one_before_and_then_to_nothing(home):
    drop(home, APRIL, release_text(900))
    for name, left in ((APRIL, 300), (MARCH, 0)):
        (home.inbox / name).unlink()
        assert not run(home, "daily_incidence").refused
        assert total_cases(home) == left


@pytest.mark.parametrize("text", UNFIT.values(), ids=UNFIT)
@pytest.mark.parametrize("arrival", ["beside", "instead", "over"])
def test_an_unfit_release_is_stopped_and_the_earlier_data_stays(home, text, arrival):
    if arrival == "instead":
        (home.inbox / MARCH).unlink()
    name = MARCH if arrival == "over" else APRIL
    for report in (drop(home, name, text), run(home, "daily_incidence")):
        (message,) = report.refused
        assert f"inbox/{name}" in message
        assert not report.failed
        assert total_cases(home) == 300
    (unit,) = (unit for unit in report.current if unit.partition)
    assert [finding.check for finding in unit.receipt.failed_checks] == ["newest_release_is_in_use"]

    assert not drop(home, name, release_text(330)).refused
    assert total_cases(home) == 330


@pytest.mark.parametrize("text", UNFIT.values(), ids=UNFIT)
def test_a_first_build_stops_the_same_releases(tmp_path, text):
    home = new_home(tmp_path)
    (home.inbox / MARCH).write_text(release_text(300))
    assert drop(home, APRIL, text).refused
    assert total_cases(home) == 300


def test_accepting_lets_that_content_through_and_no_other(home, cli):
    drop(home, APRIL, UNFIT["shrunken"])
    status = cli("status", "--home", home.root).out
    assert f"{APRIL}: held back" in status
    assert "lacks 60% of the records" in status

    assert cli("accept", APRIL, "--home", home.root).status == 0
    assert not run(home, "daily_incidence").refused
    assert total_cases(home) == 120
    assert drop(home, APRIL, release_text(60)).refused
    assert cli("accept", "other.csv", "--home", home.root).status == 2


def test_other_files_are_noted_and_the_inbox_is_left_as_it_was(home):
    for name in ("LEIAME.txt", "INFLUD21-28-03-2021.csv.md5", ".hidden", f"{APRIL}.crdownload"):
        (home.inbox / name).write_text("not data")
    before = {path: path.read_bytes() for path in home.inbox.iterdir()}
    assert not run(home, "daily_incidence").refused
    noted = query(home, "SELECT file FROM inbox_files WHERE status = 'not_srag' ORDER BY 1")
    assert noted == [("INFLUD21-28-03-2021.csv.md5",), ("LEIAME.txt",)]
    assert {path: path.read_bytes() for path in home.inbox.iterdir()} == before


def test_checks_warn_of_a_missing_state_and_a_missing_year(home):
    home.settings_file.write_text('area = ["SE", "AL"]')
    (home.inbox / "INFLUD19.csv").write_text(release_text(9, date(2019, 1, 13), first_id=900))
    report = run(home, "daily_incidence", "data_coverage")
    found = {f.check: f.offence for unit in report.built for f in unit.receipt.failed_checks}
    assert 'set area = ["SE"]' in found["data_covers_the_area"]
    assert "between 2019-01-21 and 2021-01-03" in found["no_period_is_missing"]
