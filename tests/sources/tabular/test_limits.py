import gzip
import lzma
import random
import tracemalloc

import pytest

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import Wanted, delimited, limits, open_parts, read_batches
from tests.sources.tabular.writers import zip_bytes

HEADER = b"a;b;c\n1;2;3\n"


def scan(folder, content):
    """The line and first cell of each row, and the line of each fault."""
    (path := folder / "file").write_bytes(content)
    rows, faults = [], []
    for part in open_parts(path, Wanted({"a": [], "b": []}), parallel=True):
        for batch in read_batches(part, {"a": 0, "b": 1}):
            rows += zip(batch.lines.tolist(), batch.columns["a"].to_pylist(), strict=True)
            faults += [fault.line for fault in batch.faults]
    return rows, faults


def test_a_line_is_read_up_to_the_limit_and_refused_past_it(tmp_path):
    line = b"4;5;" + b"x" * (limits.LINE_BYTES - 5) + b"\n"
    assert scan(tmp_path, HEADER + line) == ([(2, "1"), (3, "4")], [])
    with pytest.raises(InputError, match="line 3, is longer than 1 MB"):
        scan(tmp_path, HEADER + b"4" + line + HEADER[6:] * 9)


def test_an_endless_line_is_refused_in_bounded_memory(tmp_path):
    content = gzip.compress(HEADER) + gzip.compress(b"x" * 2**20) * 4096
    tracemalloc.start()
    with pytest.raises(InputError, match="longer than"):
        scan(tmp_path, content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 64 * 2**20


@pytest.mark.parametrize("extra", [limits.NAMED_COLUMNS, 100_000])
def test_too_many_columns(tmp_path, extra):
    with pytest.raises(InputError, match="columns, and the limit is 2,000"):
        scan(tmp_path, b"a;b" + b"".join(b";c%d" % i for i in range(extra)) + b"\n")


def test_a_spreadsheets_every_empty_column_is_within_the_limit(tmp_path):
    rest = b";" * (limits.COLUMNS - 2) + b"\n"
    assert scan(tmp_path, b"a;b" + rest + b"1;2" + rest) == ([(2, "1")], [])


@pytest.mark.parametrize("pack", [lzma.compress, lambda data: zip_bytes({"a.csv": data})])
def test_expansion(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "EXPANSION_ALWAYS_ALLOWED", 2**20)
    with pytest.raises(InputError, match="expands to more than"):
        scan(tmp_path, pack(HEADER + (b"1;2;" + b"3" * 50_000 + b"\n") * 80))


@pytest.mark.parametrize(
    ("limit", "row", "cause"),
    [
        ("EMPTY_ROWS", b"\n", "empty rows"),
        ("MALFORMED_ROWS", b"x;y;z;w\n", "do not fit"),
        ("MALFORMED_ROWS", b'"never closed\n', "do not fit"),
    ],
)
def test_a_file_of_anything_but_rows_is_abandoned(tmp_path, monkeypatch, limit, row, cause):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(InputError, match=cause):
        scan(tmp_path, gzip.compress(HEADER) + gzip.compress(row * 2**16) * 1000)


def test_archives_inside_archives_and_crowded_ones(tmp_path):
    content = HEADER
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="one inside another"):
        scan(tmp_path, content)
    with pytest.raises(InputError, match="more than 1,000 files"):
        scan(tmp_path, zip_bytes({str(i): "" for i in range(1001)}))


@pytest.mark.parametrize("block", [16, 100, 1000])
def test_rows_and_lines_do_not_depend_on_where_blocks_end(tmp_path, monkeypatch, block):
    monkeypatch.setattr(delimited, "SMALLEST_BLOCK", block)
    shapes = ["{};2;x", "{};2;", '{};2;"x\n\ny"', '{};"x;\ny";3', '{};2;"x', "", "{};2;3;4;5"]
    text, rows, faults = "a;b;c\n", [], []
    for i, shape in enumerate(random.Random(block).choices(shapes, [30, 30, 2, 2, 1, 2, 2], k=800)):
        line = text.count("\n") + 1
        text += shape.format(i) + "\n"
        if shape == shapes[-1]:
            faults.append(line)
        elif shape:
            rows.append((line, str(i)))
    assert scan(tmp_path, text.encode()) == (rows, faults)
