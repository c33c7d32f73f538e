"""The laboratory's columns, in every layout since 2009, and what they say, as SQL.

The SQL reads the official columns, and `sinan`, which marks a record of 2009 to 2018.
"""

from collections.abc import Iterable

from epi_pipeline.settings.base import VIRUSES, Virus

# Boxes that are 1 for a virus that was found. Early exports write IF for AN, and SINAN writes RES.
TICKS: dict[Virus, tuple[str, ...]] = {
    "sars_cov_2": ("PCR_SARS2", "AN_SARS2"),
    "influenza_a": ("RES_FLUA",),
    "influenza_b": ("RES_FLUB",),
    "rsv": ("PCR_VSR", "AN_VSR", "IF_VSR", "RES_VSR"),
    "rhinovirus": ("PCR_RINO",),
    "adenovirus": ("PCR_ADENO", "AN_ADENO", "RES_ADNO"),
    "metapneumovirus": ("PCR_METAP",),
    "parainfluenza": (
        *(f"{test}_PARA{n}" for test in ("PCR", "AN", "RES") for n in (1, 2, 3)),
        "PCR_PARA4",
    ),
    "bocavirus": ("PCR_BOCA",),
    "other": ("PCR_OUTRO", "AN_OUTRO", "RES_OUTRO"),
}
_SINAN_TICKS = [name for names in TICKS.values() for name in names if name.startswith("RES_")]
_INFLUENZA = ("POS_PCRFLU", "POS_AN_FLU")
_ANSWERS = (*_INFLUENZA, "POS_PCROUT", "POS_AN_OUT")

YES_OR_NO = (*(name for names in TICKS.values() for name in names), *_ANSWERS)
RESULTS = ("PCR_RESUL", "RES_AN", "PCR_RES")
TYPES = ("TP_FLU_PCR", "TP_FLU_AN")
SUBTYPES = ("PCR_FLUASU", "RES_FLUASU", "PCR_ETIOL")
SAMPLE = "AMOSTRA"
NAMES = (*YES_OR_NO, *RESULTS, *TYPES, *SUBTYPES, SAMPLE)

ALIASES = {
    "RES_AN": ("IF_RESUL",),
    "POS_AN_FLU": ("POS_IF_FLU",),
    "POS_AN_OUT": ("POS_IF_OUT",),
    "TP_FLU_AN": ("TP_FLU_IF",),
    **{n: (f"IF{n[2:]}",) for n in YES_OR_NO if n.startswith("AN_") and n != "AN_VSR"},
}


def any_is(code: int, names: Iterable[str]) -> str:
    """Whether one of those columns holds that code. It is never null."""
    return f"coalesce({' OR '.join(f'{name} = {code}' for name in names)}, false)"


def findings_sql() -> dict[str, str]:
    """Each laboratory column of `srag_cases`. A later one may use those before it."""
    tested_for_influenza = any_is(1, _INFLUENZA)

    def closed_as(code: int) -> str:
        return f"(CLASSI_FIN = {code} AND CRITERIO = 1 AND NOT sinan)"

    def first_form_found(*codes: int) -> str:
        return f"(PCR_RES = 1 AND PCR_ETIOL IN ({', '.join(map(str, codes))}))"

    also: dict[Virus, str] = {
        "sars_cov_2": closed_as(5),
        "influenza_a": f"({tested_for_influenza} AND {any_is(1, TYPES)}) "
        f"OR {first_form_found(1, 2, 4)}",
        "influenza_b": f"({tested_for_influenza} AND {any_is(2, TYPES)}) OR {first_form_found(3)}",
        "influenza_untyped": f"({tested_for_influenza} OR {closed_as(1)}) "
        "AND NOT (has_influenza_a OR has_influenza_b)",
    }
    found = {}
    for virus in VIRUSES:
        signs = [f"{name} = 1" for name in TICKS.get(virus, ())] + [also.get(virus, "false")]
        found[f"has_{virus}"] = f"coalesce({' OR '.join(signs)}, false)"
    tests = (*RESULTS, *_ANSWERS, *_SINAN_TICKS)
    # The form fills in 5, awaiting, by itself, so it means nothing beside a finished test.
    result = f"""CASE
        WHEN {" OR ".join(found)} OR {any_is(1, tests)} THEN 'positive'
        WHEN {any_is(2, tests)} THEN 'negative'
        WHEN NOT sinan AND ({any_is(5, RESULTS)} OR AMOSTRA = 1 AND NOT
            coalesce(PCR_RESUL IN (3, 4) AND RES_AN IN (3, 4), false)) THEN 'awaiting'
        WHEN {any_is(3, (*RESULTS, *_SINAN_TICKS))} THEN 'inconclusive'
        WHEN {any_is(4, (*RESULTS, *_SINAN_TICKS))} OR AMOSTRA = if(sinan, 1, 2) THEN 'not_tested'
        ELSE 'unknown' END"""
    subtype = f"""CASE WHEN NOT has_influenza_a THEN NULL
        WHEN PCR_FLUASU = 1 OR RES_FLUASU = 1 OR {first_form_found(1)} THEN 'h1n1pdm09'
        WHEN PCR_FLUASU = 2 OR RES_FLUASU = 3 THEN 'h3n2' END"""
    return found | {"influenza_subtype": subtype, "lab_result": result}
