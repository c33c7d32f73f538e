"""Writing the sample into a home."""

import json
from pathlib import Path

from epi_pipeline.sample.official import write_releases
from epi_pipeline.sample.scenario import RSV_VACCINE_START
from epi_pipeline.sample.truth import Truth, simulate
from epi_pipeline.store.home import Home

NOTE_NAME = "SIMULATED.txt"
NOTE = """\
DADOS SIMULADOS. Nenhum registro desta pasta descreve uma pessoa ou uma epidemia real.
Apenas os municípios e suas populações totais são reais.

SIMULATED DATA. No record in this folder describes a real person or a real epidemic.
Only the municipalities and their total populations are real.
"""

SETTINGS = """\
# The simulated sample of `epi-pipeline demo`. Real data belongs in another home.
simulated = true
area = {area}
seed = {seed}

# Two states have fewer cases than Brazil, so smaller clusters count, and Recife has 12% of their
# people. The default of 999 replicates gives finer p-values.
[scan]
max_population = 15
min_cases = 10
replicates = 199

# The simulated COVID-19 starts in 2023. By default the SIR model stops at the end of 2021.
[sir]
end = {extracted}
scenario_start = 2025-01-01

[sir.scenarios.less_distancing]
behaviour = {{ 2025-07-01 = 1.0, 2025-08-31 = 1.25, 2025-09-01 = 1.0 }}

# Small networks keep the demo short. Leave this section out of a real study.
[counterfactual]
units = 16
members = 4
placebo_members = 2

[studies.rsv_vaccine]
intervention = {vaccine}
end = 2025-08-30
age_bands = ["0-1"]
viruses = ["rsv"]
controls = [{{ age_bands = ["2-4", "5-14"] }}]
"""


def write_sample(home_root: Path, seed: int = 0, scale: float = 1.0) -> Truth:
    """Simulate the sample, and write its SRAG files, reference tables and settings."""
    truth = simulate(seed, scale)
    home = Home(home_root).prepare()
    (home.root / NOTE_NAME).write_text(NOTE, encoding="utf-8")
    settings = SETTINGS.format(
        area=json.dumps(truth.area), seed=seed, extracted=truth.extracted, vaccine=RSV_VACCINE_START
    )
    home.settings_file.write_text(settings, encoding="utf-8")
    write_releases(truth.records, home.inbox, truth.extracted, bad_rows=True)
    for name, rows in truth.reference.items():
        rows.to_csv(home.reference / f"{name}.csv", index=False, lineterminator="\n")
    return truth
