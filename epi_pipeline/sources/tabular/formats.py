"""Telling formats apart by their first bytes."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from epi_pipeline.errors import InputError
from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.containers import Content, Workbook, unpack
from epi_pipeline.sources.tabular.dbf import Dbf, is_dbf
from epi_pipeline.sources.tabular.delimited import Delimited, is_text_table
from epi_pipeline.sources.tabular.encodings import decode_all, narrow_blocks, wide_encoding
from epi_pipeline.sources.tabular.names import Wanted
from epi_pipeline.sources.tabular.parquet import Parquet
from epi_pipeline.sources.tabular.part import NotATable, Part
from epi_pipeline.sources.tabular.sheets import XLS_MARK, xls_sheets, xlsx_sheets


def open_parts(
    path: Path, wanted: Wanted, *, parallel: bool = False
) -> Generator[Part, None, None]:
    """Each table in a file, its header found by the wanted names. Read one before the next."""
    with closing(unpack(path)) as contents:
        for content in contents:
            if isinstance(content, Workbook):
                yield from xlsx_sheets(content, wanted)
            elif content.head.startswith(XLS_MARK):
                yield from xls_sheets(content, wanted)
            elif content.head.startswith(b"PAR1"):
                with content.seekable() as file:
                    yield Parquet(content, file, parallel=parallel)
            elif is_dbf(content.head):
                yield Dbf(content)
            elif wide_encoding(content.head) or is_text_table(content.head):
                yield Delimited(content, wanted, parallel=parallel)
            else:
                yield NotATable(content)


def read_text(path: Path) -> str:
    """A small text file that is no table, unpacked and decoded, with `\\n` for its line ends."""
    texts: list[str] = []
    for content in unpack(path):
        if not isinstance(content, Content) or texts:
            raise InputError(f"{path} is not a single text file. Give the text file by itself.")
        data = bytearray()
        for block in narrow_blocks(content):
            data += block
            limits.check_in_memory(content.label, len(data))
        texts.append("\n".join(decode_all(bytes(data).splitlines())))
    return "".join(texts)
