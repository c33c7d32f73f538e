"""Population tables in their publishers' layouts. The figures are made up."""

import openpyxl
import pandas as pd
import pytest

from epi_pipeline.assets import reference
from epi_pipeline.errors import InputError
from epi_pipeline.settings import Settings
from epi_pipeline.sources.reference.folder import listing
from epi_pipeline.sources.reference.municipalities import read_geography
from epi_pipeline.tables.reference import MUNICIPALITIES, POPULATION, POPULATION_BY_AGE
from tests.support import run_step

RECIFE, OLINDA = "2611606", "2609600"
TABNET = [" População Residente - Estudo de Estimativas 2000-2025 - Brasil", "Período:2021"]
TABNET_NOTES = [" Fonte:", " ", " Dados básicos: IBGE; Ministério da Saúde, 2024", "Notas:"]
ONE_COLUMN = ['"Município";"População_residente"', '"261160 RECIFE";30', '"Total";30']
SIDRA = ['"Tabela 9514 - População residente, por sexo e idade"']
RESIDENTS = '"Variável - População residente (Pessoas)"'
SIDRA_NOTES = ['"Fonte: IBGE"', "", '"Legenda"', '"-","Zero absoluto.', 'Ex: 14, em 2022."']
BANDS = [[RECIFE, 2021, 0, 0], [RECIFE, 2021, 1, 20], [RECIFE, 2021, 5, 50], [RECIFE, 2021, 60, 30]]


def listed(rows):
    return rows.astype(object).where(rows.notna(), None).to_numpy().tolist()


def quoted(*rows):
    return [",".join(f'"{cell}"' for cell in row.split("|")) for row in rows]


@pytest.mark.parametrize(
    "lines",
    [
        [
            *TABNET,
            '"Município";"Menor 1 ano";"1 a 4 anos";"De 5 a 59 anos";"60 anos e mais";"Total"',
            '"261160 RECIFE";-;20;50;30;100',
            '"260765 Itambé (extinto)";-;-;-;-;-',
            '" MUNICIPIO IGNORADO - PE";-;1;-;-;1',
            '"Total";-;21;50;30;101',
            *TABNET_NOTES,
        ],
        [
            *TABNET,
            "Município: 261160 RECIFE",
            '"Faixa Etária 1";"Masculino";"Feminino";"Total"',
            '"Menor 1 ano";-;-;-',
            '"1 a 4 anos";9;11;20',
            '"5 a 59 anos";25;25;50',
            '"60 anos e mais";10;20;30',
            '"Total";44;56;100',
        ],
        [
            *SIDRA,
            RESIDENTS,
            *quoted(
                "Nível|Cód.|Brasil e Município|Sexo|Ano x Idade",
                "Nível|Cód.|Brasil e Município|Sexo|2021",
                "Nível|Cód.|Brasil e Município|Sexo|Total|0 a 4 anos|Menos de 1 ano|1 a 4 anos"
                "|5 a 59 anos|60 anos ou mais",
                "BR|1|Brasil|Total|900|200|100|100|400|300",
                "MU|2611606|Recife (PE)|Total|100|20|-|20|50|30",
                "MU|2611606|Recife (PE)|Homens|44|9|-|9|25|10",
                "MU|2609600|Olinda (PE)|Total|...|...|...|...|...|...",
            ),
            *SIDRA_NOTES,
        ],
        [
            *SIDRA,
            *quoted(
                "Unidade da Federação e Município|Ano|Cor ou raça|Idade|Variável",
                "Unidade da Federação e Município|Ano|Cor ou raça|Idade|População residente "
                "(Pessoas)|População residente - percentual do total geral (%)",
                "São Paulo|2021|Total|Total|999|100",
                "Recife (PE)|2021|Total|Menos de 1 ano|-|-",
                "Recife (PE)|2021|Total|1 a 4 anos|20|20.0",
                "Recife (PE)|2021|Parda|1 a 4 anos|7|7.0",
                "Recife (PE)|2021|Total|5 a 59 anos|50|50.0",
                "Recife (PE)|2021|Total|60 anos ou mais|30|30.0",
            ),
        ],
        [
            "municipality,year,age_from,population",
            *(",".join(map(str, row)) for row in reversed(BANDS)),
        ],
        [
            "COD_MUN,ANO,SEXO,FAIXA_ETARIA,POP",
            *(
                f"261160,2021,{sex},{ages},{people // 2}"
                for sex in (1, 2)
                for ages, people in {"<1": 0, "1-4": 20, "5-59": 50, "60+": 30}.items()
            ),
        ],
    ],
    ids=["TabNet", "TabNet, one town", "SIDRA, wide", "SIDRA, long", "our own", "by sex"],
)
def test_ages_give_the_bands_the_total_and_the_elderly(tmp_path, write, lines):
    write("A1234.csv", *lines, encoding="cp1252")
    result = run_step(reference.municipalities, tmp_path, settings=Settings(area=["PE"]))
    assert listed(result[POPULATION_BY_AGE]) == BANDS
    assert listed(result[POPULATION]) == [[RECIFE, 2021, 100, 30]]
    assert result[MUNICIPALITIES].set_index("municipality").loc[RECIFE, "name"] == "Recife"
    assert read_geography(tmp_path / "reference", ["Olinda"]).population_by_age.empty


