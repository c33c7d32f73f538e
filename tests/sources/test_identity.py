"""When rows are one record, when files are one source, and which dates a file can know of."""

import pytest

from tests.inboxes import Department, as_on, drop, steady
from tests.sources.srag.records import read, table

LATER = {"DT_SIN_PRI": "15/03/2022", "DT_DIGITA": "20/03/2022", "DT_EVOLUCA": ""}
ELSEWHERE = {"CO_MUN_RES": "355030", "CO_MUN_NOT": "355030"}


@pytest.mark.parametrize(
    ("number", "change", "people"),
    [
        ("7", {"DT_SIN_PRI": "15/03/2020"}, 1),
        ("7", {"NU_IDADE_N": "76"}, 1),
        ("7", {"CO_MUN_RES": "260960"}, 1),
        ("316158000001", {"DT_SIN_PRI": "10/03/2021", "DT_DIGITA": "21/03/2021"}, 1),
        ("7", LATER, 2),
        ("7", ELSEWHERE | {"DT_DIGITA": "21/03/2021"}, 2),
        ("316158000001", LATER | ELSEWHERE, 2),
    ],
)
def test_rows_merge_only_when_more_than_their_number_agrees(tmp_path, number, change, people):
    rows = table({"NU_NOTIFIC": number}, {"NU_NOTIFIC": number} | change)
    assert read(tmp_path, rows)[0].rows_kept == people


@pytest.mark.parametrize("year", [2021, 2071])
def test_the_future_is_judged_by_the_file_and_not_by_the_clock(tmp_path, year):
    usual = {"DT_DIGITA": f"20/03/{year}", "DT_EVOLUCA": f"25/03/{year}", "EVOLUCAO": "2"}
    rows = [usual | {"DT_SIN_PRI": f"{1 + n % 19:02}/03/{year}"} for n in range(100)]
    rows[0]["DT_SIN_PRI"], rows[1]["DT_EVOLUCA"] = f"15/03/{year + 1}", f"25/03/{year + 1}"
    _, cases, rejected = read(tmp_path, table(*rows))
    assert (len(cases), cases["death_date"].count()) == (99, 98)
    assert "future" in rejected["reason"].item()


def test_which_files_are_releases_of_one_source(cli, tmp_path):
    def year(n, uf="SE"):
        return steady(uf, f"20{n}-01-01", f"20{n}-06-30", 3)

    unnumbered = year(21).drop(columns="NU_NOTIFIC")
    files = {
        # The browser's copy is the earlier export, though it is the larger file.
        "export.csv": as_on("2020-06-30", year(20)),
        "export (1).csv": as_on("2020-06-01", year(20)).assign(NOTES="x" * 50),
        "monday.csv": as_on("2021-06-01", unnumbered),
        "friday.csv": as_on("2021-06-05", unnumbered),
        # Extracts that overlap are no releases of each other.
        "early.csv": year(22)[:-30],
        "late.csv": year(22)[40:],
        "month-31-01-2023.csv": year(23)[:90],
        "month-28-02-2023.csv": year(23)[90:180],
    }
    own = Department(cli, tmp_path, files, 'area = ["SE", "AL"]')
    own.run()
    superseded = own.query("FROM inbox_files WHERE status = 'superseded'")
    assert superseded.set_index("file")["records_left_out"].to_dict() == {
        "export (1).csv": 0,
        "monday.csv": 0,
    }
    others = len(files["export.csv"]) + len(files["friday.csv"]) + len(year(22))
    assert own.cases == others + 180

    # Another state's file under the name of one in use is no shrunken release of it.
    drop(own.home, {"early.csv": year(22, "AL")[:50]})
    own.run()
    assert own.cases == others + 180 - 40 + 50
