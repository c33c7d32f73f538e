"""The scan against SaTScan 10.1.3's answers on real counts."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

from benchmarks.scan_cases import NAMES, PERMUTATIONS, read_case

# Two windows of these clusters tie exactly. We take the earlier, and SaTScan's rounding the later.
TIED = {"phase_3": 15, "pernambuco_age": 3}


@pytest.mark.parametrize("name", [*NAMES, "pernambuco_age", *PERMUTATIONS])
def test_the_answers_are_those_of_satscan(shared, name):
    case = read_case(shared / "expected/satscan" / name)
    result = case.scan()
    dates = ["start_date", "end_date"]
    theirs = pd.read_csv(case.folder / "clusters.csv", dtype={"centre": str}, parse_dates=dates)
    theirs.loc[theirs["cluster"] == TIED.get(name), dates] -= pd.Timedelta(days=1)
    # Where the list ends depends on the least of the replicates' maxima.
    ours = result.clusters[: len(theirs)]
    assert (result.clusters["p_value"][len(theirs) :] > 0.9).all()
    assert (theirs["p_value"][len(ours) :] > 0.9).all()
    theirs = theirs[: len(ours)]
    exact = theirs.columns.intersection(["centre", *dates, "locations", "observed", "population"])
    pd.testing.assert_frame_equal(ours[exact], theirs[exact], check_exact=True, check_dtype=False)
    np.testing.assert_allclose(ours["llr"], theirs["llr"], rtol=0, atol=1e-6)
    rounded = theirs.columns.intersection(["radius_km", "expected", "relative_risk"])
    np.testing.assert_allclose(ours[rounded], theirs[rounded], rtol=0, atol=0.00501)
    members = pd.read_csv(case.folder / "members.csv", dtype={"municipality": str})
    listed = (rows[rows["cluster"] <= len(ours)] for rows in (result.members, members))
    assert len({frozenset(map(tuple, rows[members.columns].to_numpy())) for rows in listed}) == 1

    maxima = pd.read_csv(case.folder / "replicate_maxima.csv")["llr"]
    assert ks_2samp(result.maxima.round(5), maxima.round(5)).pvalue > 0.01
    if case.options.replicates == 999:
        p = theirs["p_value"]
        assert ((ours["p_value"] - p).abs() <= 3.5 * np.sqrt(2 * p * (1 - p) / 999) + 1e-6).all()
        if case.options.p_values == "combined":
            np.testing.assert_allclose(np.log(ours["p_value"]), np.log(p), rtol=0.15, atol=0.3)


def test_the_command_takes_the_options_of_a_reference_case(cli, shared):
    folder = shared / "expected/satscan/ceara_prospective"
    flags = json.loads((folder / "case.json").read_text())["options"].split()
    table = cli("scan", *(folder / f"data.{e}" for e in ("cas", "pop", "geo")), *flags).table
    (cluster,) = table.itertuples()
    assert (cluster.centre, cluster.start_date, cluster.observed) == ("2303709", "2021-12-26", 545)
    assert len(cluster.members.split()) == 16
    assert cluster.recurrence_days == pytest.approx(1e17)


def test_the_command_permutes_with_no_population_file(cli, shared):
    folder = shared / "expected/satscan/parana_permutation_weekday"
    flags = json.loads((folder / "case.json").read_text())["options"].split()
    table = cli("scan", folder / "data.cas", folder / "data.geo", *flags).table
    theirs = pd.read_csv(folder / "clusters.csv")
    np.testing.assert_allclose(table["llr"][:5], theirs["llr"][:5], rtol=0, atol=1e-6)
    assert table["population"].isna().all()
