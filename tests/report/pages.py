"""Bulletins built from a few hand-made rows, and reading what they hold."""

import base64
import gzip
import json
import re
from datetime import date
from itertools import accumulate

import pandas as pd

from epi_pipeline.assets.bulletin import bulletin
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home
from epi_pipeline.tables import all_tables
from tests.support import run_step

TOWN, OTHER_TOWN = "1400100", "1400159"
MARKUP = '<img src=x onerror="window.ran=1"></script><b>Vila</b> {n}'
WEEKS = pd.date_range("2021-01-03", periods=6, freq="7D")
TOWN_CASES = [3, 0, 40, 4, 5, 17]


def small_study():
    """Roraima, with markup wherever a user's text can reach the page."""
    towns = builtin_municipalities().query("uf == 'RR'")
    towns.loc[towns["municipality"] == TOWN, "name"] = MARKUP
    weekly = pd.DataFrame({"series": "srag", "week_start": WEEKS, "cases": TOWN_CASES, "deaths": 1})
    trend = {"series": "srag", "weeks": 6, "end_date": date(2021, 2, 13)}
    return {
        "municipalities": towns,
        "data_coverage": pd.DataFrame(
            [("A", date(2021, 1, 3), date(2021, 2, 13), True, True)],
            columns=["source", "first_onset", "last_onset", "has_deaths", "has_ages"],
        ),
        "weekly_incidence": pd.concat(weekly.assign(place=p) for p in ("BR", "RR", TOWN)),
        "trends": pd.DataFrame(
            [
                trend | {"place": TOWN, "trend": "growing", "p_growth": 0.97, "status": "ok"},
                trend | {"place": OTHER_TOWN, "cases": 2, "status": "too_few_cases"},
                trend | {"place": "RR", "status": "a_future_status"},
            ]
        ),
        "predominant_variants": pd.DataFrame(
            {"uf": "RR", "month": [date(2021, 1, 1)], "variant": MARKUP}
        ),
    }


def build_page(folder, tables=None, **settings):
    """The bulletin's path, and what the step said."""
    named = {table.name: table for table in all_tables()}
    given = {named[name]: rows for name, rows in (tables or {}).items()}
    result = run_step(bulletin, folder, given, Settings.model_validate(settings))
    return Home(folder).bulletin, result.said


def part(page, name):
    found = re.search(f'id="part-{name}">([^<]*)<', page.read_text(encoding="utf-8"))
    return json.loads(gzip.decompress(base64.b64decode(found[1])))


def dataset(page, part_name, name):
    """The rows that the file holds, unpacked without its scripts."""

    def unpack(column):
        if "steps" in column:
            return pd.to_datetime(list(accumulate(s or 0 for s in column["steps"])), unit="D")
        if "runs" in column:
            values = pd.Series(column["values"], dtype=object).iloc[column["codes"]]
            return values.repeat(column["runs"]).tolist()
        return column["numbers"]

    return pd.DataFrame({k: unpack(v) for k, v in part(page, part_name)[name]["columns"].items()})
