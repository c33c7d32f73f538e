"""How a text file writes its rows, and splitting those that break the rules.

Lines are text here only in form: each character stands for one byte, as in Latin-1.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.encodings import decode_all
from epi_pipeline.sources.tabular.names import Wanted

SEPARATORS = ";,\t| "
LINES_IN_A_RECORD = 200


@dataclass(frozen=True)
class Dialect:
    """`width` fields make a row, of which the first `named` have a name.

    `wrapped` is for a file that a spreadsheet opened with the wrong separator and saved again,
    so that each row is quoted as a whole. `ragged` is for one whose empty last fields are left out.
    """

    separator: str
    quote: str = '"'
    wrapped: bool = False
    width: int = 0
    named: int = 0
    ragged: bool = False

    def split(self, text: str, *, strict: bool = False) -> list[str] | None:
        """The fields by the usual rules. None if a quote is left open, or is astray when strict."""
        if self.wrapped:
            outer = "," if self.separator == ";" else ";"
            text = outer.join(Dialect(outer).split(text) or [text]).rstrip(outer)
        if self.quote not in text and self.separator != " ":
            return text.split(self.separator)
        rows = csv.reader(
            [text, ""],
            delimiter=self.separator,
            quotechar=self.quote,
            skipinitialspace=True,
            strict=strict,
        )
        try:
            fields = next(rows)
        except csv.Error:
            return None
        return fields if rows.line_num == 1 else None

    def fits(self, fields: Sequence[str] | None) -> bool:
        """Whether there is a field for every name, and nothing but empty ones past the header."""
        if fields is None or len(fields) < self.named:
            return False
        return len(fields) <= self.width or not "".join(fields[self.width :]).strip()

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
        if self.fits(fields) and (self.named < 2 or len(fields or ()) <= self.width):
            return fields, 1
        alone = self.whole(line)
        if alone and (first + 1 == len(lines) or self.whole(lines[first + 1])):
            return alone, 1
        if fields is None and (joined := self._join_quoted(lines, first, bool(alone))):
            return joined
        if alone or fields is None or len(fields) >= self.named:
            return alone, 1
        if self.ragged:
            return fields, 1
        return self._join_unquoted(lines, first) or (None, 1)

    def _readings(self, line: str) -> Iterator[list[str] | None]:
        yield self.split(line, strict=True)
        if self.quote in line and not self.wrapped:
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
        return re.compile(f"(?:{q}(.{{0,2000}}?){q}|([^{s}]*)){s}")

    @cached_property
    def _quoted_field(self) -> re.Pattern[str]:
        q, s = re.escape(self.quote), re.escape(self.separator)
        return re.compile(f"{q}{s}{q}")

    def _join_quoted(
        self, lines: Sequence[str], first: int, whole_alone: bool
    ) -> tuple[list[str] | None, int] | None:
        """A record with line breaks inside a quoted field."""
        for last in range(first + 1, min(first + LINES_IN_A_RECORD, len(lines))):
            is_record = self.named > 1 and self.whole(lines[last]) is not None
            if self.quote in lines[last] and not (is_record and whole_alone):
                fields = self.split("\n".join(lines[first : last + 1]), strict=True)
                if fields is not None:
                    fit = self.fits(fields) or (self.ragged and len(fields) < self.named)
                    return (fields, last + 1 - first) if fit else None
            if is_record:
                break
        return None

    def _join_unquoted(self, lines: Sequence[str], first: int) -> tuple[list[str], int] | None:
        """A record that a line break in unquoted text has cut into pieces that add up."""
        if self.separator not in lines[first]:
            return None
        for last in range(first + 1, min(first + 5, len(lines))):
            fields = self.split(" ".join(lines[first : last + 1]))
            if fields is None or len(fields) > self.width:
                break
            if len(fields) == self.width:
                return fields, last + 1 - first
        return None


@dataclass(frozen=True)
class Heading:
    """The header of a text file: its index among the lines, its names, and the rows' dialect."""

    index: int
    names: list[str]
    dialect: Dialect


def find_heading(lines: Sequence[str], wanted: Wanted) -> Heading | None:
    """The line and the dialect that show the most wanted names. None if none shows any."""
    best, best_rank = None, (0, False)
    for index, line in enumerate(lines[: limits.ROWS_ABOVE_HEADER + 1]):
        for dialect in _candidates(line):
            fields = dialect.split(line) or []
            names = decode_all([f.encode("latin-1") for f in fields[: limits.COLUMNS + 1]])
            rank = (wanted.score(names), dialect.separator != " ")
            if rank[0] and rank > best_rank:
                heading = _measure(Heading(index, names, dialect), lines[index + 1 :])
                if heading:
                    best, best_rank = heading, rank
        # Most of a row's cells are wanted names only in the header, so the search can stop.
        if best_rank[0] >= 5:
            break
    return best


def _candidates(line: str) -> Iterator[Dialect]:
    quote = "'" if re.match(r"'[^']*'[;,\t| ]'", line) else '"'
    present = [separator for separator in SEPARATORS if separator in line]
    for separator in present or ",":
        yield Dialect(separator, quote)
    if '""' in line or line.count('"') == 2:
        yield from (Dialect(separator, wrapped=True) for separator in ";," if separator in line)


def _measure(heading: Heading, below: Sequence[str]) -> Heading | None:
    """The heading with the shape of the rows below it. None if it is only a line of prose."""
    names, dialect = [name.strip() for name in heading.names], heading.dialect
    sample = [line for line in below[:1000] if line.strip(SEPARATORS)]
    rows = [fields for line in sample if (fields := dialect.split(line))]
    widths = Counter(len(fields) for fields in rows)
    usual = widths.most_common(1)[0][0] if rows else len(names)
    if usual == len(names) + 1 and _has_row_names(rows, sample, usual):
        names.insert(0, "")
    named = max(position for position, name in enumerate(names, 1) if name)
    if dialect.separator == " " and (usual != len(names) or not (rows or heading.index == 0)):
        return None
    if heading.index > 0 and usual == 1 < named:
        return None
    short = [fields for fields in rows if 1 < len(fields) < named]
    # One short row is damage. Many, or some where no row ends in an empty field, are a habit.
    ragged = len(short) > 1 and (4 * len(short) > len(rows) or all(fields[-1] for fields in rows))
    shape = replace(dialect, width=len(names), named=named, ragged=ragged)
    return Heading(heading.index, names, shape)


def _has_row_names(rows: Sequence[Sequence[str]], sample: Sequence[str], width: int) -> bool:
    """Whether rows begin with the row names that R writes without giving them a column name."""
    full = [fields for fields in rows if len(fields) == width]
    firsts = [fields[0] for fields in full]
    if len(set(firsts)) < len(firsts) or not all(re.fullmatch(r"\d{1,8}", f) for f in firsts):
        return False
    counted = firsts == [str(number) for number in range(1, len(firsts) + 1)]
    quoted = sample[0].startswith('"')
    # Otherwise the extra field is a separator that ends each row.
    return (counted or quoted) if any(fields[-1] for fields in full) else (counted and quoted)
