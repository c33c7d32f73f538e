import csv
import gzip
import io
from datetime import date, datetime, timedelta
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epi_pipeline.errors import InputError
from epi_pipeline.settings.ingest import IngestOptions
from epi_pipeline.sources.srag import is_srag_file, read_srag
from epi_pipeline.tables.ingest import REJECTED_ROWS, SRAG_CASES
from tests.sources.srag.records import read, table, write
from tests.sources.tabular.writers import csv_text, dbf_bytes, xlsx_bytes, zip_bytes

REAL_FILES = [
    *("official-2021-head.csv", "unquoted-2020-head.csv", "pandas-2020-sample.csv"),
    *("excel-2022.xlsx", "maternal-2021-2022.csv", "belo-horizonte-2020-2022.csv.gz"),
    *("closed-covid-2021q1.csv.gz", "sinan-2010.csv"),
]


@pytest.mark.parametrize("name", REAL_FILES)
def test_real_files_give_their_totals(shared, tmp_path, name):
    expected = pd.read_csv(shared / "expected/srag_files.csv", index_col="file")
    assert set(expected.index) == set(REAL_FILES)
    file = read_srag(shared / "data/srag" / name, tmp_path, IngestOptions(), source="s")
    cases = pd.read_parquet(file.cases)
    covid = cases[cases["agent"] == "covid"]
    assert {
        "rows": len(cases),
        "first_onset": str(cases["onset_date"].min()),
        "last_onset": str(cases["onset_date"].max()),
        "covid": len(covid),
        "covid_deaths": covid["died"].sum(),
        "covid_deaths_dated": covid["death_date"].count(),
        "aged_60_plus": (cases["age"] >= 60).sum(),
        "federal_district_residents": (cases["residence_code"] == "530010").sum(),
    } == expected.loc[name].to_dict()
    assert (file.rows_rejected, file.cut_off) == (0, False)


def test_the_real_file_with_no_onset_is_refused_in_a_sentence(shared, cli):
    path = shared / "data/srag/no-onset-latin1-2019.csv"
    result = cli("count", path)
    assert is_srag_file(path)
    assert not is_srag_file(shared / "data/srag/columns-2025.txt")
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith(f"{path} has no DT_SIN_PRI column")


def test_results_have_the_declared_columns(tmp_path):
    for content in (table({}, {"DT_SIN_PRI": ""}), "DT_SIN_PRI;SG_UF\n"):
        file, _, _ = read(tmp_path, content)
        for path, declared in ((file.cases, SRAG_CASES), (file.rejected, REJECTED_ROWS)):
            schema = pq.read_schema(path)
            assert (schema.names, schema.types) == (declared.names, declared.arrow_schema.types)


def test_typed_formats_give_the_records_of_the_csv(tmp_path):
    names, *rows = table({"NU_NOTIFIC": "316158000001", "EVOLUCAO": "2"}, {"CLASSI_FIN": ""})

    def typed(day, number):
        def cell(name, text):
            if name.startswith("DT_"):
                return day(datetime.strptime(text, "%d/%m/%Y"))
            return number(text) if text.isdigit() else text or None

        return [list(map(cell, names, row)) for row in rows]

    columns = zip(*typed(lambda day: day, Decimal), strict=True)
    pq.write_table(pa.table(list(map(list, columns)), names), parquet := io.BytesIO())
    dbf = [[cell or "" for cell in row] for row in typed(lambda day: f"{day:%Y%m%d}", str)]
    wanted = read(tmp_path, [names, *rows])[1]
    assert wanted["death_date"].tolist() == [date(2021, 3, 25), None]
    for content in (
        parquet.getvalue(),
        zip_bytes({"SRAG.dbf": dbf_bytes([names, *dbf])}),
        xlsx_bytes(a=[names, *typed(lambda day: day, float)]),
    ):
        assert read(tmp_path, content)[1].equals(wanted)


@settings(max_examples=15)
@given(
    records=st.lists(
        st.tuples(st.integers(0, 900), st.sampled_from([261160, 355030]), st.integers(0, 99)),
        max_size=8,
    ),
    day=st.sampled_from(["%d/%m/%Y", "%m/%d/%y", "%Y-%m-%dT00:00:00.000Z", "%d-%b-%Y"]),
    number=st.sampled_from(["{}", "{}.0", "{},00", " {:,} "]),
    missing=st.sampled_from(["", "NA", "nan", "NULL"]),
    case=st.sampled_from([str.upper, str.lower]),
    separator=st.sampled_from(";,\t"),
    encoding=st.sampled_from(["utf-8-sig", "cp1252", "utf-16"]),
)
def test_a_resaved_file_gives_the_same_records(
    tmp_path_factory, records, day, number, missing, case, separator, encoding
):
    records = [(date(2020, 1, 31) + timedelta(n), *rest) for n, *rest in [(0, 261160, 1), *records]]
    header = list(map(case, ["x", "DT_SIN_PRI", "CO_MUN_RES", "NU_IDADE_N", "TP_IDADE", "SG_UF"]))
    rows = [
        ['Ç; "a",\nb', onset.strftime(day), *map(number.format, [code, age, 3]), missing]
        for onset, code, age in records
    ]
    text = csv_text([["Relatório"], header, *rows, []], separator, "\r\n")
    _, cases, rejected = read(tmp_path_factory.getbasetemp(), text.encode(encoding))
    found = zip(cases["onset_date"], map(int, cases["residence_code"]), cases["age"], strict=True)
    assert list(found) == records
    assert rejected.empty


