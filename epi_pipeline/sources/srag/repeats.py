"""Finding the rows of a file that repeat another's NU_NOTIFIC."""

import duckdb

# Of two copies of a record the one that says more is the later, whichever file came first.
MOST_COMPLETE_FIRST = (
    "death_date IS NULL, died IS NOT TRUE, other_death_date IS NULL, agent = 'unknown', "
    "NOT classified, residence_code IS NULL, age IS NULL, entry_date IS NULL"
)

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
    count = _count(
        database,
        f"""
        INSERT INTO repeats
        SELECT part, line,
            'a duplicate: it has the NU_NOTIFIC of line ' || first(line) OVER copies
                || CASE WHEN first(part) OVER copies = part THEN '' ELSE ' of another table' END
        FROM records SEMI JOIN repeated ON hash(record_id) = digest
        WHERE reason IS NULL AND record_id IS NOT NULL
        WINDOW copies AS (PARTITION BY record_id ORDER BY {MOST_COMPLETE_FIRST}, part, line)
        QUALIFY row_number() OVER copies > 1
        """,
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
