import numpy as np
import pandas as pd
import pytest

from epi_pipeline.methods.nowcast import estimate_nowcast
from tests.methods.nowcast.simulated import RECIFE, SATURDAY, reports, rows_of, typed_by, weekly


def srag_file(path, cases, drop=()):
    columns = {
        "DT_SIN_PRI": cases["onset_date"].dt.strftime("%d/%m/%Y"),
        "DT_DIGITA": cases["entry_date"].dt.strftime("%d/%m/%Y"),
        "CO_MUN_RES": cases["municipality"].str[:6],
        "CLASSI_FIN": 4,
    }
    pd.DataFrame(columns).drop(columns=list(drop)).to_csv(path, sep=";", index=False)
    return path


@pytest.fixture(scope="module")
def cases():
    return reports(25, days=210)


def test_as_of_never_reads_a_later_entry(cli, cases, tmp_path):
    day = SATURDAY - pd.Timedelta(days=21)
    whole = cli("nowcast", srag_file(tmp_path / "a.csv", cases), "--as-of", day)
    cut = cli("nowcast", srag_file(tmp_path / "b.csv", typed_by(cases, day)), "--as-of", day)
    assert whole.out == cut.out
    assert whole.table["place"].unique().tolist() == ["BR", "PE", "26010", RECIFE]
    rows = rows_of(whole.table).tail(4)
    assert rows["reported"].tolist() == weekly(typed_by(cases, day)).tail(4).tolist()
    np.testing.assert_allclose(rows["estimate"], 175, rtol=0.25)


def test_without_entry_dates_it_says_why(cli, cases, tmp_path):
    result = cli("nowcast", srag_file(tmp_path / "a.csv", cases, ["DT_DIGITA"]))
    assert rows_of(result.table)["status"].iloc[-1] == "no_entry_dates"
    assert "without DT_DIGITA they cannot be corrected" in result.err


def test_an_as_of_date_before_the_data_is_refused(cli, cases, tmp_path):
    result = cli("nowcast", srag_file(tmp_path / "a.csv", cases), "--as-of", "2015-01-01")
    assert result.status == 2
    assert "a.csv was entered by 2015-01-01" in result.err


def test_the_belo_horizonte_replay_beats_the_plain_chain_ladder(shared):
    rows = pd.read_csv(shared / "data/srag/belo-horizonte-2020-2022.csv.gz", sep=";")
    cases = rows[["DT_SIN_PRI", "DT_DIGITA"]].apply(pd.to_datetime)
    cases.columns = ["onset_date", "entry_date"]
    final, counted = weekly(cases), cases.value_counts().rename("cases").reset_index()
    errors, inside = [], []
    for day in pd.date_range("2020-04-25", "2021-12-20", freq="W-SAT").date:
        newest = estimate_nowcast(counted, as_of=day).weeks.set_index("week_start")[:-5:-1]
        errors.append(abs(newest["estimate"] / final[newest.index] - 1).to_numpy())
        inside.append(final[newest.index].between(newest["q05"], newest["q95"]))
    assert (np.median(errors, axis=0) <= [0.34, 0.16, 0.13, 0.08]).all()
    assert 0.85 <= np.mean(inside) <= 0.95
