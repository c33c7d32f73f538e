"""What a user should know about a file that was read. None of these quotes anything from it."""

from epi_pipeline.sources.srag import columns, laboratory
from epi_pipeline.sources.srag.decoding import Decoded

# Any one of the columns will do. The first is the one to name.
_OPTIONAL = {
    columns.PLACES["residence"][:2]: "its cases have no municipality of residence",
    columns.PLACES["notification"][:2]: "its cases have no municipality of notification",
    ("CLASSI_FIN",): "its cases count in the srag series and not in covid or influenza",
    ("EVOLUCAO",): "its deaths are unknown",
    ("DT_EVOLUCA", "DT_OBITO"): "its deaths cannot be counted by day",
    ("NU_IDADE_N", "COD_IDADE", "IDADE"): "its ages are unknown",
    ("DT_DIGITA",): "it serves neither the nowcast nor as_of",
}


def column_notes(decoded: Decoded) -> list[str]:
    """The optional columns that are missing, with what that turns off, and the unreadable cells."""
    notes = []
    for names, effect in _OPTIONAL.items():
        if not any(decoded.filled[name] for name in names):
            notes.append(f"It has no {_absent(decoded, names)}, so {effect}.")
    if not any(name in decoded.found for name in columns.RSV_TESTS):
        notes.append("It has no PCR_VSR or AN_VSR column, so none of its cases count as rsv.")
    if not any(decoded.filled[name] for name in laboratory.NAMES):
        notes.append("It has no PCR_RESUL or other laboratory result, so its viruses are unknown.")
    for name, twins in decoded.found.items():
        if len(twins) > 1:
            notes.append(f"It has {len(twins)} columns named {name}, and the first was read.")
    if count := decoded.unreadable["NU_NOTIFIC"]:
        notes.append(
            f"Rows whose NU_NOTIFIC is no whole number, as when a spreadsheet has rounded it to "
            f"3,16E+11, and which cannot be checked for repeats: {count:,}."
        )
    # Ages have their own count, and since 2019 the ID_ columns hold names.
    silent = {"NU_NOTIFIC", "ID_MN_RESI", "ID_MUNICIP", columns.WITNESS_WEEK, *columns.AGES}
    bad = [f"{name} {n:,}" for name, n in decoded.unreadable.items() if n and name not in silent]
    if bad:
        notes.append(f"Cells that hold no valid code, taken as empty: {', '.join(bad)}.")
    if count := decoded.part.short_rows:
        notes.append(f"Rows that stop short of the last column, read as empty there: {count:,}.")
    if lines := decoded.part.remarks:
        notes.append(f"Remarks and totals were passed over, such as line {lines[0]}.")
    return notes


def _absent(decoded: Decoded, names: tuple[str, ...]) -> str:
    empty = next((name for name in names if name in decoded.found), None)
    return f"value in {empty}" if empty else f"{names[0]} column"
