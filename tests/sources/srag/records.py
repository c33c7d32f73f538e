"""Small SRAG files, written as the differences from one ordinary record."""

import pandas as pd

from epi_pipeline.settings.ingest import IngestOptions
from epi_pipeline.sources.srag import read_srag
from tests.sources.tabular.writers import csv_text

ORDINARY = {
    "NU_NOTIFIC": "",
    "DT_SIN_PRI": "15/03/2021",
    "NM_PACIENT": "MARIA SEGREDO",
    "DT_NASC": "17/06/1953",
    "CO_MUN_RES": "261160",
    "SG_UF": "PE",
    "CO_MUN_NOT": "250750",
    "NU_IDADE_N": "67",
    "TP_IDADE": "3",
    "CLASSI_FIN": "5",
    "PCR_VSR": "",
    "EVOLUCAO": "1",
    "DT_EVOLUCA": "25/03/2021",
    "DT_DIGITA": "20/03/2021",
    "OUTRO_DES": "",
}


def table(*changes, without=()):
    """A header and a row for each dictionary of changes."""
    records = [ORDINARY | change for change in changes]
    names = [
        name for name in {**ORDINARY, **{k: 0 for r in records for k in r}} if name not in without
    ]
    return [names, *([record.get(name, "") for name in names] for record in records)]


def write(path, content):
    content = csv_text(content) if isinstance(content, list) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, **options):
    """The file's summary, its records with None for null, and its rejections."""
    path = write(folder / "srag.csv", content)
    file = read_srag(path, folder / "out", IngestOptions(**options), source="s", threads=1)
    cases, rejected = pd.read_parquet(file.cases), pd.read_parquet(file.rejected)
    assert file.rows_read == len(cases) + len(rejected)
    assert (file.rows_kept, file.rows_rejected) == (len(cases), len(rejected))
    return file, cases.astype(object).where(cases.notna(), None), rejected
