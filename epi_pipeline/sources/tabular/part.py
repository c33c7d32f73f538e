"""What every format has in common: a header, and rows that know their line."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.containers import Content

# A row's line and its cells.
Row = tuple[int, list[str]]
IsHeader = Callable[[Sequence[str]], bool]

MISSING_MARKS = frozenset(
    ["", "na", "n/a", "n.a.", "n/d", "nd", "nan", "nat", "<na>", "null", "(null)", "none", "nil",
     "#n/a", "#n/d", "#null!", "#nulo!", "\\n", ".", "..", "...", "-", "--", "---", "–", "—",
     "?", "/  /", "//", "__/__/____"]
)  # fmt: skip
PADDING = " \t\r\n\x00\x1a\xa0\u200b\u202f\ufeff"

_REMARK = re.compile(
    r"#(?!n/|nul)|```|(fontes?|sources?|notas?|notes?|obs\.?|observa\S+)\s*:|total\b"
    r"|(gerad|exportad|atualizad|extra\S+d)[oa]s? em\b|(generated|exported|updated)\b"
    r"|\(\d+ (rows?|linhas?|registros?)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Fault:
    """A row that could not be split into the header's columns."""

    line: int
    reason: str


@dataclass
class Chunk:
    """Some rows, with an array of text or of undecoded bytes for each column that was asked for."""

    lines: NDArray[np.int64]
    columns: list[pa.Array]
    faults: list[Fault] = field(default_factory=list)
    empty_rows: int = 0


class Part(ABC):
    """One table in a file: the file itself, a member of an archive, or a sheet.

    `header` is on `first_line`, and is empty when no row has a wanted name. Once the rows are read,
    `cut_off` says that the last is incomplete, `short_rows` counts those whose empty last fields
    were left out, and `remarks` has the lines of the first few remarks.
    """

    def __init__(self, content: Content, sheet: str = "") -> None:
        self.origin = content.origin
        self.name = "/".join(filter(None, [content.member, sheet]))
        self.label = f"{self.origin.label} ({self.name})" if self.name else self.origin.label
        self.header: Sequence[str] = ()
        self.format = "not a table"
        self.separator = ""
        self.parallel = False
        self.first_line = 1
        self.cut_off = False
        self.short_rows = 0
        self.remarks: list[int] = []

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        """The rows of the columns at those positions. They can be read once."""
        limits.check_columns(self.label, self.header)
        return self._chunks(positions)

    def grid(self, is_header: IsHeader) -> Iterator[Row]:
        """Every row of a sheet or a text file in which no header was found, as it stands."""
        return iter(())

    @abstractmethod
    def _chunks(self, positions: Sequence[int]) -> Iterator[Chunk]: ...

    def _is_filler(self, line: int, cells: Sequence[str]) -> bool:
        """Whether a row is no record: empty, or a remark such as `Fonte: SIVEP-Gripe`."""
        texts = (cell.strip(PADDING + '"') for cell in filter(None, cells))
        filled = []
        for text in texts:
            if text.lower() not in MISSING_MARKS:
                filled.append(text)
                if len(filled) > 2:
                    return False
        # A total has a figure beside it, like a record. Narrow tables drop theirs themselves.
        if filled and (len(filled) == 1 or len(self.header) > 3) and is_remark(filled[0]):
            self.remarks = [*self.remarks[:9], line]
            return True
        return not filled


class NotATable(Part):
    """A document, a picture, or any other file with no rows to give."""

    def _chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        return iter(())


def is_remark(text: str) -> bool:
    return _REMARK.match(text) is not None


def number_text(value: float) -> str:
    """A stored number as text that has only one reading: 1.234 becomes 1.2340."""
    if value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    text = repr(value)
    return text + "0" if re.search(r"\.\d{3}$", text) else text
