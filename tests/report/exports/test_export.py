import csv
import io
from datetime import date, datetime

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from epi_pipeline.report.exports import tables
from epi_pipeline.store.home import Home
from epi_pipeline.tables.clusters import SCANS
from tests.support import put

FORMULAS = ["=1+1", "+1", "-1+2", "@SUM(A1)", "\t=1", "  =1", "a;=1+1", 'a,"=1+1"', "a\n=1+1"]


@pytest.fixture
def export(cli, tmp_path, monkeypatch):
    """Exports a `scans` table that has those phases."""
    monkeypatch.chdir(tmp_path)
    home = Home(tmp_path / "home").prepare()

    def call(*arguments, phases=("São Paulo",), table="scans"):
        rows = {"phase": list(phases), "outcome": "cases", "start_date": date(2021, 3, 4)}
        figures = {"population": -1234.5, "observed": 7, "time_adjusted": True}
        put(home, SCANS, pd.DataFrame(rows | figures))
        return cli("export", table, "--home", home.root, *arguments)

    return call


def test_csv_is_the_default(export, tmp_path):
    assert export().status == 0
    lines = (tmp_path / "scans.csv").read_text(encoding="utf-8").splitlines()
    row = "São Paulo,cases,,2021-03-04,,,-1234.5,7,,,true,,,,,,,"
    assert lines == [",".join(SCANS.names), row]


def test_brazilian_excel_gets_semicolons_commas_and_its_dates(export, tmp_path):
    export("--excel-br")
    text = (tmp_path / "scans.csv").read_text(encoding="utf-8")
    assert text.startswith("\ufeffphase;outcome;")
    assert text.splitlines()[1] == "São Paulo;cases;;04/03/2021;;;-1234,5;7;;;VERDADEIRO;;;;;;;"


@pytest.mark.parametrize("flags", [(), ("--excel-br",)])
@pytest.mark.parametrize("separator", ",;")
def test_no_csv_cell_is_a_formula_whichever_separator_excel_takes(
    export, tmp_path, flags, separator
):
    export(*flags, phases=FORMULAS)
    text = (tmp_path / "scans.csv").read_text(encoding="utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    starts = [cell for cell in cells if cell.strip().startswith(("=", "+", "-", "@"))]
    assert len(cells) > len(FORMULAS)
    assert all(cell.startswith("-1234") for cell in starts)


def test_xlsx_has_typed_cells_and_keeps_formulas_as_text(export, tmp_path):
    export("-o", "out.xlsx", "--excel-br", phases=["=1+1", "bell\x07"])
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    row = dict(zip(SCANS.names, book["scans"][2], strict=True))
    assert (row["phase"].value, row["phase"].data_type) == ("=1+1", "s")
    assert row["start_date"].value == datetime(2021, 3, 4)
    assert row["start_date"].number_format == "dd/mm/yyyy"
    assert row["population"].value == -1234.5
    assert book["about"]["A2"].value == "phase"


def test_rows_past_a_sheets_limit_go_on_in_further_sheets(export, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "SHEET_ROWS", 2)
    export("--format", "xlsx", phases="abcde")
    sheets = pd.read_excel(tmp_path / "scans.xlsx", sheet_name=["scans", "scans 2", "scans 3"])
    assert ["".join(rows["phase"]) for rows in sheets.values()] == ["ab", "cd", "e"]


def test_parquet_keeps_values_and_types(export, tmp_path):
    export("-o", "out.parquet", "--where", "phase <> 'b'", phases=["=a", "b"])
    written = pq.read_table(tmp_path / "out.parquet")
    assert written.schema.equals(SCANS.arrow_schema)
    assert written["phase"].to_pylist() == ["=a"]


def test_simulated_data_is_named_so(export, tmp_path):
    (tmp_path / "home" / "epi.toml").write_text("simulated = true")
    assert "simulated data" in export("--format", "xlsx").err
    about = openpyxl.load_workbook(tmp_path / "scans-simulated.xlsx")["about"]
    assert "SIMULATED" in about["A1"].value


@pytest.mark.parametrize(
    ("table", "arguments", "remedy"),
    [
        ("scan", (), "Did you mean scans?"),
        ("rt", (), "run --select rt"),
        ("scans", ("-o", "out.txt"), "End its name in .csv"),
        ("scans", ("-o", "out.csv", "--format", "xlsx"), "cannot hold xlsx"),
        ("scans", ("-o", "absent/out.csv"), "does not exist"),
        ("scans", ("-o", "home/inbox/out.csv"), "Choose another"),
        ("scans", ("--where", "plaec = 'PE'"), "Its columns are phase"),
        ("scans", ("--format", "parquet", "--excel-br"), "with csv or xlsx"),
    ],
)
def test_bad_input_gets_a_remedy_and_writes_nothing(export, tmp_path, table, arguments, remedy):
    outcome = export(*arguments, table=table)
    assert outcome.status == 2
    assert remedy in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