def test_each_rejection_has_its_line_and_reason_and_nothing_personal(tmp_path):
    onsets = ["", "MARIA SEGREDO", "31/12/2008", "15/03/2102", "15/03/222", "01/01/2009"]
    text = csv_text(table({"OUTRO_DES": "SEGREDO\nSEGREDO"}, *({"DT_SIN_PRI": d} for d in onsets)))
    file, cases, rejected = read(tmp_path, "Title\n" + text + "\nMARIA SEGREDO;17/06/1953\n")
    assert rejected["line"].tolist() == [5, 6, 7, 8, 9, 12]
    causes = ["empty", "no date", "before 2009", "future", "before 2009", "has 2 fields"]
    assert all(cause in reason for cause, reason in zip(causes, rejected["reason"], strict=True))
    assert (file.rows_read, file.rejected_share, file.cut_off) == (8, 0.75, False)
    everything = f"{file.notes}{cases.to_csv()}{rejected.to_csv()}"
    assert "SEGREDO" not in everything
    assert "1953" not in everything


FIELDS = [
    ({"EVOLUCAO": "2"}, {"died": True, "death_date": date(2021, 3, 25)}),
    ({"EVOLUCAO": "2", "DT_EVOLUCA": "25/03/5202"}, {"died": True, "death_date": None}),
    ({"EVOLUCAO": "2", "DT_EVOLUCA": "14/03/2021"}, {"died": True, "death_date": None}),
    ({"EVOLUCAO": "3"}, {"died": False, "death_date": None, "other_death_date": date(2021, 3, 25)}),
    ({"EVOLUCAO": "Óbito", "CLASSI_FIN": "1 - Influenza"}, {"died": True, "agent": "influenza"}),
    ({"DT_DIGITA": "14/03/2021"}, {"entry_date": date(2021, 3, 15)}),
    ({"DT_DIGITA": "never"}, {"entry_date": None}),
    ({"NU_IDADE_N": "-9"}, {"age": None}),
    ({"NU_IDADE_N": "136"}, {"age": None}),
    ({"NU_IDADE_N": "11", "TP_IDADE": "2"}, {"age": 0}),
    ({"NU_IDADE_N": "70", "TP_IDADE": "1"}, {"age": 0}),
    ({"NU_IDADE_N": "8", "TP_IDADE": ""}, {"age": None}),
    ({"NU_IDADE_N": "80", "TP_IDADE": ""}, {"age": 80}),
    ({"NU_IDADE_N": "8", "TP_IDADE": "", "COD_IDADE": "2008"}, {"age": 0}),
    ({"NU_IDADE_N": "", "COD_IDADE": "3080"}, {"age": 80}),
    ({"CO_MUN_RES": "539934"}, {"residence_code": "530010", "residence_uf": "DF"}),
    ({"CO_MUN_RES": "3550308"}, {"residence_code": "355030", "residence_uf": "SP"}),
    ({"CO_MUN_RES": "230000"}, {"residence_code": None, "residence_uf": "CE"}),
    ({"CO_MUN_RES": "0"}, {"residence_code": None, "residence_uf": "PE"}),
    ({"CO_MUN_RES": "", "SG_UF": "Paraná"}, {"residence_uf": "PR"}),
    ({"CO_MUN_RES": "", "SG_UF": ""}, {"residence_uf": None, "notification_uf": "PB"}),
    ({"PCR_VSR": "1"}, {"agent": "covid"}),
    ({"CLASSI_FIN": "2", "PCR_VSR": "TRUE"}, {"agent": "rsv"}),
    ({"CLASSI_FIN": "", "AN_VSR": "1.0"}, {"agent": "rsv", "classified": True}),
    ({"CLASSI_FIN": "3"}, {"agent": "other"}),
    ({"CLASSI_FIN": "4"}, {"agent": "unknown", "classified": True}),
    ({"CLASSI_FIN": ""}, {"agent": "unknown", "classified": False}),
    ({"CLASSI_FIN": "55"}, {"agent": "unknown"}),
    ({"HOSPITAL": "1", "CRITERIO": "3"}, {"hospitalised": True, "lab_confirmed": False}),
    ({"HOSPITAL": "9"}, {"hospitalised": False, "fever": None}),
    ({"NU_NOTIFIC": "0316158000001.0"}, {"record_id": "316158000001"}),
    ({"NU_NOTIFIC": "3.16158000002e+11"}, {"record_id": "316158000002"}),
    ({"NU_NOTIFIC": "3,16158E+11"}, {"record_id": None}),
]


