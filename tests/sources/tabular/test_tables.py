import bz2
import csv
import gzip
import io
import lzma
import re
import tarfile
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epi_pipeline.errors import InputError
from epi_pipeline.sources.srag.columns import WANTED as SRAG_COLUMNS
from epi_pipeline.sources.tabular import open_parts, read_batches, read_text, read_text_table
from tests.sources.tabular.writers import csv_text, dbf_bytes, xls_bytes, xlsx_bytes, zip_bytes

COLUMNS = {"city": ["município"], "count": ["óbitos"]}
ROWS = [["Município", "Óbitos", "nota"], ["São João", "12", "a;b"], ["Poções", "", "x"]]
WANTED = [["São João", "12"], ["Poções", ""]]
TEXT = csv_text(ROWS)


def read(folder, content, columns=COLUMNS, **options):
    path = folder / "any name [1].bin"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_text_table(path, columns, **options)


def cells(table):
    return table.rows.fillna("").to_numpy().tolist()


def parquet_bytes(columns):
    pq.write_table(pa.table(columns), data := io.BytesIO())
    return data.getvalue()


def tar_bytes(content):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("a.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


PARQUET = parquet_bytes({"city": ["São João", "Poções"], "count": [12.0, None]})
ENCODINGS = [
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "cp1252",
    "latin-1",
    "cp850",
    "mac_roman",
]
FORMS = {
    **{encoding: TEXT.encode(encoding) for encoding in ENCODINGS},
    **{f"separator {s!r}": csv_text(ROWS, s) for s in ",\t|"},
    **{f"line end {end!r}": csv_text(ROWS, end=end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    "no last line end": TEXT.rstrip(),
    "quoted": csv_text(ROWS, quoting=csv.QUOTE_ALL),
    "single quotes": "'city';'count'\n'São João';'12'\n'Poções';''\n",
    "spaces": 'city , count, x\n "São João", 12, "a,b"\n Poções ,  , c\n',
    "title": "Óbitos por município\nsep=;\n\n" + TEXT,
    "empty rows and a source": TEXT + ";;\n \nNA;NA;NA\nFonte: SIM, 2021\n\x1a",
    "total": TEXT + "Total;12;\n",
    "header again": "city;count\nSão João;12\n\ufeffcity;count\nPoções;\n",
    "rows end in a separator": "city;count\nSão João;12;\nPoções;;\n",
    "header ends in a separator": "city;count;\nSão João;12\nPoções;\n",
    "R": '"city" "count"\n"1" "São João" 12\n"2" "Poções" NA\n',
    "R with a spoilt mark": '"","ï..city","count"\n"1","São João",12\n"2","Poções",NA\n',
    "R's escapes": 'city;x;count\nSão João;"a \\"b; c\\"";12\nPoções;"";\n',
    "saved as one column": csv_text([[line] for line in TEXT.splitlines()], ",", quoting=1),
    "formulas": 'city;count\nSão João;="12"\nPoções;#N/D\n',
    "gzip": gzip.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
    "tar": tar_bytes(TEXT.encode()),
    "zip": zip_bytes({"LEIAME.txt": "Olá", "__MACOSX/._a.csv": "city", "d/a.csv": TEXT}),
    "xlsx": xlsx_bytes(capa=[["Boletim"]], dados=[["Título"], [], *ROWS[:2], [], ROWS[2]]),
    "xls": xls_bytes([["Título"], [], *ROWS]),
    "zipped xlsx": zip_bytes({"a.xlsx": xlsx_bytes(a=ROWS)}),
    "DBF": dbf_bytes([*ROWS, ["Gone", "1", ""]], deleted=[3]),
    "DOS DBF": dbf_bytes(ROWS, encoding="cp850"),
    "Parquet": PARQUET,
    "gzipped Parquet": gzip.compress(PARQUET),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_cells(tmp_path, form):
    assert cells(read(tmp_path, FORMS[form])) == WANTED


def test_rows_know_their_line_past_titles_gaps_and_line_breaks(tmp_path):
    table = read(tmp_path, 'Title\n\ncity;count\n"a\n\nb";1\n\nc;2\n')
    assert table.rows.index.tolist() == [4, 8]
    assert cells(table) == [["a\n\nb", "1"], ["c", "2"]]


def test_stray_quotes_swallow_no_row(tmp_path):
    table = read(tmp_path, 'count;x;city\n1;"DOR;a\n2;;b\n3;FORTE";c\n4;"a"b"c;d\n')
    assert cells(table) == [["a", "1"], ["b", "2"], ["c", "3"], ["d", "4"]]


def test_a_separator_in_unquoted_text_is_not_taken_for_a_spare_last_field(tmp_path):
    with pytest.raises(InputError, match="line 3: the row has 5 fields and the header has 4"):
        read(tmp_path, "x;city;count;y\n;a;1;\nfebre;tosse;b;2;\n;c;3;\n")


def test_empty_last_fields_may_be_left_out_as_a_habit_but_not_once(tmp_path):
    habit = "city;x;count;y\na;;1\nb;;2;z\nc;k\n"
    assert cells(read(tmp_path, habit)) == [["a", "1"], ["b", "2"], ["c", ""]]
    with pytest.raises(InputError, match="line 3"):
        read(tmp_path, "city;x;count;y\na;;1;\nc;k\nb;;2;z\n")


def test_other_columns_come_under_plain_names(tmp_path):
    table = read(tmp_path, ",city,População 2021\n0,a,5\n", others=True)
    assert list(table.rows) == ["city", "populacao_2021"]
    assert table.header["populacao_2021"] == "População 2021"


def test_typed_cells_have_one_reading(tmp_path):
    midnight = datetime(2021, 3, 4, tzinfo=UTC)
    late = datetime(2021, 3, 5, 2, tzinfo=UTC)
    columns = {
        "day": pa.array([midnight, late], pa.timestamp("ms", "America/Sao_Paulo")),
        "rate": [1.234, 5.678],
        "code": pa.array([Decimal("5.000"), Decimal("1.234")]),
    }
    table = read(tmp_path, parquet_bytes(columns), {"day": []}, others=True)
    assert table.dates("day").dt.date.tolist() == [date(2021, 3, 4)] * 2
    assert table.numbers("rate").tolist() == [1.234, 5.678]
    assert table.numbers("code").tolist() == [5, 1.234]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        ("city;other\na;1\n", "has no count column"),
        ("city;count;count\na;1;2\n", "two different columns"),
        (zip_bytes({"a.csv": TEXT, "b.csv": TEXT}), "more than one such table"),
        (gzip.compress(TEXT.encode())[:-9], "damaged or incomplete"),
        (FORMS["zip"][:-30], "damaged or incomplete"),
        (PARQUET[:-9], "damaged or incomplete"),
        (FORMS["DBF"][:-20], "the file ends here"),
        (b"7z\xbc\xaf\x27\x1c" + bytes(99), "7z archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_named_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"any name.*{cause}"):
        read(tmp_path, content, required=["city", "count"])


def test_plain_text_is_unpacked_and_decoded(tmp_path):
    (path := tmp_path / "a").write_bytes(gzip.compress("ação\r\nb".encode("utf-16")))
    assert read_text(path) == "ação\nb"


free_text = st.text("aZ9 ;,|\t\"'\n\\çÃ", max_size=8)


@settings(max_examples=150)
@given(
    texts=st.lists(st.tuples(free_text, free_text, free_text), min_size=1, max_size=6),
    separator=st.sampled_from(";,\t|"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "cp1252", "utf-16"]),
)
def test_no_free_text_disturbs_its_neighbours(
    tmp_path_factory, texts, separator, end, quoting, encoding
):
    rows = [[a, f"c{i}", b, str(i), c] for i, (a, b, c) in enumerate(texts)]
    text = csv_text([["x", "city", "y", "count", "z"], *rows], separator, quoting=quoting)
    table = read(tmp_path_factory.getbasetemp(), text.replace("\n", end).encode(encoding))
    assert cells(table) == [[row[1], row[3]] for row in rows]


@settings(max_examples=250)
@given(form=st.sampled_from(sorted(FORMS)), random=st.randoms(use_true_random=False))
def test_damage_anywhere_gives_a_table_or_a_sentence(tmp_path_factory, form, random):
    content = FORMS[form]
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(data) + 1)
        data[start : start + random.choice([1, 1, 1, 9999])] = [random.randrange(256)]
    try:
        assert set(read(tmp_path_factory.getbasetemp(), bytes(data)).rows) <= set(COLUMNS)
    except InputError as error:
        assert "any name" in str(error)


@pytest.mark.parametrize("rows_in_a_group", [700, 70_000, 1_000_000])
def test_a_parquet_batch_carries_no_values_of_earlier_batches(tmp_path, rows_in_a_group):
    numbers = [None if row % 9 == 0 else str(row) for row in range(200_000)]
    table = pa.table({"NU_NOTIFIC": numbers, "DT_SIN_PRI": ["2021-03-01"] * len(numbers)})
    pq.write_table(table, tmp_path / "a.parquet", row_group_size=rows_in_a_group)
    values, lines = [], []
    for part in open_parts(tmp_path / "a.parquet", SRAG_COLUMNS):
        for batch in read_batches(part, {"number": 0, "onset": 1}):
            assert len(batch.columns["number"].dictionary) <= len(batch.lines)
            values += batch.columns["number"].to_pylist()
            lines += batch.lines.tolist()
    assert values == numbers
    assert lines == list(range(1, len(numbers) + 1))


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1" + bytes(50)), r"write\.csv2\(readRDS"),
        (b"A\n3\n262913\n197888\n5\nUTF-8\n", r"write\.csv2\(readRDS"),
        (gzip.compress(b"RDX3\nX\n" + bytes(50)), r"load\("),
        (b"<stata_dta><header>", "export delimited"),
    ],
    ids=["rds", "rds as text", "RData", "Stata"],
)
def test_a_statistics_programs_file_is_told_how_to_export_itself(cli, tmp_path, content, advice):
    (tmp_path / "table").write_bytes(content)
    for command in ("count", "rt"):
        done = cli(command, tmp_path / "table")
        assert done.status == 2 and re.search(advice, done.err)
