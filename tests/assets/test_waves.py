import pandas as pd
import pytest

from epi_pipeline.assets.counterfactual import counterfactual
from epi_pipeline.assets.gamma import gamma_parameters
from epi_pipeline.assets.growth import growth_fits
from epi_pipeline.assets.sir import sir_waves
from epi_pipeline.assets.waves import waves
from epi_pipeline.engine.unit import units_of
from epi_pipeline.settings import Settings
from epi_pipeline.tables.waves import WAVES
from tests.assets.tables import RECIFE, seasons, srag_tables, write_series
from tests.support import put, run_step

FOLLOWERS = (gamma_parameters, growth_fits, sir_waves)


def tables(days=860):
    cases = seasons(days)
    return srag_tables(cases, cases.shift(14, fill_value=5) // 4, incomplete=10, with_rt=True)


def test_the_models_follow_found_waves_and_a_new_week_refits_only_the_open_ones(tmp_path):
    found = run_step(waves, tmp_path, tables())
    home, rows = found.unit.home, found[WAVES]
    assert not found.failed_checks
    assert (set(rows["origin"]), set(rows["place"])) == ({"found"}, {"BR", "PE", RECIFE})
    assert not units_of(counterfactual, home, Settings())

    fits = {}
    for step in FOLLOWERS:
        keys = [unit.partition for unit in units_of(step, home, Settings())]
        assert keys == ["closed_2023", "closed_2024", "open"]
        results = [run_step(step, tmp_path, partition=key) for key in keys]
        assert not any(result.failed_checks for result in results)
        fits[step] = pd.concat(result[step.tables[0]] for result in results).query("place == 'PE'")
        assert set(fits[step]["wave"]) == {"2023a", "2024a", "2025a"}
        assert set(fits[step].query("wave < '2025'")["status"]) == {"ok"}
    growth = fits[growth_fits].query("series == 'srag' and outcome == 'cases'")
    assert list(growth["stage"][:2]) == ["ended", "ended"]
    assert list(growth["peak_lag_days"][:2]) == pytest.approx([14, 14], abs=3)
    for peaks in (growth["peak_date"], fits[sir_waves].query("series == 'srag'")["peak_date"]):
        assert (peaks[:2] - seasons().index[[150, 515]]).abs().max().days <= 4
        assert pd.isna(peaks.iloc[2])

    for table, rows in tables(867).items():
        put(home, table, rows)
    run_step(waves, tmp_path)
    for step in FOLLOWERS:
        assert [u.partition for u in units_of(step, home, Settings()) if u.is_stale()] == ["open"]


def test_own_periods_replace_the_found_ones_and_one_outside_the_data_is_reported(tmp_path):
    periods = {
        "winter": {"start": "2024-04-01", "end": "2024-08-31"},
        "now": {"start": "2025-04-01", "end": "2025-08-31"},
        "typo": {"start": "2014-04-01", "end": "2014-08-31"},
    }
    settings = Settings(waves=periods)
    result = run_step(waves, tmp_path, tables(), settings)
    rows = result[WAVES].query("place == 'PE' and series == 'srag'").set_index("wave")
    assert set(rows["origin"]) == {"settings"}
    assert rows["flags"].fillna("").to_dict() == {"now": "open partial_period", "winter": ""}
    assert abs(rows.loc["winter", "peak_date"] - seasons().index[515]).days <= 7
    assert result.failed_checks["own_periods_lie_in_the_data"].startswith("waves.typo (2014-04-01")
    units = units_of(growth_fits, result.unit.home, settings)
    assert [unit.partition for unit in units] == ["winter", "now"]


def test_the_command_fits_each_wave_and_its_final_size_holds_the_truth(cli, tmp_path):
    file = write_series(tmp_path / "series.csv", seasons())
    whole = cli("growth", file, "--waves").table.set_index("wave")
    assert list(whole.index) == ["2023a", "2024a", "2025a"]
    early = cli("growth", file, "--waves", "--to", "2024-06-15").table.iloc[-1]
    truth = whole.loc["2024a", "final_size"]
    assert early["observed"] < early["final_size_lower"] < truth < early["final_size_upper"]
    assert "no wave" in cli("growth", file, "--waves", "--to", "2023-02-01").err