def test_each_field_is_cleaned_and_a_bad_one_does_not_lose_the_case(tmp_path):
    file, cases, _ = read(tmp_path, table(*(change for change, _ in FIELDS)))
    for (change, wanted), record in zip(FIELDS, cases.to_dict("records"), strict=True):
        assert {name: record[name] for name in wanted} == wanted, change
    notes = " ".join(file.notes)
    assert "count on no day: 2." in notes
    assert "age unknown: 3." in notes
    assert "CO_MUN_RES 1, CLASSI_FIN 1" in notes


def test_sinan_has_its_own_codes(tmp_path):
    _, cases, _ = read(
        tmp_path,
        "NU_NOTIFIC;DT_SIN_PRI;ID_MUNICIP;ID_MN_RESI;SG_UF;NU_IDADE_N;CLASSI_FIN;RES_VSR;"
        "EVOLUCAO;DT_OBITO\n"
        "0000001;15/03/2010;261160;260790;26;4036;1;;2;20/03/2010\n"
        "0000001;15/03/2010;355030;;35;3011;3;;4;20/03/2010\n"
        "0000002;15/03/2015;261160;539901;53;2020;3;;1;20/03/2015\n"
        "0000003;15/03/2015;261160;261160;26;1005;2;1;9;\n",
    )
    assert cases["age"].tolist() == [36, 0, 0, 0]
    assert cases["agent"].tolist() == ["influenza", "unknown", "other", "rsv"]
    assert cases["residence_code"].tolist() == ["260790", None, "530010", "261160"]
    assert cases["residence_uf"].tolist() == ["PE", "SP", "DF", "PE"]
    assert cases["death_date"].tolist() == [date(2010, 3, 20), None, None, None]


def test_a_municipality_is_found_by_name_where_there_is_no_code(tmp_path):
    text = "DT_SIN_PRI;ID_MN_RESI;SG_UF\n" + "".join(
        f"2021-03-15;{place}\n" for place in ["BONITO;PE", "Bonito;MS", "GAMA;DF", "NOWHERE;PE"]
    )
    assert read(tmp_path, text)[1]["residence_code"].tolist() == [
        "260230",
        "500220",
        "530010",
        None,
    ]


def test_only_onset_and_a_place_are_required(tmp_path):
    file, cases, _ = read(tmp_path, "dt_sin_pri,DT_SIN_PRI,SG_UF\nx,2021-03-15,PE\n")
    assert cases[["onset_date", "died", "age"]].iloc[0].tolist() == [date(2021, 3, 15), None, None]
    for name in ("CO_MUN_RES", "CLASSI_FIN", "EVOLUCAO", "DT_DIGITA", "NU_IDADE_N", "PCR_VSR"):
        assert any(note.startswith(f"It has no {name}") for note in file.notes)
    with pytest.raises(InputError, match="no column for a place"):
        read(tmp_path, "DT_SIN_PRI;CLASSI_FIN\n2021-03-15;5\n")


def test_repeats_count_once_and_are_no_fault(tmp_path):
    copies = [{"NU_NOTIFIC": "7"}, {"NU_NOTIFIC": "7", "EVOLUCAO": "2"}, {"NU_NOTIFIC": "7"}]
    file, cases, rejected = read(tmp_path, table({}, *copies, {}))
    assert cases["died"].tolist() == [False, True, False]
    assert rejected["line"].tolist() == [3, 5]
    assert rejected["reason"].str.endswith("NU_NOTIFIC of line 4").all()
    assert (file.rows_repeated, file.rejected_share) == (2, 0)


def test_a_rounded_number_does_not_make_many_people_one(tmp_path):
    people = [{"NU_NOTIFIC": "316158000000", "NU_IDADE_N": str(age)} for age in range(4)]
    file, cases, _ = read(tmp_path, table(*people))
    assert cases["age"].tolist() == [0, 1, 2, 3]
    assert any("shared by many" in note for note in file.notes)


def onsets(folder, *rows, **options):
    text = "SG_UF;DT_SIN_PRI;SEM_PRI\n" + "".join(f"PE;{row}\n" for row in rows)
    file, cases, _ = read(folder, text, **options)
    return [str(day) for day in cases["onset_date"]], any("date_order" in n for n in file.notes)


