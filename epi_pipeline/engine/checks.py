"""The checks that every table gets from its declaration, and running a step's checks."""

from functools import partial

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.receipt import Finding
from epi_pipeline.engine.step import Check, Step
from epi_pipeline.store.connection import identifier
from epi_pipeline.store.schema import Table


def checks_of(step: Step) -> list[Check]:
    checks = list(step.checks)
    for table in step.tables:
        if table.key:
            meaning = f"No two rows have the same {', '.join(table.key)}."
            checks.append(Check("key_is_unique", meaning, table, partial(_repeated_key, table)))
        if "status" in table.names:
            meaning = "Every row has a status that the data dictionary explains."
            checks.append(Check("status_is_declared", meaning, table, partial(_odd_status, table)))
    return checks


def run_checks(step: Step, build: Build) -> list[Finding]:
    return [
        Finding(
            table=c.table.name,
            check=c.name,
            blocking=c.blocking,
            reports_input=c.reports_input,
            offence=c.find(build) or None,
        )
        for c in checks_of(step)
    ]


def _repeated_key(table: Table, build: Build) -> str | None:
    key = ", ".join(map(identifier, table.key))
    name = identifier(table.name)
    # Sorting one number per row is much cheaper than grouping by the key, and settles most tables.
    hashes = build.connection.execute(f"SELECT hash({key}) AS h FROM {name}").fetchnumpy()["h"]
    hashes.sort()
    if not (hashes[1:] == hashes[:-1]).any():
        return None
    repeated = build.connection.execute(
        f"SELECT concat_ws(', ', {key}) FROM {name} GROUP BY {key} HAVING count(*) > 1 "
        "ORDER BY 1 LIMIT 3"
    ).fetchall()
    return "; ".join(f"({row[0]}) is repeated" for row in repeated) or None


def _odd_status(table: Table, build: Build) -> str | None:
    found = build.connection.execute(f"SELECT DISTINCT status FROM {identifier(table.name)}")
    odd = {status for (status,) in found.fetchall()} - {"ok", *table.statuses}
    return f"Not declared: {', '.join(sorted(map(str, odd)))}" if odd else None
