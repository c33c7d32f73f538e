"""The columns that are read from a SRAG file. No other ever leaves it."""

from epi_pipeline.sources.srag import laboratory, other_diseases
from epi_pipeline.sources.tabular import Part, Wanted

ONSET = "DT_SIN_PRI"
DATES = (ONSET, "DT_DIGITA", "DT_EVOLUCA", "DT_OBITO")
# Read only to tell whether the day or the month comes first.
WITNESS_DATE, WITNESS_WEEK = "DT_NOTIFIC", "SEM_PRI"

# For each place: its code; its code before 2019, or its name since; and its state.
PLACES = {
    "residence": ("CO_MUN_RES", "ID_MN_RESI", "SG_UF"),
    "notification": ("CO_MUN_NOT", "ID_MUNICIP", "SG_UF_NOT"),
}
AGES = ("NU_IDADE_N", "TP_IDADE", "COD_IDADE", "IDADE")
RSV_TESTS = laboratory.TICKS["rsv"]

OFFICIAL_FLAGS = {
    "hospitalised": "HOSPITAL",
    "lab_confirmed": "CRITERIO",
    "fever": "FEBRE",
    "cough": "TOSSE",
    "sore_throat": "GARGANTA",
    "dyspnoea": "DISPNEIA",
    "low_saturation": "SATURACAO",
    "respiratory_distress": "DESC_RESP",
}

NAMES = (
    "NU_NOTIFIC",
    *DATES,
    WITNESS_DATE,
    WITNESS_WEEK,
    *PLACES["residence"],
    *PLACES["notification"],
    *AGES,
    "CLASSI_FIN",
    "EVOLUCAO",
    "UTI",
    "ST_TIPOFI",
    other_diseases.DISEASE,
    *laboratory.NAMES,
    *OFFICIAL_FLAGS.values(),
)
_ALIASES = {
    "IDADE": ("IDADE_ANOS", "IDADE_EM_ANOS"),
    "DT_EVOLUCA": ("DT_EVOLUCAO",),
    "DT_DIGITA": ("DT_DIGITACAO",),
    "NU_NOTIFIC": ("NU_NOTIFICACAO",),
    **laboratory.ALIASES,
}
WANTED = Wanted({name: _ALIASES.get(name, ()) for name in NAMES})

_ORDINARY_WORDS = {"IDADE", "SG_UF", "EVOLUCAO", "AMOSTRA", "UTI", *OFFICIAL_FLAGS.values()} - {
    "DESC_RESP"
}


def is_srag_table(part: Part) -> bool:
    """Whether it has the columns of a SRAG table, though perhaps not enough of them."""
    found = set(WANTED.find(part.header))
    if len(part.header) < 2 or other_diseases.by_header(part.header):
        return False
    # One name alone, some way down, is an entry in a data dictionary.
    if len(found) == 1:
        return ONSET in found and part.first_line == 1
    return bool(found - _ORDINARY_WORDS)
