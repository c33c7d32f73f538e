"""Places as people write them: by code, with or without its check digit, or by name."""

import re
from functools import cache

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.names import plain, squeezed
from epi_pipeline.geography.places import BRAZIL, STATE_BY_CODE, level_of

NOT_A_STATE = "which is not a state. Use its two letters, its name or its IBGE number."
NOT_A_MUNICIPALITY = (
    "which is no municipality's code, or has a wrong check digit. Use IBGE's 7 or 6 digits, such "
    "as 2611606 or 261160."
)
NOT_A_PLACE = (
    "which is not a place. Use BR, a state, a health region's 5-digit code, or a municipality's "
    "IBGE code."
)

STATE_NAMES = {
    "RO": "Rondônia", "AC": "Acre", "AM": "Amazonas", "RR": "Roraima", "PA": "Pará", "AP": "Amapá",
    "TO": "Tocantins", "MA": "Maranhão", "PI": "Piauí", "CE": "Ceará", "RN": "Rio Grande do Norte",
    "PB": "Paraíba", "PE": "Pernambuco", "AL": "Alagoas", "SE": "Sergipe", "BA": "Bahia",
    "MG": "Minas Gerais", "ES": "Espírito Santo", "RJ": "Rio de Janeiro", "SP": "São Paulo",
    "PR": "Paraná", "SC": "Santa Catarina", "RS": "Rio Grande do Sul", "MS": "Mato Grosso do Sul",
    "MT": "Mato Grosso", "GO": "Goiás", "DF": "Distrito Federal",
}  # fmt: skip
_STATES = (
    {plain(name): uf for uf, name in STATE_NAMES.items()}
    | STATE_BY_CODE
    | {f"{prefix}{uf.lower()}": uf for uf in STATE_BY_CODE.values() for prefix in ("", "br_")}
    | dict.fromkeys(["br", "bra", "brasil", "brazil", "total", "76"], BRAZIL)
)
# A code as a float, with thousands separators, or followed by its name as TabNet writes it.
_CODE = re.compile(r"([0-9]+|[0-9]{1,3}(?:[., \xa0][0-9]{3})+)(?:[.,]0{1,2})?(?:[\s-]+[^\W\d].*)?")
_EXPONENT = re.compile(r"([1-9])[.,]([0-9]+)[eE]\+?(0?[0-9])")


def digits(text: str) -> str | None:
    """The digits of a numeric code."""
    if (power := _EXPONENT.fullmatch(text)) and len(power[2]) == int(power[3]):
        return power[1] + power[2]
    code = _CODE.fullmatch(text)
    return re.sub(r"\D", "", code[1]) if code else None


def state(text: str) -> str | None:
    """A state's two letters, or BR for the whole country."""
    return _STATES.get(digits(text) or plain(text))


def municipality(text: str) -> str | None:
    """The 7-digit code. One that is well formed but not built in comes back as it was written."""
    code = digits(text) or ""
    if len(code) not in (6, 7) or code[:2] not in STATE_BY_CODE:
        return None
    known = _by_six_digits().get(code[:6], code)
    return known if known.startswith(code) else None


def is_unplaced(code: str) -> bool:
    """Whether a code stands for `somewhere in this state`."""
    return code[2:6] == "0000"


def municipality_named(name: str, uf: str | None) -> str | None:
    """The code of `Recife`, `Recife - PE` or `Recife (PE)`, if only one municipality fits."""
    for spelling in (f"{name} {uf}", name) if uf else (name,):
        if len(codes := _by_name().get(squeezed(spelling), [])) == 1:
            return codes[0] if uf in (None, STATE_BY_CODE[codes[0][:2]]) else None
    return None


def place(text: str) -> str | None:
    """Brazil, a state, a health region or a municipality. A name is always a state's."""
    code = state(text) or municipality(text) or ""
    if not code and len(region := digits(text) or "") == 5:
        code = region
    return code if level_of(code) else None


@cache
def _by_six_digits() -> dict[str, str]:
    return {code[:6]: code for code in builtin_municipalities()["municipality"]}


@cache
def _by_name() -> dict[str, list[str]]:
    codes: dict[str, list[str]] = {}
    for code, name, uf in builtin_municipalities()[["municipality", "name", "uf"]].to_numpy():
        for spelling in (name, f"{name} {uf}"):
            codes.setdefault(squeezed(spelling), []).append(code)
    return codes
