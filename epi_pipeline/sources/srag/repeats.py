"""Finding the rows of a file that repeat another's NU_NOTIFIC."""

import duckdb

from epi_pipeline.tables.cases import MOST_COMPLETE_FIRST


def find_repeats(database: duckdb.DuckDBPyConnection) -> tuple[int, list[str]]:
    """Fill the table `repeats` (part, line, reason) from the view `records`. Gives count and notes.

    The most complete copy is kept, and among equals the first.
    """
    database.execute(
        """
        CREATE TEMP TABLE repeated AS
        SELECT hash(record_id) AS digest FROM records WHERE record_id IS NOT NULL
        GROUP BY ALL HAVING count(*) > 1
        """
    )
    database.execute(
        f"""
        CREATE TEMP TABLE repeats AS
        SELECT part, line,
            'a duplicate: it has the NU_NOTIFIC of line ' || first(line) OVER copies AS reason
        FROM records SEMI JOIN repeated ON hash(record_id) = digest
        WHERE records.reason IS NULL AND record_id IS NOT NULL
        WINDOW copies AS (PARTITION BY record_id ORDER BY {MOST_COMPLETE_FIRST}, part, line)
        QUALIFY row_number() OVER copies > 1
        """
    )
    count = int(database.execute("SELECT count(*) FROM repeats").fetchall()[0][0])
    notes = [f"Rows that repeat another's NU_NOTIFIC, which count once: {count:,}."]
    return count, notes if count else []
