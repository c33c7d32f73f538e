"""Time spent at home, in our layout or in that of Google's Community Mobility Reports."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from epi_pipeline.geography import codes
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.sources.reference import cells
from epi_pipeline.sources.tabular import TextTable, read_text_table
from epi_pipeline.tables.reference import MOBILITY

_COLUMNS = {
    "date": cells.DATE,
    "place": (*cells.PLACE, "iso_3166_2_code", *cells.CODE, "municipality", "uf", *cells.STATE),
    "stay_home": (
        "em_casa", "ficar_em_casa", "tempo_em_casa", "permanencia_em_casa", "residencial",
        "residential", "residential_percent_change_from_baseline",
    ),
    "sub_region_1": (),
    "sub_region_2": (),
    "metro_area": (),
    "country_region_code": (),
}  # fmt: skip


def read_mobility(paths: Sequence[Path]) -> pd.DataFrame:
    """Percent above the baseline, by place and day. A day with no figure has no row."""
    pieces = []
    for path in paths:
        table = read_text_table(path, _COLUMNS, required=MOBILITY.names)
        table = _google_states(table) if "sub_region_1" in table else table
        table = cells.only(table, table.rows["stay_home"].notna())
        cells.require(table, "date", "place")
        columns = {
            "date": table.dates("date"),
            "place": cells.translate(table, "place", codes.place, codes.NOT_A_PLACE),
            "stay_home": table.numbers("stay_home"),
        }
        pieces.append((table.label, pd.DataFrame(columns)))
    if not pieces:
        return pd.DataFrame(columns=MOBILITY.names)
    rows = cells.without_copies(cells.gather(pieces), MOBILITY.key)
    return rows.sort_values(list(MOBILITY.key), ignore_index=True)[MOBILITY.names]


def _google_states(table: TextTable) -> TextTable:
    """Google's rows for Brazil and its states. Those of cities carry no IBGE code."""
    rows = table.rows.reindex(columns=list(_COLUMNS))
    brazilian = rows["country_region_code"].isna() | (rows["country_region_code"] == BRAZIL)
    table.rows.loc[rows["sub_region_1"].isna(), "place"] = BRAZIL
    return cells.only(table, brazilian & rows["sub_region_2"].isna() & rows["metro_area"].isna())
