"""Telling formats apart by their first bytes."""

import re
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

_FROM_R = 'write.csv2({}, "table.csv", row.names = FALSE)'
# The files of statistics programs, by their first bytes once they are unpacked.
_OTHER_PROGRAMS = {
    rb"[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\n[23]\n\d{6}\n": "an R data file (.rds). Export it "
    "from R with " + _FROM_R.format('readRDS("file.rds")'),
    rb"RD[XAB][23]\n": 'an R workspace (.RData). In R, load("file.RData"), and then '
    + _FROM_R.format("its_name"),
    rb"ARROW1|FEA1": "a Feather file. Export it as Parquet or CSV",
    rb"<stata_dta>": "a Stata file. Export it with `export delimited`",
    rb"\$FL[23]@": "an SPSS file. Save it as CSV or xlsx",
}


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
            elif not content.member and (advice := _how_to_export(content.head)):
                raise InputError(f"{content.label} is {advice}")
            elif is_dbf(content.head):
                yield Dbf(content)
            elif wide_encoding(content.head) or is_text_table(content.head):
                yield Delimited(content, wanted, parallel=parallel)
            else:
                yield NotATable(content)


def _how_to_export(head: bytes) -> str | None:
    found = (f"{advice}." for start, advice in _OTHER_PROGRAMS.items() if re.match(start, head))
    return next(found, None)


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
