"""What the text in a coded field stands for. Each function gives a number, or UNREADABLE."""

import re
from collections.abc import Callable, Container, Mapping
from functools import lru_cache

from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.sources.srag import laboratory, other_diseases
from epi_pipeline.sources.srag.columns import OFFICIAL_FLAGS
from epi_pipeline.sources.tabular import normalise
from epi_pipeline.sources.tabular.numbers import read_number

UNREADABLE = -1
FEDERAL_DISTRICT = 530010
OLDEST_AGE = 130

Decoder = Callable[[str], int]

_STATE_NAMES = (
    "rondonia acre amazonas roraima para amapa tocantins maranhao piaui ceara rio_grande_do_norte "
    "paraiba pernambuco alagoas sergipe bahia minas_gerais espirito_santo rio_de_janeiro sao_paulo "
    "parana santa_catarina rio_grande_do_sul mato_grosso_do_sul mato_grosso goias distrito_federal"
)
_STATES = {
    int(code): f"{uf.lower()}|{name}"
    for (code, uf), name in zip(STATE_BY_CODE.items(), _STATE_NAMES.split(), strict=True)
}
_UNKNOWN = "ignorad[oa]|em_branco|nao_informad[oa]"
_YES_NO = {
    1: "sim|s|yes|y|true|t|verdadeiro|marcado|positivo",
    2: "nao|n|no|false|f|falso|negativo",
    9: _UNKNOWN,
}
_RESULTS = {
    1: "detectavel|positivo",
    2: "nao_detectavel|negativo",
    3: "inconclusivo",
    4: "nao_realizad[oa]",
    5: "aguardando.*",
    9: _UNKNOWN,
}


def _coded(valid: Container[int], labels: Mapping[int, str] | None = None) -> Decoder:
    """A number that may be written as 5, 5.0, 5,0 or 05, or as its label in the dictionary."""

    @lru_cache(maxsize=1 << 15)
    def decode(text: str) -> int:
        if numbered := re.match(r"(\d+)\s*[-–=:.]?\s*[^\W\deE]|(\d+)\s*[-–=:]\s*[eE]", text):
            # An age of "3 meses" must not be read as 3.
            text = (numbered[1] or numbered[2]) if labels is not None else text
        for number in (read_number(text, "."), read_number(text, ",")):
            if number is not None and number.is_integer() and int(number) in valid:
                return int(number)
        word = normalise(text[:100])
        matches = (code for code, names in (labels or {}).items() if re.fullmatch(names, word))
        return next(matches, UNREADABLE)

    return decode


_any_code = _coded(range(110_000, 5_400_000), {})


def municipality(text: str) -> int:
    """The 6-digit code. The Federal District's many codes are all Brasília."""
    code = int(text) if text.isdecimal() and len(text) < 8 else _any_code(text)
    code = code // 10 if code > 999_999 else code
    if code // 10_000 not in _STATES:
        return UNREADABLE
    return FEDERAL_DISTRICT if code // 10_000 == 53 else code


_years = _coded(range(OLDEST_AGE + 1))


def years(text: str) -> int:
    """An age that is given in years, perhaps with a fraction."""
    for number in (read_number(text, "."), read_number(text, ",")):
        if number is not None and 0 <= number < OLDEST_AGE + 1:
            return int(number)
    return _years(text.lower().removesuffix("anos").rstrip())


DECODERS: dict[str, Decoder] = {
    **dict.fromkeys(["CO_MUN_RES", "ID_MN_RESI", "CO_MUN_NOT", "ID_MUNICIP"], municipality),
    **dict.fromkeys(["SG_UF", "SG_UF_NOT"], _coded(_STATES, _STATES)),
    **dict.fromkeys(
        [*OFFICIAL_FLAGS.values(), *laboratory.YES_OR_NO, laboratory.SAMPLE, "UTI"],
        _coded(range(10), _YES_NO),
    ),
    **dict.fromkeys(laboratory.RESULTS, _coded(range(10), _RESULTS)),
    **dict.fromkeys(
        laboratory.TYPES, _coded(range(10), {1: "(influenza_)?a", 2: "(influenza_)?b"})
    ),
    **dict.fromkeys(laboratory.SUBTYPES, _coded(range(10), {})),
    "PCR_FLUASU": _coded(range(10), {1: ".*h1n1.*", 2: ".*h3n2.*", 3: ".*(nao_sub|inconcl).*"}),
    "SEM_PRI": _coded(range(1, 210_000)),
    "NU_IDADE_N": _coded(range(5000)),
    "COD_IDADE": _coded(range(1000, 5000)),
    "TP_IDADE": _coded(range(1, 4), {1: "dias?", 2: "mes(es)?", 3: "anos?"}),
    "IDADE": years,
    other_diseases.DISEASE: other_diseases.other_disease,
    "ST_TIPOFI": _coded(range(10)),
    "CRITERIO": _coded(range(10), {1: "laborator.*|true", 2: "(vinculo_)?clinic.*", 9: _UNKNOWN}),
    "CLASSI_FIN": _coded(
        (0, 1, 2, 3, 4, 5, 9),
        {
            1: "(srag_(por_)?)?influenza.*",
            2: "(srag_(por_)?)?outros?_virus.*",
            3: "(srag_(por_)?)?outros?_agente.*",
            4: "(srag_)?nao_especificad[oa]|descartad[oa]",
            5: "(srag_(por_)?)?(covid_?(19)?|sars_?cov_?2)",
            9: _UNKNOWN,
        },
    ),
    "EVOLUCAO": _coded(
        (0, 1, 2, 3, 4, 9),
        {
            1: "cura|(recebeu_)?alta.*",
            2: "obito(_por_(srag|influenza|covid.*))?",
            3: "obito_(por_)?outras?_causas?",
            4: "obito_em_investigacao",
            9: _UNKNOWN,
        },
    ),
}
