import re

import pandas as pd
import pytest

from epi_pipeline.sources.satscan import read_satscan

CAS = "a 9 2021/01/02\nb 1 2021/01/01\nc 2 2021/01/14\n"
POP = "a 2021 100\nb 2021 400\nc 2021 500\n"
GEO = "a -8.1 -34.9\nb -8.2 -35.5\nc -9 -38\n"
FLAGS = ["--max-population", 50, "--min-days", 1, "--min-cases", 2, "--replicates", 0]


def write(folder, cas=CAS, pop=POP, geo=GEO):
    for ending, text in {"cas": cas, "pop": pop, "geo": geo}.items():
        (folder / f"d.{ending}").write_bytes(text if isinstance(text, bytes) else text.encode())
    return [folder / f"d.{ending}" for ending in ("cas", "pop", "geo")]


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" ", "  \t ").replace("\n", " \r\n\r\n"),
        lambda text: text.replace("/", "-").rstrip(),
        lambda text: text.replace("/0", "/").replace("\n", "\r"),
        lambda text: text.replace(" ", ", "),
        lambda text: text.replace(" ", ";").replace(".", ",") + ";;\n",
        lambda text: text.replace(".", ","),
        lambda text: text.replace("a ", '"a" ').replace(
            "9 2021/01/02", "4 2021/01/02\na 5.0 2021/01/02"
        ),
        lambda text: ("município campo valor\n" + text).encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("2021/01/02", "02/01/2021").replace("2021/01/14", "14/01/2021"),
        lambda text: text.replace("2021/01/02", "1/2/2021").replace("2021/01/14", "1/14/2021"),
        lambda text: re.sub(r"2021/0?(\d+)/0?(\d+)", r"\1/\2/21", text).replace("2021", "21"),
        lambda text: re.sub(r"2021/(\d+)/(\d+)", r"\2-\1-21", text),
        lambda text: text.replace("2021", "21"),
        lambda text: text.replace(" 2021 ", " unspecified "),
    ],
)
def test_files_are_read_as_people_write_them(tmp_path, respell):
    plain = read_satscan(*write(tmp_path))
    other = read_satscan(*write(tmp_path, respell(CAS), respell(POP), respell(GEO)))
    assert plain.counts.loc["2021-01-02", "a"] == 9
    pd.testing.assert_frame_equal(plain.counts, other.counts)
    pd.testing.assert_frame_equal(plain.places, other.places)


@pytest.mark.parametrize(
    ("files", "where", "words"),
    [
        ({"cas": CAS + "\nz 1 2021/01/03"}, "d.cas, line 5", "z has no coordinates"),
        ({"pop": POP + "z 2021 5"}, "d.pop, line 4", "z has no coordinates"),
        ({"geo": GEO.replace(" -35.5", "")}, "d.geo, line 2", "lacks a field"),
        ({"geo": GEO.replace("-35.5", "NA")}, "d.geo, line 2", "not a longitude"),
        ({"geo": GEO.replace("-8.1 -34.9", "nan nan")}, "d.geo, line 1", "not a latitude"),
        ({"geo": GEO.replace("-9", "-90.5")}, "d.geo, line 3", "not a latitude"),
        ({"geo": GEO + "a 0 0"}, "d.geo, line 4", "other coordinates"),
        ({"geo": ""}, "d.geo", "no locations"),
        ({"pop": POP.replace("400", "0")}, "d.cas, line 2", "zero or no population"),
        ({"pop": POP.replace("b 2021 400\n", "")}, "d.cas, line 2", "zero or no population"),
        ({"pop": POP.replace("400", "-4")}, "d.pop, line 2", "not a population"),
        ({"pop": POP.replace("400", "1,400")}, "d.pop, line 2", "not a population"),
        ({"pop": POP.replace("b 2021", "b 21")}, "d.pop, line 2", "not a year"),
        ({"cas": CAS + "a 1 2021/02/01"}, "d.cas, line 4", "outside the period"),
        ({"cas": CAS + "a 1 2020/12/31"}, "d.cas, line 4", "outside the period"),
        ({"cas": CAS + "a 1 2021/01/32"}, "d.cas, line 4", "not a day"),
        ({"cas": CAS + "a 1 2021/01"}, "d.cas, line 4", "not a day"),
        ({"cas": CAS + "a 1 01/02/2021"}, "d.cas, line 4", "with the day or with the month"),
        ({"cas": "a 1 21/01/14"}, "d.cas, line 1", "start or end with the year"),
        ({"cas": CAS + "a 1.5 2021/01/03"}, "d.cas, line 4", "whole number"),
        ({"cas": CAS + "a -1 2021/01/03"}, "d.cas, line 4", "not a number of cases"),
        ({"cas": CAS + "a 1 2021/01/03 old"}, "d.cas, line 4", "covariates"),
    ],
)
def test_a_fault_is_named_by_file_and_line(cli, tmp_path, files, where, words):
    done = cli("scan", *write(tmp_path, **files), "--from", "2021-01-01", "--to", "2021-01-31")
    assert (done.status, done.out) == (2, "")
    assert where in done.err
    assert words in done.err


