"""Finding the rows of a file that repeat another's NU_NOTIFIC."""

import duckdb

from epi_pipeline.sources.srag.identity import copies_sql

# How many different onsets, places or ages under one number show that it is no record's number.
PEOPLE = 10
PEOPLE_IF_ROUND = 3


def find_repeats(database: duckdb.DuckDBPyConnection) -> tuple[int, list[str]]:
    """From the view `numbered`, make the view `records` and the table `repeats`.

    `repeats` has the part, line and reason of each copy that is not kept; the one kept is the most
    complete, and among equals the first. Gives their count, and notes if any number is shared.
    """
    database.execute("CREATE TEMP VIEW records AS FROM numbered")
    database.execute("CREATE TEMP TABLE repeats (part INTEGER, line BIGINT, reason VARCHAR)")
    shared = _count(
        database,
        """
        CREATE TEMP TABLE repeated AS
        SELECT hash(record_id) AS digest FROM numbered WHERE record_id IS NOT NULL
        GROUP BY ALL HAVING count(*) > 1
        """,
    )
    if not shared:
        return 0, []
    notes = _disown_placeholders(database)
    shared_rows = """
        FROM records SEMI JOIN repeated ON hash(record_id) = digest
        WHERE reason IS NULL AND record_id IS NOT NULL
    """
    database.execute(
        "CREATE TEMP TABLE copies AS SELECT record_id, rank, copy_of, part, line "
        f"FROM ({copies_sql(shared_rows, 'part, line')})"
    )
    count = _count(
        database,
        """
        INSERT INTO repeats
        SELECT copy.part, copy.line,
            'a duplicate: it has the NU_NOTIFIC of line ' || kept.line
                || CASE WHEN kept.part = copy.part THEN '' ELSE ' of another table' END
        FROM copies copy JOIN copies kept
            ON kept.record_id = copy.record_id AND kept.rank = copy.copy_of
        """,
    )
    if others := _count(database, "SELECT count(*) FROM copies WHERE rank > 1") - count:
        notes.append(
            "Rows with another's NU_NOTIFIC but not its onset, place or age, which count as "
            f"other people: {others:,}."
        )
    if count:
        notes.append(f"Rows that repeat another's NU_NOTIFIC, which count once: {count:,}.")
    return count, notes


def _disown_placeholders(database: duckdb.DuckDBPyConnection) -> list[str]:
    """Blank the numbers that plainly stand for many people, who would otherwise count as one.

    A spreadsheet leaves these behind when it rounds 316123456789 to 316000000000.
    """
    numbers = _count(
        database,
        f"""
        CREATE TEMP TABLE placeholders AS
        SELECT record_id, count(*) AS sharers
        FROM numbered SEMI JOIN repeated ON hash(record_id) = digest
        WHERE record_id IS NOT NULL GROUP BY record_id
        HAVING count(DISTINCT hash(onset_date, residence_code, age))
            >= CASE WHEN record_id LIKE '%000000' THEN {PEOPLE_IF_ROUND} ELSE {PEOPLE} END
        """,
    )
    if not numbers:
        return []
    database.execute(
        """
        CREATE OR REPLACE TEMP VIEW records AS
        SELECT numbered.* REPLACE (IF(sharers IS NULL, numbered.record_id, NULL) AS record_id)
        FROM numbered LEFT JOIN placeholders USING (record_id)
        """
    )
    rows = _count(database, "SELECT sum(sharers) FROM placeholders")
    return [
        "Rows whose NU_NOTIFIC is shared by many different people, as when a spreadsheet has "
        f"rounded it, and which all count: {rows:,}."
    ]


def _count(database: duckdb.DuckDBPyConnection, statement: str) -> int:
    return int(database.execute(statement).fetchall()[0][0])
