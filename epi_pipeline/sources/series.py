"""Series files: a count for each day, or for each week."""

from pathlib import Path

import pandas as pd

from epi_pipeline.console import progress
from epi_pipeline.errors import InputError
from epi_pipeline.methods.corrections import LOOK_BACK_DAYS, spread_corrections
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.reference.cells import Say
from epi_pipeline.sources.tabular import TextTable, read_text_table

LONGEST_GAP_DAYS = 366
RISING_DAYS_THAT_LOOK_CUMULATIVE = 60

_COLUMNS = {
    "date": (*cells.DATE, "dt_sin_pri", "onset_date", "data_sintomas", "data_inicio_sintomas"),
    "count": ("counts", "contagem"),
    "cases": (*cells.NEW_CASES, "casos", "incidence", "incidencia", "confirmados"),
    "deaths": (*cells.NEW_DEATHS, "obitos", "mortes"),
    "amount": (*cells.AMOUNT[2:], "valor", "value"),
    "cumulative": ("acumulado", *cells.TOTAL_CASES, *cells.TOTAL_DEATHS),
}


def read_series(
    path: Path | str, say: Say = progress.say, *, allow_weekly: bool = False
) -> pd.Series:
    """The counts of a `date,count` file, on every day from its first to its last.

    Rows may come in any order. A day with no row is zero, and a negative count is taken off the
    days before it; `say` is told of each such treatment. Counts are integers, unless the file has
    fractions. A repeated day, an empty count between others, or weekly rows raise InputError.
    With `allow_weekly`, rows that are whole weeks apart give a count for every seventh day.
    """
    table = read_text_table(Path(path), _COLUMNS, required=["date"], others=True)
    column = _count_column(table, say)
    cells.require(table, "date")
    rows = pd.DataFrame({"date": table.dates("date"), "count": _numbers(table, column, say)})
    cells.refuse_repeats(
        cells.gather([(table.label, rows)]),
        ["date"],
        "but a series has one row for each day. Add them up, or keep only one place's rows.",
    )
    rows = _known_days(table, column, rows.sort_values("date"), say)
    step = _step(table, rows["date"], allow_weekly)
    counts = rows.set_index("date")["count"]
    if column == "cumulative":
        say(f"{table.label}: {table.header[column]} is a running total, so its rises are used.")
        counts = counts.diff().fillna(counts)
    elif _looks_cumulative(counts):
        say(f"{table.label}: the counts never fall. If they are totals, name them `cumulative`.")
    return _treated(counts, step, table.label, say)


def _count_column(table: TextTable, say: Say) -> str:
    """`count`, else the likeliest of its other names, else the only column besides the date."""
    named = [name for name in _COLUMNS if name != "date" and name in table]
    others = [name for name in table.header if name != "date" and not _is_row_number(table, name)]
    if not named and len(others) != 1:
        raise InputError(
            f"{table.label} has no count column. Name the column of daily counts `count`."
        )
    column = (named or others)[0]
    if column != "count" and len(others) > 1:
        say(f"{table.label}: using {table.header[column]}. To use another column, name it `count`.")
    return column


def _is_row_number(table: TextTable, column: str) -> bool:
    return column in ("x", "index", "1") or table.header[column].startswith("Unnamed: ")


def _numbers(table: TextTable, column: str, say: Say) -> pd.Series:
    try:
        return table.numbers(column, whole=True)
    except InputError:
        numbers = table.numbers(column)
    cells.refuse(table, column, numbers.abs() > 1e12, "which is too large for a count. Correct it.")
    if (numbers % 1 > 0).any():
        say(f"{table.label}: it has fractions. They are kept, but the intervals assume counts.")
    return numbers


def _known_days(table: TextTable, column: str, rows: pd.DataFrame, say: Say) -> pd.DataFrame:
    """The rows from the first count to the last."""
    known = rows["count"].notna()
    if not known.any():
        raise InputError(f"{table.label} has no counts. Give a row of date and count for each day.")
    inside = known.cummax() & known[::-1].cummax()[::-1]
    problem = "but the days around it have counts. Write 0 if there was none."
    cells.refuse(table, column, inside & ~known, problem)
    if not inside.all():
        say(f"{table.label}: {(~inside).sum()} day(s) at its ends have no count, and are left out.")
    return rows[inside]


def _step(table: TextTable, dates: pd.Series, allow_weekly: bool) -> int:
    """The days from one row to the next: 1 or 7."""
    gaps = dates.diff().dt.days.dropna()
    sparse = len(gaps) > (0 if allow_weekly else 1) and (
        gaps.min() >= 7 or (gaps == 7).mean() > 0.75
    )
    weekly = sparse and (gaps == 7).mean() >= 0.5
    if weekly and allow_weekly:
        weekday = dates.dt.day_of_week
        problem = "on another weekday than the other weeks. Date each week by the same day of it."
        cells.refuse(table, "date", weekday != weekday.mode().iloc[0], problem)
    elif sparse:
        needed = "daily or weekly" if allow_weekly else "daily"
        raise InputError(
            f"{table.label} has a row every {gaps.median():.0f} days or so, and the methods need "
            f"{needed} counts. Count by day; if these are days, add rows of 0 for the ones between."
            + " For Rt from weekly counts, use `rt --method adjusted`."
            * bool(weekly)
        )
    if len(gaps) and gaps.max() > LONGEST_GAP_DAYS:
        after = int(gaps.to_numpy().argmax()) + 1
        stray = dates.index[after if after > len(dates) / 2 else after - 1]
        problem = "over a year from the other days. Correct it, or add rows of 0 between them."
        cells.refuse(table, "date", dates == dates[stray], problem)
    return 7 if weekly else 1


def _looks_cumulative(counts: pd.Series) -> bool:
    rises = int((counts.diff() > 0).sum())
    return counts.is_monotonic_increasing and rises >= RISING_DAYS_THAT_LOOK_CUMULATIVE


def _treated(given: pd.Series, step: int, label: str, say: Say) -> pd.Series:
    counts, unit = given.asfreq(f"{step}D", fill_value=0), "day" if step == 1 else "week"
    if len(absent := counts.index.difference(given.index)):
        say(f"{label}: {len(absent)} {unit}(s) with no row count as 0, from {absent[0]:%Y-%m-%d}.")
    if counts.sum() < 0:
        raise InputError(f"{label} has a negative total. Correct its negative counts.")
    if len(negative := counts[counts < 0]):
        say(
            f"{label}: {len(negative)} negative count(s), from {negative.index[0]:%Y-%m-%d}, are "
            f"taken as corrections. Each comes off the highest of the {LOOK_BACK_DAYS} {unit}s "
            "before it, so the total stays the same."
        )
    return spread_corrections(counts if (counts % 1).any() else counts.astype("int64"))