def test_a_workbook_has_merged_headers_and_sheets_of_other_things(folder):
    book = openpyxl.Workbook()
    for variable, scale in (("População residente (Pessoas)", 1), ("Área (km²)", 7)):
        sheet = book.create_sheet()
        for row in (
            ["Tabela 202 - População residente, por sexo"],
            [f"Variável - {variable}"],
            ["Município", "Situação do domicílio", "Ano x Sexo"],
            [None, None, 2000, None, 2010],
            [None, None, "Homens", "Mulheres", "Homens", "Mulheres"],
            [2611606, "Total", *(scale * people for people in (1, 2, 3, 4))],
            [None, "Urbana", 1, 1, 1, 1],
            ["Fonte: IBGE - Censo Demográfico"],
        ):
            sheet.append(row)
    book.save(folder / "tabela202.xlsx")
    expected = [[RECIFE, 2000, 3, None], [RECIFE, 2010, 7, None]]
    assert listed(read_geography(folder).population) == expected


@pytest.mark.parametrize(
    "lines",
    [
        [
            "ESTIMATIVAS DA POPULAÇÃO RESIDENTE COM DATA DE REFERÊNCIA EM 1º DE JULHO DE 2021;;;;",
            "UF;COD. UF;COD. MUNIC;NOME DO MUNICÍPIO;POPULAÇÃO ESTIMADA",
            "PE;26;11606;Recife;41.487*",
            "(*) Por decisão judicial de 2014.;;;;",
        ],
        ["COD. UF,CODMUN7,POP21,POP20", "26,2611606,41487.000000000002,"],
        [*SIDRA, RESIDENTS, '"Ano - 2021"', '"Município";"Total"', '"Recife (PE)";"41487"'],
        [*TABNET, "Sexo: Masculino, Feminino", "Município;População", "Recife;41487"],
        [TABNET[0], "Período:2020-2021", "Município;2020;2021;Total", "Recife;-;41487;41487"],
    ],
    ids=["IBGE", "short years", "SIDRA", "both sexes", "years and their sum"],
)
def test_the_year_is_found_whatever_the_file_is_called(folder, write, lines):
    write("baixado em 2025.csv", *lines)
    assert listed(read_geography(folder).population) == [[RECIFE, 2021, 41487, None]]


def test_one_column_settles_the_thousands_separator_of_another(folder, write):
    write("a.csv", *TABNET, "Município;0 a 59 anos;60 anos e mais", "261160\xa0RECIFE;17.000;3.031")
    assert listed(read_geography(folder).population) == [[RECIFE, 2021, 20031, 3031]]


def test_names_are_placed_by_the_state_in_the_title(folder, write):
    rows = ["Município;População_residente", "Bom Jardim;1", "Iguaraci;2", "Itamaracá;3"]
    write("tabnet.csv", *TABNET, "Unidade da Federação: Pernambuco", *rows)
    found = read_geography(folder).population
    assert found["municipality"].tolist() == ["2602209", "2606903", "2607604"]


@pytest.mark.parametrize(
    "ages",
    [
        "Faixa Etária 1: 60 a 69 anos, 70 a 79 anos, 80 anos e mais",
        "Grupo: 60-79, 80+",
        "População residente de 60 anos ou mais, por município",
        "População idosa",
    ],
)
def test_an_export_of_the_elderly_is_never_the_whole_population(folder, write, ages):
    write("population.csv", *TABNET, ages, *ONE_COLUMN)
    geography = read_geography(folder, ["Recife"])
    assert listed(geography.population) == [[RECIFE, 2021, None, 30]]
    assert listed(geography.municipalities[["population", "population_60_plus"]]) == [[1488920, 30]]


