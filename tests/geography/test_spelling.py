import pytest

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.spelling import OTHER_NAMES, municipality_like

TOWNS = builtin_municipalities().set_index("municipality")


@pytest.mark.parametrize(
    ("written", "uf", "official"),
    [
        ("MOJI MIRIM", "SP", "Mogi Mirim"),
        ("PARATI", "RJ", "Paraty"),
        ("BRASOPOLIS", "MG", "Brazópolis"),
        ("EMBU", "SP", "Embu das Artes"),
        ("EMBU GUACU", "SP", "Embu-Guaçu"),
        ("SANTAREM", "PB", "Joca Claudino"),
        ("SANTAREM", "PA", "Santarém"),
        ("BELEM DE SAO FRANCISCO", "PE", "Belém do São Francisco"),
        ("Sto. Antônio de Jesus", "BA", "Santo Antônio de Jesus"),
        ("FLORINIA", "SP", "Florínea"),
        ("ASSU", "RN", "Açu"),
        ("Petrolnia", "PE", "Petrolina"),
        ("VILA BELA DA SANTISSIMA TRI", "MT", "Vila Bela da Santíssima Trindade"),
    ],
)
def test_another_spelling_finds_the_town(written, uf, official):
    assert TOWNS.loc[municipality_like(written, uf), ["name", "uf"]].tolist() == [official, uf]


@pytest.mark.parametrize(
    ("written", "uf"),
    [
        ("IGNORADO", "SP"),
        ("", "SP"),
        ("RECIFE", "PB"),
        ("SAO JOSE", "SP"),
        ("ITABAIANA", "BA"),
        ("SANTA TEREZINHA", "PR"),
        ("ITAPORANGA", "RS"),
        ("SANTA LUZIA", "SP"),
        ("Iporamga", "ZZ"),
    ],
)
def test_a_doubtful_name_is_not_placed(written, uf):
    assert municipality_like(written, uf) is None


def test_no_other_name_takes_a_town_from_its_own():
    for code, name in OTHER_NAMES.items():
        assert municipality_like(name, TOWNS.loc[code, "uf"]) == code
        assert municipality_like(TOWNS.loc[code, "name"], TOWNS.loc[code, "uf"]) == code