def test_day_and_month(tmp_path):
    assert onsets(tmp_path, "03/04/2021;") == (["2021-04-03"], True)
    assert onsets(tmp_path, "03/04/2021;", date_order="month_first") == (["2021-03-04"], False)
    assert onsets(tmp_path, "03/04/2021;13") == (["2021-04-03"], False)
    assert onsets(tmp_path, "03/04/2021;9") == (["2021-03-04"], True)
    assert onsets(tmp_path, "03/04/2021;", "03/14/2021;") == (["2021-03-04", "2021-03-14"], True)
    slip = onsets(tmp_path, "03/04/2021;", "03/14/2021;", "14/03/2021;", "15/03/2021;")
    assert slip == (["2021-04-03", "2021-03-14", "2021-03-15"], False)


def test_dates_that_are_mixed_or_swapped_are_refused(tmp_path):
    with pytest.raises(InputError, match="day first in some rows"):
        onsets(tmp_path, *["03/04/2021;", "03/14/2021;", "14/03/2021;"] * 5)
    with pytest.raises(InputError, match="only if day and month are swapped"):
        onsets(tmp_path, *["2021-03-04;13", "2021-04-14;15"] * 5)


@pytest.mark.parametrize(("lost", "cut_off"), [(1, False), (2, True), (3, True), (40, True)])
def test_a_cut_is_told_from_a_missing_line_end(tmp_path, lost, cut_off):
    text = csv_text(table({}, {"OUTRO_DES": "ab"}), quoting=csv.QUOTE_ALL)
    file, cases, _ = read(tmp_path, text[:-lost])
    assert (file.cut_off, file.rows_read, len(cases)) == (cut_off, 2, 2 - cut_off)


def test_a_long_file_is_read_as_a_short_one(tmp_path):
    changes = [{"CLASSI_FIN": code, "EVOLUCAO": "2" * (code == "1")} for code in ("5", "", "1")]
    few = read(tmp_path, table(*changes))[1]
    many = read(tmp_path, table(*changes * 500))[1]
    assert many.equals(pd.concat([few] * 500, ignore_index=True))


def test_truncated_rows_are_rejected_however_many(tmp_path):
    names, row = table({})
    file, _, _ = read(tmp_path, [names, *[row] * 20, *[row[:7]] * 20])
    assert (file.rows_kept, file.rows_rejected) == (20, 20)


def test_a_line_break_in_unquoted_text_is_mended(tmp_path):
    text = csv_text(table({}, {}, {})).replace("MARIA SEGREDO", "MARIA\nSEGREDO", 1)
    assert read(tmp_path, text)[1]["age"].tolist() == [67] * 3


def test_every_table_of_an_archive_is_read(tmp_path):
    members = {
        "a.csv": csv_text(table({"NU_NOTIFIC": "1"})),
        "b.csv.gz": gzip.compress(csv_text(table({"NU_NOTIFIC": "1"}, {}), ",").encode()),
        "dicionario.pdf": "%PDF-1.4",
    }
    file, _, rejected = read(tmp_path, zip_bytes(members))
    assert file.rows_kept == 2
    assert rejected["reason"][0].startswith("b.csv.gz: a duplicate")


def test_joined_files_with_other_columns_are_refused(tmp_path):
    first = "DT_SIN_PRI;CO_MUN_RES;CO_MUN_NOT\n2021-03-15;261160;250750\n"
    assert read(tmp_path, first * 2)[0].rows_read == 2
    with pytest.raises(InputError, match="second header at line 3"):
        read(tmp_path, first + "DT_SIN_PRI;CO_MUN_NOT;CO_MUN_RES\n2021-03-15;250750;261160\n")


@pytest.mark.parametrize(
    ("content", "is_srag"),
    [
        ("CLASSI_FIN;CO_MUN_RES\n5;261160\n", True),
        ("DT_SIN_PRI;CO_MUN_RES\n", True),
        (gzip.compress(b"DT_SIN_PRI;SG_UF\n")[:-5], True),
        (b"PAR1" + bytes(50), True),
        ("", False),
        ("Leia-me\n\nAs colunas DT_SIN_PRI e CO_MUN_RES bastam.\nObrigado.\n", False),
        ("We use these, DT_SIN_PRI, CO_MUN_RES, CLASSI_FIN\nand no others\n", False),
        ("campo;descricao\nDT_SIN_PRI;Data\nCO_MUN_RES;Municipio\n", False),
        ('["DT_SIN_PRI", "CO_MUN_RES"]', False),
        ("<html><body>403</body></html>", False),
        ("SG_UF,idade,peso\nPE,3,14\n", False),
        ("DT_SIN_PRI,ID_MN_RESI,SOROTIPO\n2021-03-15,261160,2\n", False),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), False),
    ],
)
def test_srag_files_are_told_from_others(tmp_path, content, is_srag):
    assert is_srag_file(write(tmp_path / "INFLUD21.csv", content)) == is_srag
