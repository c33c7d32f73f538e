"""Whether a file writes the day or the month first."""

import duckdb

from epi_pipeline.errors import InputError
from epi_pipeline.sources.srag.columns import DATES, ONSET, WITNESS_WEEK
from epi_pipeline.sources.srag.decoding import ORDERS, Decoded
from epi_pipeline.sources.tabular import DateOrder
from epi_pipeline.sources.tabular.dates import half_swapped, looks_half_swapped
from epi_pipeline.tables.engine import exact_path

# Fewer rows than this, or a smaller share, may be slips of the keyboard.
CONVINCING_ROWS = 5
CONVINCING_SHARE = 0.02

_SETTING = 'set date_order = "{}" under [ingest] in epi.toml, or give --date-order {}'


def choose_orders(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded, setting: DateOrder
) -> tuple[dict[str, str], list[str]]:
    """The order of each date column, and the sentences that a user should see about it."""
    if looks_half_swapped(decoded.onset_spellings):
        raise half_swapped(decoded.part.label, ONSET)
    if setting != "auto":
        return dict.fromkeys(DATES, setting), []
    proofs = {o: sum(n for (_, p), n in decoded.proofs.items() if p == o) for o in ORDERS}
    in_doubt = any(decoded.ambiguous[name] for name in DATES)
    if in_doubt and max(proofs.values()) < CONVINCING_ROWS:
        for order, rows in _proofs_by_week(connection, decoded).items():
            proofs[order] += rows
    usual = max(ORDERS, key=proofs.__getitem__)
    orders = {name: _own_order(decoded, name) or usual for name in DATES}
    notes = []
    if in_doubt and len(set(proofs.values())) == 1:
        notes.append(
            "Day and month cannot be told apart in its dates, and the day was taken to come first, "
            f"as in the official files. If the month does, {_SETTING.format(*['month_first'] * 2)}."
        )
    elif any(orders[name] == "month_first" and decoded.ambiguous[name] for name in DATES):
        notes.append(
            "Its dates were read with the month first, as some of them can only be. If that is "
            f"wrong, {_SETTING.format(*['day_first'] * 2)}."
        )
    return orders, notes


def _own_order(decoded: Decoded, name: str) -> str | None:
    """The order that a column proves beyond doubt. Proof of both is an error."""
    fewer, more = sorted(ORDERS, key=lambda order: decoded.proofs[name, order])
    against, behind = decoded.proofs[name, fewer], decoded.proofs[name, more]
    if against >= max(CONVINCING_ROWS, CONVINCING_SHARE * behind) and decoded.ambiguous[name]:
        raise InputError(
            f"{decoded.part.label} writes {name} with the day first in some rows and the month "
            f"first in others, so {decoded.ambiguous[name]:,} dates could be either. Export it "
            f"again, or {_SETTING.format(more, more)} to reject the rest."
        )
    return more if behind >= CONVINCING_ROWS else None


def _proofs_by_week(connection: duckdb.DuckDBPyConnection, decoded: Decoded) -> dict[str, int]:
    """Rows whose epidemiological week of onset agrees with one reading only."""
    if WITNESS_WEEK not in decoded.found:
        return {}
    # These weeks start on Sunday, a day before ISO's. Years that differ do so by one week.
    day, month = (
        f"abs(week({ONSET}_{order} + 1) - {WITNESS_WEEK} % 100) IN (0, 1, 51, 52)"
        for order in ORDERS
    )
    counts = connection.execute(
        f"SELECT count(*) FILTER ({day} AND NOT {month}), count(*) FILTER ({month} AND NOT {day}) "
        f"FROM read_parquet(?) WHERE {WITNESS_WEEK} > 0 "
        f"AND year(least({ONSET}_day_first, {ONSET}_month_first)) > 1",
        [exact_path(decoded.path)],
    ).fetchall()[0]
    return dict(zip(ORDERS, counts, strict=True))
