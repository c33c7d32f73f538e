import pytest

from epi_pipeline.assets import gamma, growth, sir, sird
from epi_pipeline.tables.reference import MUNICIPALITIES
from tests.assets.tables import TOWNS, by_day, srag_tables
from tests.support import run_step

STEPS = [
    (gamma.gamma_parameters, "wave_1"),
    (gamma.gamma_forecasts, ""),
    (sir.sir_fit, ""),
    (sir.sir_scenarios, ""),
    (sird.sird_rt, ""),
    (sird.rt_comparison, ""),
    (growth.growth_fits, "wave_1"),
]
FEW_DAYS = by_day([1, 0, 2], "2020-03-20")


@pytest.mark.parametrize("tables", [{MUNICIPALITIES: TOWNS}, srag_tables(FEW_DAYS, FEW_DAYS * 0)])
@pytest.mark.parametrize(("step", "partition"), STEPS, ids=[step.name for step, _ in STEPS])
def test_next_to_no_data_gives_reasons_and_no_estimate(tmp_path, step, partition, tables):
    result = run_step(step, tmp_path, tables, partition=partition)
    assert not result.failed_checks
    for rows in result.tables.values():
        assert "ok" not in set(rows.get("status", []))
    if step is not sird.rt_comparison:
        assert {"BR", "PB", "PE"} <= set(result[step.tables[0]]["place"])