@pytest.mark.parametrize(
    ("titles", "cause"),
    [
        ([*TABNET, "Sexo: Feminino"], r"only some of the residents \(women\)"),
        (["População feminina em 2021"], r"only some of the residents \(women\)"),
        ([*TABNET, "Ciclo de vida: Crianças"], "without that filter"),
        ([*TABNET, "Situação: Urbana"], r"only some of the residents \(urban\)"),
        ([*TABNET, "Faixa Etária 1: 0 a 4 anos, 5 a 9 anos"], r"only some ages \(0 to 9\)"),
        ([*TABNET, "Faixa Etária 2: 65 a 69 anos, 70 anos e mais"], r"only some ages \(65\+\)"),
        ([*TABNET, "Faixa Etária 1: 0 a 4 anos, 60 anos e mais"], "without that filter"),
        ([*SIDRA, RESIDENTS, '"Cor ou raça - Indígena"'], "'Indígena'"),
        ([TABNET[0], "Período:2019-2021"], "adds up the years 2019 to 2021"),
        ([" Nascidos vivos - Brasil", "Período:2021"], "does not count residents"),
        ([*SIDRA, '"Variável - Pessoas de 10 anos ou mais (Pessoas)"'], "does not count residents"),
    ],
)
def test_a_part_of_the_people_is_refused(folder, write, titles, cause):
    write("population.csv", *titles, *ONE_COLUMN)
    with pytest.raises(InputError, match=f"population.csv.*{cause}"):
        read_geography(folder)


def test_other_tables_by_municipality_are_not_taken_for_people(folder, write):
    write("obitos.csv", " Mortalidade - Brasil", "Período:2021", "Município;2021", "261160 X;3")
    write("taxas.csv", "municipio,populacao,casos", "261160,100,3")
    write("leitos.csv", "municipio,2020,2021", "261160,100,3")
    (folder / "broken.xlsx").write_bytes(b"PK\x03\x04 and no more")
    assert set(listing(folder).values()) == {None}


def test_bands_with_a_gap_are_left_out_and_said_to_be(folder, write):
    write("pop_2021.csv", "Município;Total;0 a 4 anos;60 anos ou mais", "2611606;100;20;30")
    said = []
    geography = read_geography(folder, say=said.append)
    assert listed(geography.population) == [[RECIFE, 2021, 100, 30]]
    assert geography.population_by_age.empty and "some ages are missing" in said[0]


def test_sums_of_bands_give_way_to_stated_figures_and_ibges_bands_to_the_users(folder, write):
    header = "municipality,year,age_from,population"
    write("population_by_age.csv", header, "2611606,2022,0,70", "2611606,2022,60,30")
    rows = [f"{town},2022,{age},5" for town in (RECIFE, OLINDA) for age in (0, 5, 60)]
    write("population_by_age-from-ibge-2022.csv", header, *rows)
    write("population.csv", "municipality,year,population", "2611606,2022,111")
    geography = read_geography(folder, ["Olinda", "Recife"])
    assert listed(geography.population) == [[OLINDA, 2022, 15, 5], [RECIFE, 2022, 111, 30]]
    assert geography.population_by_age["population"].tolist() == [5, 5, 5, 70, 30]
    write("population_by_age_2.csv", header, "2611606,2022,0,7", "2611606,2022,50,3")
    with pytest.raises(InputError, match="different ages for 2611606 in 2022"):
        read_geography(folder)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["municipality,age_from,population", "2611606,0,5", "2611606,5,5"], "has no year"),
        (["municipality,year,age_from,population", "2611606,2021,5,5"], r"some ages \(5\+\)"),
        (["municipality,year,idade,population", "2611606,2021,0,5"], r"some ages \(0 to 0\)"),
        (["municipality,year,age_from,population", "2611606,2021,old,5"], "line 2: .*no age"),
        (["municipality,year,age_from,population", "2611606,2021,0,-5"], "line 2: .*under 0"),
    ],
)
def test_a_bad_table_by_age_is_refused(folder, write, lines, cause):
    write("population_by_age.csv", *lines)
    with pytest.raises(InputError, match=cause):
        read_geography(folder)


def test_real_tables_give_their_totals(tmp_path, shared):
    published = shared / "data/published"
    for name, answers in pd.read_csv(published / "expected.csv").groupby("file"):
        (folder := tmp_path / f"{name}.d").mkdir()
        (folder / name).write_bytes((published / name).read_bytes())
        years = read_geography(folder).population.groupby("year")
        for answer in answers.itertuples():
            column = "population" if answer.ages == "all" else "population_60_plus"
            found = years.get_group(answer.year)[column].agg(["count", "sum"]).tolist()
            assert found == [answer.municipalities, answer.population], answer
