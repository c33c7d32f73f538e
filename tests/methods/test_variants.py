import pandas as pd
import pytest

from epi_pipeline.methods import variants
from epi_pipeline.settings.base import Period


def genomes(*months, uf="PE"):
    rows = [
        (pd.Timestamp(2021, number, 1), uf, variant, samples)
        for number, month in enumerate(months, 1)
        for variant, samples in month.items()
    ]
    return pd.DataFrame(rows, columns=["month", "uf", "variant", "samples"])


TIE = {"A": 2, "B": 2, "C": 1}


@pytest.mark.parametrize(
    ("months", "leaders", "second"),
    [
        (({"A": 1}, TIE, {"B": 1}), "ABB", "next_month"),
        (({"A": 1}, TIE, {"C": 1}), "AAC", "previous_month"),
        (({"B": 1}, TIE), "BB", "previous_month"),
        (({"A": 1}, TIE, TIE, {"B": 1}), "ABBB", "next_month"),
        (({"C": 1}, TIE, {"C": 1}), "C-C", "tied"),
        (({"C": 1}, TIE, {}, {"B": 1}), "C--B", "tied"),
        (({"A": 1}, {"B": 0}, {"A": 1}), "A-A", "no_samples"),
    ],
)
def test_the_tie_rules(months, leaders, second):
    rows = variants.predominant_variants(genomes(*months), ["PE"])
    assert "".join(rows["variant"].fillna("-")) == leaders
    assert rows["decided_by"].fillna(rows["status"])[1] == second


def test_reach_counts_the_states_without_genomes_as_unknown():
    samples = pd.concat([genomes({"A": 3}), genomes({"B": 9}, uf="PB")])
    sizes = pd.Series({"PE": 5, "PB": 3, "CE": 2})
    reach = variants.variant_reach(variants.predominant_variants(samples, sizes.index), sizes)
    assert dict(zip(reach["variant"].fillna("?"), reach["share"], strict=True)) == {
        "A": 0.5,
        "B": 0.3,
        "?": 0.2,
    }


def test_a_cluster_takes_the_variant_of_most_of_its_cases():
    samples = pd.concat([genomes({"A": 1}, {"B": 1}), genomes({"A": 1}, {"A": 1}, uf="PB")])
    predominant = variants.predominant_variants(samples, ["PB", "PE"])
    days = pd.date_range("2021-01-30", "2021-02-01")
    cases = pd.DataFrame({"PE": [1, 1, 10], "PB": [1, 1, 1], "CE": [0, 0, 5]}, days)
    assert variants.variant_of_cases(cases, predominant) == ("B", 0.5)
    assert variants.variant_of_cases(cases[["CE"]], predominant)[0] is None


def test_phases_span_the_months_of_five_percent():
    samples = genomes(
        {"Other": 90, "B.1": 10},
        {"B.1": 96, "P.1": 4},
        {"B.1": 90, "P.1": 5, "Minor": 5},
        {},
        {"B.1": 5, "P.1": 95},
        {"P.1": 100},
        {"B.1": 10, "P.1": 90},
    )
    assert variants.phases_from_variants(samples) == {
        "B_1": Period.of("2021-01-01", "2021-05-31"),
        "P_1": Period.of("2021-03-01", "2021-07-31"),
    }
    assert variants.phases_from_variants(genomes()) == {}


def test_real_genomes_give_the_last_two_phases_of_the_thesis(shared):
    phases = variants.phases_from_variants(pd.read_csv(shared / "data/reference/variants.csv"))
    assert phases["Delta"] == Period.of("2021-07-01", "2021-12-31")
    assert phases["Omicron"] == Period.of("2021-12-01", "2022-12-31")
