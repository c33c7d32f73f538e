"""How a text file writes its rows, and splitting those that break the rules.

Lines are text here only in form: each character stands for one byte, as in Latin-1.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

LINES_IN_A_RECORD = 200
LONGEST_MENDED_LINE = 20_000


@dataclass(frozen=True)
class Dialect:
    """`width` fields make a row, of which the first `named` have a name.

    `wrapped` is for a file that a spreadsheet opened with the wrong separator and saved again,
    so that each row is quoted as a whole. `ragged` is for one whose empty last fields are left out,
    and `last_filled` for one whose last column is never empty.
    """

    separator: str
    quote: str = '"'
    wrapped: bool = False
    width: int = 0
    named: int = 0
    ragged: bool = False
    last_filled: bool = False

    def split(self, text: str, *, strict: bool = False) -> list[str] | None:
        """The fields by the usual rules. None if a quote is left open, or is astray when strict."""
        if self.wrapped:
            outer = "," if self.separator == ";" else ";"
            text = outer.join(Dialect(outer).split(text) or [text]).rstrip(outer)
        if self.quote not in text and self.separator != " ":
            return text.split(self.separator)
        fields, taken = self._first_record([text, ""], strict=strict)
        return fields if taken == 1 else None

    def fits(self, fields: Sequence[str] | None) -> bool:
        """Whether each field is surely under its own name.

        An empty field too many is harmless only where the last column is never empty. Elsewhere it
        is what a separator in unquoted text looks like, and the columns after that have shifted.
        """
        if fields is None or len(fields) < self.named:
            return False
        if "".join(fields[max(self.width, self.named) :]).strip():
            return False
        return len(fields) in (self.width, self.named) or self.last_filled

    def whole(self, line: str) -> list[str] | None:
        """The fields of a line that is a record by itself, under some reading of its quotes."""
        if line.count(self.separator) < self.named - 1:
            return None
        return next(filter(self.fits, self._readings(line)), None)

    def record(self, lines: Sequence[str], first: int) -> tuple[list[str] | None, int]:
        """The record that starts at that line, and how many lines it takes. None if it is unfit.

        A stray quote must never swallow the records after it, so lines are joined only where they
        are not records by themselves.
        """
        line = lines[first]
        fields = self.split(line)
        if self.fits(fields):
            return fields, 1
        alone = self.whole(line)
        stray = bool(alone) and self.fits(line.split(self.separator))
        if fields is None and (joined := self._join_quoted(lines, first, stray)):
            return joined
        if not alone and self.ragged and fields and len(fields) <= self.width:
            return fields, 1
        if alone or fields is None or len(fields) >= self.named:
            return alone, 1
        return self._join_unquoted(lines, first) or (None, 1)

    def _first_record(self, lines: Iterable[str], *, strict: bool) -> tuple[list[str] | None, int]:
        rows = csv.reader(
            lines,
            delimiter=self.separator,
            quotechar=self.quote,
            skipinitialspace=True,
            strict=strict,
        )
        try:
            return next(rows), rows.line_num
        except csv.Error:
            return None, 1

    def _readings(self, line: str) -> Iterator[list[str] | None]:
        yield self.split(line, strict=True)
        if self.quote in line and not self.wrapped and len(line) <= LONGEST_MENDED_LINE:
            yield self.split(line.replace("\\" + self.quote, self.quote * 2), strict=True)
            yield self.split(line)
            # Quotes inside a quoted field that were not doubled.
            yield [a or b for a, b in self._loose_field.findall(line + self.separator)]
            # A quote that is only a character. Not where fields are quoted: there it is a cut.
            if not self._quoted_field.search(line):
                yield line.split(self.separator)

    @cached_property
    def _loose_field(self) -> re.Pattern[str]:
        q, s = re.escape(self.quote), re.escape(self.separator)
        return re.compile(f"(?:{q}(.{{0,500}}?){q}|([^{s}]*)){s}")

    @cached_property
    def _quoted_field(self) -> re.Pattern[str]:
        q, s = re.escape(self.quote), re.escape(self.separator)
        return re.compile(f"{q}{s}{q}")

    def _join_quoted(
        self, lines: Sequence[str], first: int, stray: bool
    ) -> tuple[list[str] | None, int] | None:
        """A record with line breaks in a quoted field. `stray` if its quote may be a character."""
        span = range(first, min(first + LINES_IN_A_RECORD, len(lines)))
        fields, taken = self._first_record((lines[at] + "\n" for at in span), strict=True)
        if fields is None or not (self.fits(fields) or (self.ragged and len(fields) < self.named)):
            return None
        for line in lines[first + 1 : first + taken]:
            if self.named > 1 and (stray or self.quote not in line) and self.whole(line):
                return None
        return fields, taken

    def _join_unquoted(self, lines: Sequence[str], first: int) -> tuple[list[str], int] | None:
        """A record that a line break in unquoted text has cut into pieces that add up."""
        if self.separator not in lines[first] or self.named < 5:
            return None
        for last in range(first + 1, min(first + 5, len(lines))):
            fields = self.split(" ".join(lines[first : last + 1]))
            if fields is None or len(fields) > self.width:
                break
            if len(fields) == self.width:
                return fields, last + 1 - first
        return None
