import pytest

from epi_pipeline.console.portuguese import in_portuguese


@pytest.mark.parametrize(
    ("english", "portuguese"),
    [
        ("", ""),
        ("  Something that nobody wrote.\n", "  Something that nobody wrote.\n"),
        ("Wrote 1 rows to a.csv", "1 linha gravada em a.csv"),
        ("Wrote 1,001 rows to a.csv", "1.001 linhas gravadas em a.csv"),
        ("srag_cases: cases", "srag_cases: cases"),
        (
            "2020: It has no EVOLUCAO column, so its deaths are unknown. Rows that repeat "
            "another's NU_NOTIFIC, which count once: 1,200.",
            "2020: O arquivo não tem a coluna EVOLUCAO, e por isso não se conhecem os óbitos. "
            "Linhas que repetem o NU_NOTIFIC de outra e contam uma só vez: 1.200.",
        ),
        (
            "Release of 2021-04-05: cases.csv (earlier copy), a or b.csv.",
            "Versão dos dados de 05/04/2021: cases.csv (cópia anterior), a or b.csv.",
        ),
        (
            "is empty.csv, line 1234: uf is 'it is empty. Really', which is not a state.",
            "is empty.csv, linha 1234: uf traz 'it is empty. Really', que não é um estado.",
        ),
        (
            "rt failed. ValueError: x is empty",
            'A etapa rt falhou. Erro inesperado, com a mensagem original "ValueError: x is empty"',
        ),
        ("[Errno 99] Odd words.", 'Erro 99 do sistema: "Odd words" (mensagem original).'),
        (
            "rt failed. PermissionError: [WinError 32] O arquivo já está sendo usado: 'a.docx'",
            "A etapa rt falhou. 'a.docx' está aberto em outro programa. "
            "Feche-o e rode o comando de novo",
        ),
        (
            "the onset date (DT_SIN_PRI) is in the future",
            "a data dos primeiros sintomas (DT_SIN_PRI) está no futuro",
        ),
    ],
)
def test_a_message_is_put_into_portuguese(english, portuguese):
    assert in_portuguese(english) == portuguese
