"""Files that would be counted wrongly if they were taken as they stand."""

from datetime import date, timedelta

import pytest

from epi_pipeline.errors import InputError
from tests.sources.srag.records import read, table, write


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([{"ID_AGRAVO": "A90"}], "export of dengue, and not of SRAG: its ID_AGRAVO is A90"),
        ([{"ID_AGRAVO": "A92.0"}, {}], "chikungunya or Zika"),
        ([{"ID_AGRAVO": "A169"}], "another disease, and not of SRAG: its ID_AGRAVO is A16"),
        ([{"SOROTIPO": "2"}], "dengue or chikungunya, and not of SRAG: it has the column SOROTIPO"),
        ([{"CLASSI_FIN": code} for code in ("5", "10", "11.0")], "2 rows have CLASSI_FIN 8 or 10"),
    ],
)
def test_another_diseases_export_is_refused_as_such(cli, tmp_path, changes, cause):
    done = cli("count", write(tmp_path / "a.csv", table(*changes)))
    assert (done.status, done.out) == (2, "") and cause in done.err


def test_in_a_mixed_export_only_srag_counts(tmp_path):
    codes = ("J11", "U07.1", "B342", "A90", "")
    _, cases, rejected = read(tmp_path, table(*({"ID_AGRAVO": code} for code in codes)))
    assert len(cases) == 4 and rejected["line"].tolist() == [5]
    assert "another disease" in rejected["reason"][0]


def season(spell_onset, later="DT_DIGITA", spell_later=None, first=date(2024, 3, 1), days=122):
    """A record on each day, with a later date five days on."""
    lines = [f"DT_SIN_PRI;{later};SG_UF"]
    for day in (first + timedelta(n) for n in range(days)):
        lines.append(f"{spell_onset(day)};{(spell_later or spell_onset)(day + timedelta(5))};SE")
    return "\n".join(lines) + "\n"


def swapped(day):
    return date(day.year, day.day, day.month) if day.day <= 12 else day


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (season(swapped), "DT_DIGITA is before their onset, and 0 if"),
        (season(lambda day: f"{swapped(day):%d/%m/%Y}"), "DT_DIGITA is before"),
        (season(swapped, spell_later=str), "DT_DIGITA is before"),
        (season(swapped, "DT_EVOLUCA", first=date(2024, 1, 1), days=366), "DT_EVOLUCA is before"),
        (season(swapped, "OTHER"), "lie months from the others"),
    ],
    ids=["ISO", "day first", "only the onset", "a whole year", "no other date"],
)
def test_swapped_dates_are_refused_without_a_week_to_tell(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"{cause}.*day and month are swapped"):
        read(tmp_path, text)
    file, *_ = read(tmp_path, text, date_order="day_first")
    assert any("day and month are swapped" in note for note in file.notes)


def test_early_entries_that_no_swap_explains_are_only_noted(tmp_path):
    text = season(str, spell_later=lambda day: day - timedelta(7 * (day.day % 3 == 0)))
    file, cases, _ = read(tmp_path, text)
    assert len(cases) == 122 and any("entered before their onset" in n for n in file.notes)


def test_the_order_of_events_tells_a_month_first_file(tmp_path):
    rows = [f"03/{day:02}/2024;04/02/2024;SE" for day in range(5, 12)]
    _, cases, _ = read(tmp_path, "\n".join(["DT_SIN_PRI;DT_DIGITA;SG_UF", *rows, ""]))
    assert cases["onset_date"].tolist() == [date(2024, 3, day) for day in range(5, 12)]


def test_towns_are_placed_by_name_and_the_rest_are_counted(cli, tmp_path):
    places = [
        *(";MOJI MIRIM;SP", ";EMBU;SP", ";PARATI;RJ", ";Brasópolis;MG", ";Recife;"),
        "260960;RECIFE;PE",
        *(";IGNORADO;SP", ";IGNORADO;RJ", ";BOM JESUS;", "269999;;PE", ";;PE", "510183;;MT"),
    ]  # fmt: skip
    lines = [f"2025-03-15;{place}" for place in places] + ["no date;;IGNORADO;SP"]
    text = "\n".join(["DT_SIN_PRI;CO_MUN_RES;ID_MN_RESI;SG_UF", *lines, ""])
    done = cli("count", write(tmp_path / "a.csv", text))
    placed = ["2609600", "2611606", "3108909", "3303807", "3515004", "3530805", "5101837"]
    assert sorted(done.table["municipality"].dropna()) == placed
    assert done.table["cases"].sum() == 12
    assert (
        "Cases with no town of residence, which count only for their state or for Brazil: 5. "
        "The commonest values: IGNORADO (2), empty (1), 269999 (1), BOM JESUS (1)."
    ) in done.err


def test_among_many_values_those_that_occur_once_are_not_quoted(tmp_path):
    names = ["EXTERIOR"] * 2 + [f"RUA SEGREDO {number}" for number in range(9)]
    file, *_ = read(tmp_path, table(*({"CO_MUN_RES": "", "ID_MN_RESI": name} for name in names)))
    assert any(note.endswith("11. The commonest values: EXTERIOR (2).") for note in file.notes)
