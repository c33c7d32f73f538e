"""The scan against SaTScan 10.1.3's answers on real counts."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

from benchmarks.scan_cases import NAMES, read_case

# Two windows of this cluster tie exactly. We take the earlier, and SaTScan's rounding the later.
TIED = ("phase_3", 15)


@pytest.mark.parametrize("name", NAMES)
def test_the_answers_are_those_of_satscan(shared, name):
    case = read_case(shared / "expected/satscan" / name)
    result = case.scan()
    dates = ["start_date", "end_date"]
    theirs = pd.read_csv(case.folder / "clusters.csv", dtype={"centre": str}, parse_dates=dates)
    theirs.loc[(name == TIED[0]) & (theirs["cluster"] == TIED[1]), dates] -= pd.Timedelta(days=1)
    ours = result.clusters
    exact = ["cluster", "centre", *dates, "locations", "observed", "population"]
    pd.testing.assert_frame_equal(ours[exact], theirs[exact], check_exact=True, check_dtype=False)
    np.testing.assert_allclose(ours["llr"], theirs["llr"], rtol=0, atol=1e-6)
    rounded = ["radius_km", "expected", "relative_risk"]
    np.testing.assert_allclose(ours[rounded], theirs[rounded], rtol=0, atol=0.00501)
    members = pd.read_csv(case.folder / "members.csv", dtype={"municipality": str})
    assert sorted(result.members[members.columns].to_numpy().tolist()) == sorted(
        members.to_numpy().tolist()
    )

    maxima = pd.read_csv(case.folder / "replicate_maxima.csv")["llr"]
    assert ks_2samp(result.maxima.round(5), maxima.round(5)).pvalue > 0.01
    if case.options.replicates == 999:
        p = theirs["p_value"]
        assert ((ours["p_value"] - p).abs() <= 3.5 * np.sqrt(2 * p * (1 - p) / 999) + 1e-6).all()
        np.testing.assert_allclose(np.log(ours["p_value"]), np.log(p), rtol=0.15, atol=0.3)


def test_the_command_takes_the_options_of_a_reference_case(cli, shared):
    folder = shared / "expected/satscan/ceara_prospective"
    flags = json.loads((folder / "case.json").read_text())["options"].split()
    table = cli("scan", *(folder / f"data.{e}" for e in ("cas", "pop", "geo")), *flags).table
    (cluster,) = table.itertuples()
    assert (cluster.centre, cluster.start_date, cluster.observed) == ("2303709", "2021-12-26", 545)
    assert len(cluster.members.split()) == 16
    assert cluster.recurrence_days == pytest.approx(1e17)
