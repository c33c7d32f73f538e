"""Whether a file writes the day or the month first."""

import duckdb

from epi_pipeline.errors import InputError
from epi_pipeline.sources.srag.columns import DATES, ONSET
from epi_pipeline.sources.srag.decoding import ORDERS, Decoded
from epi_pipeline.sources.srag.swapped_dates import (
    CONVINCING_ROWS,
    CONVINCING_SHARE,
    rows_by_week,
    swap_finding,
)
from epi_pipeline.sources.tabular import DateOrder
from epi_pipeline.sources.tabular.dates import half_swapped, looks_half_swapped

_SETTING = 'set date_order = "{}" under [ingest] in epi.toml, or give --date-order {}'


def choose_orders(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded, setting: DateOrder
) -> tuple[dict[str, str], list[str]]:
    """The order of each date column, and the sentences that a user should see about it."""
    if looks_half_swapped(decoded.onset_spellings):
        raise half_swapped(decoded.part.label, ONSET)
    if setting == "auto":
        orders, notes = _infer(connection, decoded)
    else:
        orders, notes = dict.fromkeys(DATES, setting), []
    # As when a spreadsheet, or an old pandas, has parsed the dates one by one and saved them.
    if finding := swap_finding(connection, decoded, orders):
        if setting == "auto":
            raise InputError(
                f"{decoded.part.label} {finding}, so a program has misread them. Use the original "
                f"file, or to take them as they are, {_SETTING.format(*[orders[ONSET]] * 2)}."
            )
        notes.append(f"It {finding}. They were taken as date_order says.")
    return orders, notes


def _infer(
    connection: duckdb.DuckDBPyConnection, decoded: Decoded
) -> tuple[dict[str, str], list[str]]:
    proofs = {o: sum(n for (_, p), n in decoded.proofs.items() if p == o) for o in ORDERS}
    in_doubt = any(decoded.ambiguous[name] for name in DATES)
    if in_doubt and max(proofs.values()) < CONVINCING_ROWS:
        for order, rows in zip(ORDERS, rows_by_week(connection, decoded, ORDERS[0]), strict=True):
            proofs[order] += rows
    if in_doubt and not any(proofs.values()):
        day_first = dict.fromkeys(DATES, ORDERS[0])
        proofs[ORDERS[1]] += swap_finding(connection, decoded, day_first) is not None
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
