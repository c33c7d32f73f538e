"""SINAN's exports of other diseases. They share SRAG's names for dates, places and outcome."""

import re
from collections.abc import Mapping, Sequence

from epi_pipeline.sources.tabular import normalise

DISEASE = "ID_AGRAVO"
# CLASSI_FIN on the form of dengue and chikungunya. There 5 is a discarded case, and not COVID-19.
ARBOVIRUS_CLASSES = (8, 10, 11, 12, 13)

_ARBOVIRUS_COLUMNS = {
    "sorotipo", "resul_ns1", "dt_ns1", "res_chiks1", "petequia_n", "resul_prnt", "alrm_hipot",
    "grav_pulso", "clinc_chik", "dt_alrm",
}  # fmt: skip
_NAMES = {"A90": "dengue", "A91": "dengue", "A92": "chikungunya or Zika", "A97": "dengue"}
_CODES_OF_NAMES = {"dengue": "A90", "chikungunya": "A92", "zika": "A92"}
# ICD-10's diseases of the respiratory system, coronaviruses, and viruses of unstated site.
_RESPIRATORY = r"J\d\d|U0[47]|B34|B97"
_FEWEST_ROWS, _LEAST_SHARE = 2, 0.05
_REMEDY = "Give an export of SRAG from SIVEP-Gripe."


def other_disease(text: str) -> int:
    """An ICD-10 category that is not SRAG's, as a number: A90 is 190. Otherwise 0."""
    named = next((code for name, code in _CODES_OF_NAMES.items() if name in text.lower()), "")
    code = named or text[:3].upper()
    if not re.fullmatch(r"[A-Z][0-9]{2}", code) or re.fullmatch(_RESPIRATORY, code):
        return 0
    return (ord(code[0]) - ord("A") + 1) * 100 + int(code[1:])


def by_header(header: Sequence[str]) -> str | None:
    """Why a table with these columns is not of SRAG, if they show it."""
    names = {normalise(name): name for name in header}
    if not (found := sorted(_ARBOVIRUS_COLUMNS & set(names))):
        return None
    return (
        f"is a SINAN export of dengue or chikungunya, and not of SRAG: it has the column "
        f"{found[0].upper()}. {_REMEDY}"
    )


def by_values(diseases: Mapping[int, int], classes: Mapping[int, int], rows: int) -> str | None:
    """Likewise, from the rows that have each `other_disease` and each CLASSI_FIN."""
    others = {code: n for code, n in diseases.items() if code}
    if others and not diseases.get(0):
        number = max(others, key=others.__getitem__)
        code = f"{chr(ord('A') + number // 100 - 1)}{number % 100:02}"
        return (
            f"is a SINAN export of {_NAMES.get(code, 'another disease')}, and not of SRAG: its "
            f"{DISEASE} is {code}. {_REMEDY}"
        )
    classified = sum(classes.get(code, 0) for code in ARBOVIRUS_CLASSES)
    if not diseases and classified >= max(_FEWEST_ROWS, _LEAST_SHARE * rows):
        return (
            f"looks like a SINAN export of dengue or chikungunya, and not of SRAG: {classified:,} "
            f"rows have CLASSI_FIN 8 or 10 to 13, which SRAG's form lacks. {_REMEDY}"
        )
    return None
