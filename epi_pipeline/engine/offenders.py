"""A check written as a query for the rows that contradict it."""

from epi_pipeline.engine.build import Build

SHOWN = 5


def offenders(build: Build, sql: str) -> str | None:
    """The first few rows that the query finds, in words. None when it finds none."""
    found = build.connection.execute(f"FROM ({sql}) ORDER BY ALL LIMIT {SHOWN + 1}")
    names = [column[0] for column in found.description]
    rows = [
        ", ".join(f"{name} {value}" for name, value in zip(names, row, strict=True))
        for row in found.fetchall()
    ]
    return "; ".join(rows[:SHOWN] + ["and more"] * (len(rows) > SHOWN)) or None
