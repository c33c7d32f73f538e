import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.assets.counterfactual import counterfactual
from epi_pipeline.engine.unit import units_of
from epi_pipeline.methods.counterfactual import training
from epi_pipeline.settings import Settings
from epi_pipeline.tables.counterfactual import (
    COUNTERFACTUAL_BURDEN,
    COUNTERFACTUAL_DAILY,
    COUNTERFACTUAL_TOTALS,
)
from epi_pipeline.tables.incidence import DAILY_INCIDENCE, DATA_COVERAGE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import MUNICIPALITIES
from epi_pipeline.tables.strata import WEEKLY_VIRUSES
from tests.methods.counterfactual.simulated import seasonal, small, steady
from tests.support import put, run_step

RECIFE = "2611606"


def incidence(counts):
    rows = {"municipality": RECIFE, "uf": "PE", "age_group": "60+", "agent": "covid", "deaths": 0}
    return pd.DataFrame({**rows, "date": counts.index, "cases": counts.to_numpy()})


def tables(counts=None, last_complete=None, **coverage):
    counts = steady(days=160, excess=100) if counts is None else counts
    span = {"first_onset": counts.index[0], "last_onset": counts.index[-1]}
    people = {"population": 1_000_000, "population_60_plus": 200_000}
    complete = {"place": "PE", "series": "covid", "last_complete_date": last_complete}
    return {
        DAILY_INCIDENCE: incidence(counts),
        DATA_COVERAGE: pd.DataFrame(
            [{"source": "A", **span, "has_deaths": True, "has_ages": True, **coverage}]
        ),
        MUNICIPALITIES: pd.DataFrame([{"municipality": RECIFE, "uf": "PE", **people}]),
        DATA_COMPLETENESS: pd.DataFrame([complete] if last_complete else []),
    }


def run(folder, given, placebos=0, **study):
    study = {"places": "PE", "intervention": "2020-12-20", "end": "2021-01-20", **study}
    options = small(placebos=placebos)
    settings = Settings(studies={"trial": study}, counterfactual=options, compute={"threads": 1})
    return run_step(counterfactual, folder, given, settings, "trial")


def test_series_that_cannot_be_estimated_do_not_stop_the_others(tmp_path):
    study = {"places": ["PE", "SP"], "outcomes": ["cases", "deaths"], "age_groups": "60+"}
    result = run(tmp_path, tables(), placebos=1, **study)
    assert result.failed_checks == {}
    burden = result[COUNTERFACTUAL_BURDEN]
    assert set(zip(burden["place"], burden["outcome"], burden["status"], strict=True)) == {
        ("PE", "cases", "ok"),
        ("PE", "deaths", "constant_series"),
        ("SP", "cases", "outside_area"),
        ("SP", "deaths", "outside_area"),
    }
    assert burden["attributable"].notna().equals(burden["status"] == "ok")
    totals = result[COUNTERFACTUAL_TOTALS].query("status == 'ok'")
    np.testing.assert_allclose(totals["attributable"], 3200, rtol=0.25)
    np.testing.assert_allclose(totals["attributable_rate"], totals["attributable"] / 2)
    assert any("deaths in PE" in line and "constant" in line for line in result.said)


@pytest.mark.parametrize(
    ("given", "study", "status"),
    [
        ({MUNICIPALITIES: tables()[MUNICIPALITIES]}, {}, "outside_data"),
        (tables(has_deaths=False), {"outcomes": "deaths"}, "no_death_data"),
        (tables(has_ages=False), {"age_groups": "60+"}, "no_age_data"),
        (tables(), {"intervention": "2020-10-01"}, "short_history"),
        (tables(last_complete=date(2020, 12, 19)), {}, "incomplete"),
    ],
)
def test_each_reason_is_a_status(tmp_path, given, study, status):
    result = run(tmp_path, given, **study)
    assert result.failed_checks == {}
    for table, rows in result.tables.items():
        assert set(rows["status"]) == {status} if table.statuses else rows.empty


