"""When two rows are one person's record, and which of them counts. All of it is SQL."""

# Of two copies of a record the one that says more is the later, whichever file came first.
_MOST_COMPLETE_FIRST = (
    "death_date IS NULL, died IS NOT TRUE, other_death_date IS NULL, agent = 'unknown', "
    "NOT classified, lab_result IS DISTINCT FROM 'positive', "
    "lab_result IS DISTINCT FROM 'negative', residence_code IS NULL, age IS NULL, "
    "entry_date IS NULL"
)

# The columns that `same_record` reads.
IDENTITY = (
    "record_id, onset_date, entry_date, residence_code, residence_uf, notification_code, "
    "notification_uf, age"
)

# SIVEP-Gripe's own numbers are this long or longer, and are not used twice in Brazil.
NATIONAL_DIGITS = 10
NEAR_DAYS, FAR_DAYS = 30, 180


def same_record(a: str, b: str) -> str:
    """Whether two rows are copies of one record, of which one may have been corrected.

    An equal number is not enough, since local systems and spreadsheets start again from 1. Among
    onset, day of entry, place and age, more must agree than differ.
    """

    def vote(column: str) -> str:
        return f"coalesce(2 * ({a}.{column} = {b}.{column})::INT - 1, 0)"

    def either(sign: str, kind: str) -> str:
        places = ("residence", "notification")
        return " OR ".join(f"{a}.{p}_{kind} {sign} {b}.{p}_{kind}" for p in places)

    apart = f"abs({a}.onset_date - {b}.onset_date)"
    onset = f"""CASE WHEN {apart} = 0 THEN 1 WHEN {apart} <= {NEAR_DAYS} THEN 0
        WHEN {apart} <= {FAR_DAYS} THEN -1 ELSE -2 END"""
    place = f"""CASE WHEN {either("=", "code")} THEN 1 WHEN {either("<>", "uf")} THEN -2
        WHEN {either("<>", "code")} THEN -1 ELSE 0 END"""
    votes = ", ".join([onset, place, vote("entry_date"), vote("age")])
    return f"""(
        {a}.record_id = {b}.record_id AND greatest({votes}) > 0
        AND list_sum([{votes}]) + (length({a}.record_id) >= {NATIONAL_DIGITS})::INT > 0
    )"""


def copies_sql(rows: str, tie_break: str) -> str:
    """Those rows, with `rank` and `copy_of`: the rank of a better copy of the record, else null.

    Every row must have a record_id. `tie_break` orders the copies that are equally complete.
    """
    return f"""
        WITH ranked AS MATERIALIZED (
            SELECT *, row_number() OVER (
                PARTITION BY record_id ORDER BY {_MOST_COMPLETE_FIRST}, {tie_break}
            ) AS rank
            FROM ({rows})
        ),
        -- Rows that are alike are compared once, however many there are.
        kinds AS MATERIALIZED (SELECT {IDENTITY}, min(rank) AS best FROM ranked GROUP BY ALL),
        matched AS (
            SELECT a.*, least(any_value(a.best), min(b.best)) AS first
            FROM kinds a LEFT JOIN kinds b
                ON a.record_id = b.record_id AND b.best < a.best AND {same_record("a", "b")}
            GROUP BY ALL
        )
        SELECT r.*, nullif(m.first, r.rank) AS copy_of
        FROM ranked r JOIN matched m ON {_alike("r", "m")}
    """


def _alike(a: str, b: str) -> str:
    return " AND ".join(f"{a}.{c} IS NOT DISTINCT FROM {b}.{c}" for c in IDENTITY.split(", "))
