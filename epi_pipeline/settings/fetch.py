"""Where releases are downloaded from."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from epi_pipeline.settings.base import Options

_PORTAL = "https://dadosabertos.saude.gov.br/dataset"
_IBGE = "https://servicodados.ibge.gov.br/api/v3"


def _address(value: str) -> str:
    parts = urlsplit(value)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("it is not a web address; start it with https://")
    return value


Address = Annotated[str, AfterValidator(_address)]


class FetchOptions(Options):
    """Where releases are downloaded from, and how patiently."""

    portal_urls: tuple[Address, ...] = Field(
        (
            f"{_PORTAL}/srag-2019-a-{{year}}",
            f"{_PORTAL}/srag-2013-2018",
            f"{_PORTAL}/srag-2009-2012",
        ),
        min_length=1,
        description="The pages that list the releases, read in order until every year is found. "
        "`{year}` stands for this year, or for last year if there is no such page yet.",
    )
    population_url: Address = Field(
        f"{_IBGE}/agregados/6579/periodos/{{year}}/variaveis/9324?localidades=N6[all]",
        description="IBGE's estimates of each municipality's population in `{year}`.",
    )
    population_by_age_url: Address = Field(
        f"{_IBGE}/agregados/9514/periodos/2022/variaveis/93?localidades=N6[all]"
        "&classificacao=2[6794]|286[113635]|287[{ages}]",
        description="The 2022 census by municipality and age. `{ages}` stands for some of IBGE's "
        "codes for ages. Where `population_url` is changed, this is used only if it is too.",
    )
    outlines_url: Address = Field(
        f"{_IBGE}/malhas/paises/BR?formato=application/vnd.geo%2Bjson&qualidade=minima"
        "&intrarregiao=municipio",
        description="IBGE's outlines of the municipalities, as GeoJSON.",
    )
    retries: int = Field(
        5,
        ge=0,
        le=20,
        description="Further tries after a cut connection or a busy server. A try that adds to "
        "the file does not count.",
    )
    backoff_seconds: float = Field(
        2, ge=0, le=60, description="The wait before the first retry. It doubles, up to a minute."
    )
    timeout_seconds: float = Field(
        60, gt=0, description="How long a server may stay silent before the try is given up."
    )
