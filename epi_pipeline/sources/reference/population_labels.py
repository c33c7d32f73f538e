"""Whom a figure counts, as a population table's labels and title lines say."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from epi_pipeline.errors import InputError
from epi_pipeline.geography.names import plain

# The last age of a band that has no end.
OPEN = 999
UNDATED = 0

# Ways of cutting a population in two, with the words for each half.
HALVES = {
    "sex": {
        "men": "homens|homem|masculin[oa]|masc|males?|men",
        "women": "mulheres|mulher|feminin[oa]|fem|females?|women",
    },
    "zone": {"urban": "urbana|urbano|urban", "rural": "rural"},
}

_TOTAL = re.compile(r"total|total_geral|todos|todas|ambos|ambos_os_sexos|all|both")
_RESIDENTS = re.compile(
    r"(pop|populacao|population|habitantes)(_(residente|estimada|total|pessoas|apurada.*))*"
)
_YEAR = r"(?:19|20)\d\d"
_YEAR_LABEL = re.compile(
    rf"(?:x|ano|(?:pop|populacao|population)(?:_residente|_estimada)*)?_?({_YEAR})"
)
_AGE_PREFIX = r"(?:(?:pop|populacao|population|idade|age|faixa|fx|de|from|x)_?)*"
_YEARS_OLD = r"(?:_?(?:anos?|years?|a)(?:_de_idade|_old)?)?"
_BAND = re.compile(
    rf"{_AGE_PREFIX}(\d{{1,3}}){_YEARS_OLD}(?:_?(?:a|ate|to)_?|_)(\d{{1,3}}){_YEARS_OLD}"
)
_UNDER = re.compile(
    rf"{_AGE_PREFIX}(?:menor|menores|menos|under)(?:_de|_que)?_?(\d{{1,2}}){_YEARS_OLD}"
)
_OVER = re.compile(
    rf"{_AGE_PREFIX}(\d{{1,3}}){_YEARS_OLD}_?(?:(?:e|ou|or|and)_?)?(?:mais|more|over|plus){_YEARS_OLD}"
)
_ONE_AGE = re.compile(r"(\d{1,3})_(?:anos?|years?)(?:_de_idade)?")

_TITLE_FILTER = re.compile(r"([^:]{2,90}?)\s*(?::|\s-\s)\s*(.+)", re.S)
_AGE_FILTER = re.compile(r".*etari[ao].*|(.*_)?idades?(_.*)?|ciclos?_de_vida")
_GROUP_FILTER = re.compile(r"sexo|situacao.*|(cor|raca).*|escolaridade.*|variavel")
_PLACE_FILTER = re.compile(r"tabela_\d+|municipio.*|unidade_(da_federacao|territorial).*")
_IN_PROSE = re.compile(
    r"populacao(?:_residente|_estimada)*_(?:(?:de|com)_)?(\d+_(?:a_\d+_anos|anos_(?:e|ou)_mais|mais)"
    r"|idosa|feminina|masculina|urbana|rural)(?!_e_)"
)
_STATED_YEAR = re.compile(rf"(?:de_julho_de|censo(?:_demografico)?)_({_YEAR})")


@dataclass(frozen=True)
class Group:
    """Some of a municipality's residents. The defaults are all of them, in no stated year."""

    year: int = UNDATED
    youngest: int = 0
    oldest: int = OPEN
    sex: str = ""
    zone: str = ""

    def __and__(self, other: "Group") -> "Group":
        """Those who are in both. The other's year and halves are the more specific."""
        return Group(
            other.year or self.year,
            max(self.youngest, other.youngest),
            min(self.oldest, other.oldest),
            other.sex or self.sex,
            other.zone or self.zone,
        )


def is_total(label: str) -> bool:
    return _TOTAL.fullmatch(plain(label)) is not None


def is_residents(label: str) -> bool:
    return _RESIDENTS.fullmatch(plain(label)) is not None


def ages_of(label: str) -> tuple[int, int] | None:
    """The first and last age of `De 0 a 4 anos`, `Menor 1 ano`, `80+` and the like."""
    words = plain(label.replace("+", " mais ").replace("<", " menor "))
    if (band := _BAND.fullmatch(words)) and int(band[1]) <= int(band[2]) < 130:
        return int(band[1]), int(band[2])
    if under := _UNDER.fullmatch(words):
        return 0, int(under[1]) - 1
    if over := _OVER.fullmatch(words):
        return int(over[1]), OPEN
    if one := _ONE_AGE.fullmatch(words):
        return int(one[1]), int(one[1])
    return None


