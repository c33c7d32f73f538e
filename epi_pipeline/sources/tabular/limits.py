"""How far a file may go. Each limit is well above anything real, and keeps memory bounded."""

from collections.abc import Sequence

from epi_pipeline.errors import InputError

MEGABYTE = 1 << 20

LINE_BYTES = MEGABYTE
NAMED_COLUMNS = 2_000
# A spreadsheet can save every one of its columns, and every one of its rows, though empty.
COLUMNS = 16_384
EMPTY_ROWS = 1_100_000
MALFORMED_ROWS = 100_000
ROWS = 200_000_000
ROWS_ABOVE_HEADER = 100

EXPANSION_RATIO = 500
EXPANSION_ALWAYS_ALLOWED = 256 * MEGABYTE
ARCHIVE_MEMBERS = 1_000
ARCHIVE_DEPTH = 3

# What has to be held whole: a workbook's shared text, an old .xls, a GeoJSON, a reference table.
BYTES_IN_MEMORY = 256 * MEGABYTE
CELLS_IN_MEMORY = 100_000_000


def check_columns(label: str, names: Sequence[str]) -> None:
    if len(names) > COLUMNS or sum(map(bool, names)) > NAMED_COLUMNS:
        raise InputError(
            f"{label} has {len(names):,} columns, and the limit is {NAMED_COLUMNS:,}. "
            "Export it again with fewer."
        )


def check_expansion(label: str, packed: int, unpacked: int) -> None:
    if unpacked > max(EXPANSION_ALWAYS_ALLOWED, EXPANSION_RATIO * packed):
        raise InputError(
            f"{label} expands to more than {EXPANSION_RATIO} times its size, which is the limit. "
            "If you trust it, unpack it and give the table itself, as CSV."
        )


def check_in_memory(label: str, size: int) -> None:
    if size > BYTES_IN_MEMORY:
        raise InputError(
            f"{label} needs more than {BYTES_IN_MEMORY // MEGABYTE} MB read at once, which is "
            "the limit. Give a smaller file, or a table as CSV."
        )


def check_cells(label: str, cells: int) -> None:
    if cells > CELLS_IN_MEMORY:
        raise InputError(
            f"{label} has more than {CELLS_IN_MEMORY:,} cells, which is the limit for this kind "
            "of table. Keep only the rows that you need."
        )


def check_rows(label: str, good: int, empty: int, malformed: int) -> None:
    """Stop reading a file that has shown itself to be mostly something other than rows."""
    if good > ROWS:
        raise InputError(f"{label} has more than {ROWS:,} rows, which is the limit. Split it.")
    if empty > EMPTY_ROWS + 2 * good:
        raise InputError(
            f"{label} has more than {EMPTY_ROWS:,} empty rows, which is the limit. Remove them."
        )
    if malformed > max(MALFORMED_ROWS, good):
        raise InputError(
            f"{label} has more than {MALFORMED_ROWS:,} rows that do not fit its header, which is "
            "the limit. Export it again."
        )