@pytest.mark.parametrize(
    "flags",
    [
        ("--max-population", 60),
        ("--max-days", 3),
        ("--alpha", 0),
        ("--p-values", "exact"),
        ("--seed", -1),
        ("--from", "2021-02-01", "--to", "2021-01-01"),
        ("--from", "0021-01-01"),
    ],
)
def test_bad_options_are_refused(cli, tmp_path, flags):
    assert cli("scan", *write(tmp_path), *flags).status == 2


def test_a_missing_file_is_bad_input(cli, tmp_path):
    done = cli("scan", tmp_path / "absent.cas", *write(tmp_path)[1:])
    assert done.status == 2
    assert "absent.cas" in done.err


def test_no_cases_give_an_empty_table_and_the_reason(cli, tmp_path):
    done = cli("scan", *write(tmp_path, cas=""), "--from", "2021-01-01", "--to", "2021-01-31")
    assert done.table.empty
    assert "fewer cases" in done.err


def test_a_changing_population_is_averaged_and_said(cli, tmp_path):
    pop = POP.replace("a 2021 100", "a 2021/01/01 100\na 2021/01/15 200")
    done = cli("scan", *write(tmp_path, pop=pop), *FLAGS)
    assert done.table.loc[0, "population"] == pytest.approx(150)
    assert "mean over" in done.err


def test_covariates_standardise_the_expected_counts(cli, tmp_path):
    cas = "a 9 2021/01/02 old\nb 1 2021/01/01 old\nc 20 2021/01/10 young\n"
    pop = "a 2021 30 old\na 2021 70 young\nb 2021 70 old\nc 2021 930 young\n"
    table = cli("scan", *write(tmp_path, cas, pop), *FLAGS).table
    assert table.loc[0, ["centre", "population"]].tolist() == ["a", 100]
    assert table.loc[0, "expected"] == pytest.approx((30 * 10 / 100 + 70 * 20 / 1000) / 10)


def test_covariates_are_shuffled_apart(cli, tmp_path):
    cas = "a 9 2021/01/02 old\nb 11 2021/01/01 old\nc 20 2021/01/02 young\n"
    cas, _, geo = write(tmp_path, cas)
    table = cli("scan", cas, geo, "--model", "permutation", *FLAGS).table
    assert table.loc[0, ["centre", "observed"]].tolist() == ["a", 9]
    assert table.loc[0, "expected"] == pytest.approx(9 * 9 / 20)


@pytest.mark.parametrize(
    ("cas", "flags", "words"),
    [
        (CAS, [], "three files"),
        (CAS, ["--adjust-weekday"], "only the permutation model"),
        (CAS, ["--model", "bernoulli"], "permutation"),
        (CAS + "z 1 2021/01/03", ["--model", "permutation"], "line 4: z has no coordinates"),
        (CAS + "a 1 2021/01/03 old", ["--model", "permutation"], "not as many fields"),
        (CAS + "a 1e9 2021/01/03", ["--model", "permutation"], "shuffles at most"),
    ],
)
def test_two_files_are_refused_with_the_reason(cli, tmp_path, cas, flags, words):
    cas, _, geo = write(tmp_path, cas)
    done = cli("scan", cas, geo, *flags)
    assert (done.status, done.out) == (2, "")
    assert words in done.err