def group_of(labels: Iterable[str]) -> Group | None:
    """Whom the labels of a column pick out. None if any of them means something else."""
    group = Group()
    for label in labels:
        if (part := _group_of(label)) is None:
            return None
        group &= part
    return group


def _group_of(label: str) -> Group | None:
    words = plain(label)
    if "%" in label:
        return None
    if is_total(label) or is_residents(label):
        return Group()
    if year := _YEAR_LABEL.fullmatch(words):
        return Group(year=int(year[1]))
    if ages := ages_of(label):
        return Group(youngest=ages[0], oldest=ages[1])
    sex, zone = (
        next((half for half, said in HALVES[cut].items() if re.fullmatch(said, words)), "")
        for cut in ("sex", "zone")
    )
    return Group(sex=sex, zone=zone) if sex or zone else None


def filters_in(titles: Sequence[str]) -> dict[str, str]:
    """TabNet's `Sexo: Masculino` and SIDRA's `Ano - 2022`, by their plain names."""
    found = filter(None, map(_TITLE_FILTER.fullmatch, titles))
    return {plain(match[1]): match[2].strip() for match in found}


def is_sidra(titles: Sequence[str]) -> bool:
    return any(re.fullmatch(r"tabela_\d+", name) for name in filters_in(titles))


def counts_something_else(titles: Sequence[str]) -> bool:
    """Whether the titles are those of a TabNet or SIDRA table of births, areas or the like."""
    filters = filters_in(titles)
    if "variavel" in filters:
        return not is_residents(filters["variavel"])
    if not is_sidra(titles) and "periodo" not in filters:
        return False
    subject = r"(?<![a-z])(populacao_(residente|estimada)|(estimativas?|projecao)_\w*popula)"
    return not any(re.search(subject, plain(title)) for title in titles)


def titled_group(titles: Sequence[str], label: str) -> Group:
    """The ages, sex and zone that the title lines limit the whole table to."""
    group = Group()
    for name, text in filters_in(titles).items():
        values = [value.strip() for value in text.split(",")]
        if _AGE_FILTER.fullmatch(name) or (name != "periodo" and all(map(ages_of, values))):
            part = _joined_ages([v for v in values if "ignorad" not in plain(v)])
        elif _GROUP_FILTER.fullmatch(name):
            halves = {group_of([v]) for v in values if not plain(v).startswith("ign")}
            part = Group() if len(halves) == 2 and None not in halves else group_of(values)
        elif is_sidra(titles) and name != "ano" and not _PLACE_FILTER.fullmatch(name):
            part = group_of([text])
        else:
            continue
        if part is None:
            raise InputError(
                f"{label} counts only some of the residents: its title says {text[:80]!r}. "
                "Export it again without that filter."
            )
        group &= part
    return group


def described_group(titles: Sequence[str]) -> Group:
    """Whom a title such as `População de 60 anos ou mais` speaks of."""
    found = _IN_PROSE.search(plain(" ".join(titles).replace("+", " mais")))
    return (found and _group_of(found[1].replace("idosa", "60+"))) or Group()


def _joined_ages(labels: list[str]) -> Group | None:
    """The ages of bands that follow one another. None if they leave a gap."""
    bands = sorted(filter(None, map(ages_of, labels)))
    if len(bands) < len(labels) or not bands:
        return group_of(labels)
    oldest = bands[0][1]
    for first, last in bands[1:]:
        if first > oldest + 1:
            return None
        oldest = max(oldest, last)
    return Group(youngest=bands[0][0], oldest=oldest)


def titled_years(titles: Sequence[str]) -> list[int]:
    """The years that the title lines give. TabNet adds up the figures of several."""
    filters = filters_in(titles)
    if years := re.findall(_YEAR, filters.get("ano") or filters.get("periodo", "")):
        return sorted(set(map(int, years)))
    words = plain(" ".join(titles))
    if stated := _STATED_YEAR.search(words):
        return [int(stated[1])]
    years = re.findall(rf"(?<!\d){_YEAR}(?!\d)", words)
    return [int(years[0])] if len(set(years)) == 1 and "popula" in words else []
