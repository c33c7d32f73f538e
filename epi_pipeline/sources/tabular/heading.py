"""Finding the header of a text file, and the shape of the rows below it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from epi_pipeline.sources.tabular import limits
from epi_pipeline.sources.tabular.dialect import Dialect
from epi_pipeline.sources.tabular.encodings import decode_all
from epi_pipeline.sources.tabular.names import Wanted

SEPARATORS = ";,\t| "
SAMPLE_ROWS = 1000
Rows = Sequence[Sequence[str]]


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


def find_dialect(
    lines: Sequence[str], is_header: Callable[[Sequence[str]], bool]
) -> Dialect | None:
    """The dialect in which the first line that can be a header has the most cells."""
    for line in lines[: limits.ROWS_ABOVE_HEADER + 1]:
        readings = {d: d.split(line) or [] for d in _candidates(line) if d.separator != " "}
        fitting = [d for d, cells in readings.items() if len(cells) > 1 and is_header(cells)]
        if fitting:
            return max(fitting, key=lambda dialect: len(readings[dialect]))
    return None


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
    sample = [line for line in below[:SAMPLE_ROWS] if line.strip(SEPARATORS)]
    # A line with an odd number of quotes is a piece of a record, and says nothing of its shape.
    sample = [line for line in sample if line.count(dialect.quote) % 2 == 0]
    rows = [fields for line in sample if (fields := dialect.split(line))]
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else len(names)
    if usual == len(names) + 1 and _has_row_names(rows, sample, usual):
        names.insert(0, "")
    named = max(position for position, name in enumerate(names, 1) if name)
    if _is_prose(heading, rows, usual, named):
        return None
    # The header and the rows need not agree on how many empty fields they end with.
    full = [fields for fields in rows if len(fields) >= named]
    alike = [fields for fields in full if len(fields) == usual]
    padded = 10 * len(alike) >= 9 * len(full) and not any("".join(f[named:]) for f in alike)
    shape = replace(
        dialect,
        width=usual if padded and len(alike) > (usual > len(names)) else len(names),
        named=named,
        ragged=_is_ragged(rows, named),
        last_filled=bool(full) and all(fields[named - 1].strip() for fields in full),
    )
    return Heading(heading.index, names, shape)


def _is_prose(heading: Heading, rows: Rows, usual: int, named: int) -> bool:
    if heading.dialect.separator == " ":
        return abs(usual - len(heading.names)) > 1 or len({len(fields) for fields in rows}) != 1
    wordy = any(len(name.split()) > 2 for name in heading.names)
    if not rows:
        return wordy and heading.index > 0
    tabular = 2 * sum(len(fields) >= (named + 1) // 2 + (named == 2) for fields in rows) >= len(
        rows
    )
    return not tabular and (wordy or heading.index > 0) and all(len(f) < named for f in rows)


def _is_ragged(rows: Rows, named: int) -> bool:
    """Whether short rows are the file's habit of leaving out empty last fields, and not damage."""
    widths = [len(fields) for fields in rows]
    short = [width for width in widths if 1 < width < named]
    if len(short) < 2 or (len(short) == 2 and sum(short) == named + 1 and named >= 5):
        return False
    if all(fields[-1] for fields in rows):
        return 2 * min(short) >= named or any("" in fields for fields in rows)
    # Excel leaves them out in runs of 16 rows, each run as wide as its longest row.
    runs = [(width, len(list(run))) for width, run in groupby(widths)]
    return all(
        5 * width >= 3 * named and (count % 16 in (0, 15) or (0 < index == len(runs) - 1))
        for index, (width, count) in enumerate(runs)
        if 1 < width < named
    ) and any(count >= 15 for width, count in runs[:-1] if width < named)


def _has_row_names(rows: Rows, sample: Sequence[str], width: int) -> bool:
    """Whether rows begin with the row names that R writes without giving them a column name."""
    full = [fields for fields in rows if len(fields) == width]
    firsts = [fields[0] for fields in full]
    if len(set(firsts)) < len(firsts) or not all(re.fullmatch(r"\d{1,8}", f) for f in firsts):
        return False
    counted = firsts == [str(number) for number in range(1, len(firsts) + 1)]
    quoted = sample[0].startswith('"')
    # Otherwise the extra field is a separator that ends each row.
    return (counted or quoted) if any(fields[-1] for fields in full) else (counted and quoted)