def test_late_reports_do_not_pass_for_a_fall(tmp_path):
    counts = steady(days=160, excess=100)
    counts["2021-01-11":] //= 10
    result = run(tmp_path, tables(counts, date(2021, 1, 10)), placebos=1, age_groups=["60+", "0-4"])
    daily = result[COUNTERFACTUAL_DAILY]
    assert daily["date"].max() == pd.Timestamp("2021-01-10")
    assert daily["attributable"].min() > 0
    assert daily["attributable_rate"].isna().all()
    assert result[COUNTERFACTUAL_BURDEN]["status"].tolist() == ["ok", "partial_period"] * 2
    assert set(result[COUNTERFACTUAL_TOTALS]["status"]) == {"partial_period"}


def test_only_the_studys_own_days_make_it_stale_or_train_it(tmp_path, monkeypatch):
    counts = steady(days=160, excess=100)
    unit = run(tmp_path, tables(counts)).unit
    later = steady(days=500, excess=100, seed=1)
    later[: counts.index[-1]] = counts
    for table, rows in tables(later, date(2022, 1, 1)).items():
        put(unit.home, table, rows)
    assert not unit.is_stale()

    later["2021-01-05"] += 1
    put(unit.home, DAILY_INCIDENCE, incidence(later))
    assert unit.is_stale()
    with monkeypatch.context() as patch:
        patch.delattr(training, "train")
        kept = run(tmp_path, {})[COUNTERFACTUAL_DAILY]

    [checkpoint] = unit.home.cache.glob("checkpoints/*")
    checkpoint.write_bytes(b"damaged")
    pd.testing.assert_frame_equal(run(tmp_path, {})[COUNTERFACTUAL_DAILY], kept, check_exact=True)
    assert checkpoint.stat().st_size > 1000


def test_a_fit_that_is_not_cointegrated_fails_the_check(tmp_path, monkeypatch):
    from epi_pipeline.methods.counterfactual.forecaster import Forecaster

    counts = steady(days=160)
    counts += (np.arange(160) ** 3 // 2000).astype(int)
    stranger = np.random.default_rng(0).normal(100, 1, (2, 103))
    monkeypatch.setattr(Forecaster, "fitted", lambda _: stranger)
    result = run(tmp_path, tables(counts))
    assert "place PE" in result.failed_checks["fitted_and_observed_are_cointegrated"]
    assert set(result[COUNTERFACTUAL_BURDEN]["status"]) == {"poor_fit"}
    late = run(tmp_path, {}, end="2022-01-01")[COUNTERFACTUAL_BURDEN].iloc[-1]
    assert (late["status"], late["flags"]) == ("poor_fit", "poor_fit no_placebo partial_period")


def test_a_weekly_study_counts_its_own_band_and_virus_and_needs_no_torch(tmp_path, monkeypatch):
    treated, control, day = seasonal(fall=0.5)
    strata = [("0-1", "rsv", treated), ("65+", "rsv", control), ("0-1", "rhinovirus", control * 9)]
    viruses = pd.concat(
        pd.DataFrame({"week_start": own.index, "cases": own.to_numpy()}).assign(
            place="PE", age_band=band, virus=virus
        )
        for band, virus, own in strata
    )
    days = pd.Series(1, pd.date_range(treated.index[0], periods=7 * len(treated)))
    given = tables(days, days.index[-10].date(), has_lab_results=True) | {WEEKLY_VIRUSES: viruses}
    study = {"age_bands": "0-1", "viruses": "rsv", "controls": [{"age_bands": "65+"}], "end": None}
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "torch", None)
        result = run(tmp_path, given, placebos=1, intervention=day.date(), **study)
    totals = result[COUNTERFACTUAL_TOTALS].set_index("mode")
    assert result.failed_checks == {}
    assert totals["status"].to_dict() == {"baseline": "ok", "free_running": "no_torch"}
    assert totals.loc["baseline", "observed"] == treated[-26:-2].sum()
    assert totals.loc["baseline", "ratio_lower"] < 0.5 < totals.loc["baseline", "ratio_upper"] < 1
    [with_torch] = units_of(counterfactual, result.unit.home, result.unit.settings)
    assert with_torch.is_stale()
