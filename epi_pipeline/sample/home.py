"""Writing the sample into a home."""

from pathlib import Path

from epi_pipeline.sample.official import write_releases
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

# Three states have fewer cases than Brazil, so smaller clusters count.
[scan]
min_cases = 30

# A small ensemble keeps the demo short. Leave this section out of a real study.
[counterfactual]
members = 4
placebos = 2
placebo_members = 2

[studies.gamma_all_ages]
intervention = 2021-02-01
end = 2021-07-31

[studies.gamma_60_plus]
intervention = 2021-02-01
end = 2021-06-30
places = ["PE"]
outcomes = ["cases", "deaths"]
age_groups = ["60+"]
"""


def write_sample(home_root: Path, seed: int = 0, scale: float = 1.0) -> Truth:
    """Simulate the sample, and write its SRAG files, reference tables and settings."""
    truth = simulate(seed, scale)
    home = Home(home_root).prepare()
    (home.root / NOTE_NAME).write_text(NOTE, encoding="utf-8")
    settings = SETTINGS.format(area=list(truth.area), seed=seed).replace("'", '"')
    home.settings_file.write_text(settings, encoding="utf-8")
    write_releases(truth.records, home.inbox, truth.extracted, bad_rows=True)
    for name, rows in truth.reference.items():
        rows.to_csv(home.reference / f"{name}.csv", index=False, lineterminator="\n")
    return truth
