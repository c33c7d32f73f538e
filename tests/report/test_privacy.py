"""No withheld count can be worked out from what the file holds."""

import re

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.report.privacy import HIDDEN, WITHHELD
from epi_pipeline.settings.base import SERIES
from tests.report.pages import TOWN, WEEKS, build_page, dataset, part, small_study
from tests.report.subtraction import revealed


def town_with_a_week_of(n):
    """A town's own home. One of its weeks has n cases, and every total over that week has them."""
    weeks = pd.date_range(end="2025-05-11", periods=175, freq="7D")
    cases = np.full(len(weeks), 22)
    cases[[-3, -55]] = n
    recent, first, last = cases[-6:].sum(), weeks[-6], weeks[-1] + pd.Timedelta(days=6)
    own = {"place": TOWN, "series": "srag", "outcome": "cases", "status": "ok"}
    period = own | {"start_date": first, "end_date": last, "observed": recent}
    cluster = period | {"cluster": 1, "centre": TOWN, "locations": 1, "expected": 30.5}
    study = period | {"study": "s", "mode": "baseline", "intervention": first, "expected": 90}
    study |= {"attributable": recent - 90, "lower": recent - 99, "upper": recent - 80}
    weekly = pd.DataFrame(own | {"week_start": weeks, "cases": cases, "deaths": cases})
    daily = {"date": weeks[-6:], "observed": cases[-6:], "fitted": 20, "expected": 15, "wave": "w"}
    rows = {
        "data_coverage": {"source": "A", "first_onset": weeks[0], "last_onset": last}
        | {"records": cases.sum(), "has_deaths": True},
        "record_counts": {"source": "A", "step": 1, "fate": "counted", "records": cases.sum()},
        "ingest_report": {"file": "A", "status": "ok"}
        | dict.fromkeys(["rows_read", "rows_kept"], cases.sum()),
        "trends": period | {"weeks": 6, "cases": recent, "trend": "stable"},
        "active_scans": period,
        "cluster_history": cluster | {"scan_date": last, "state": "new", "members": TOWN},
        "scans": period | {"phase": "p"},
        "clusters": cluster | {"phase": "p"},
        "cluster_members": {"phase": "p", "outcome": "cases", "cluster": 1, "municipality": TOWN},
        "cluster_summary": own | {"measure": "observed", "clusters": 1, "minimum": recent},
        "growth_fits": period | {"wave": "w", "final_size": recent, "final_size_upper": recent},
        "counterfactual_totals": study,
        "counterfactual_placebos": study,
        "counterfactual_burden": study | {"month": weeks[-3].replace(day=1)},
    }
    quartiles = np.quantile([n, 22, 22], [0.25, 0.5, 0.75])
    return {name: pd.DataFrame([row]) for name, row in rows.items()} | {
        "municipalities": builtin_municipalities().query("municipality == @TOWN").assign(area=TOWN),
        "daily_incidence": weekly.assign(municipality=TOWN, uf="RR", date=weeks, agent="covid"),
        "weekly_incidence": pd.concat([weekly, weekly.assign(place="BR")]),
        "nowcast": weekly.assign(reported=cases, estimate=cases, q05=cases, q95=cases).tail(6),
        "endemic_channel": pd.DataFrame(
            own | dict(zip(["q25", "median", "q75"], quartiles, strict=True)) | {"epi_week": [18]}
        ),
        "growth_curves": pd.DataFrame(own | daily),
        "counterfactual_daily": pd.DataFrame(study | daily),
        "counterfactual_history": pd.DataFrame(study | daily),
    }


def test_the_file_is_the_same_whatever_a_withheld_week_holds(tmp_path):
    def contents(n):
        page, _ = build_page(tmp_path / str(n), town_with_a_week_of(n), area=[TOWN])
        names = re.findall('id="part-(?!plotly)([^"]+)"', page.read_text(encoding="utf-8"))
        return {(name, key): rows for name in names for key, rows in part(page, name).items()}

    none, one, four, five = map(contents, (0, 1, 4, 5))
    assert [key for key in one if not none[key] == one[key] == four[key]] == []
    # The same comparison does see a week that is shown, in each of the totals.
    moved = {name for (where, name), rows in five.items() if rows != four.get((where, name))}
    assert moved >= {"weekly", "trends", "signals", "clusters", "growth", "channel", "study_totals"}


@pytest.mark.parametrize("outcome", ["cases", "deaths"])
def test_no_small_count_of_the_demo_follows_from_its_places_and_series(demo, outcome):
    page = demo.home.bulletin
    local = dataset(page, "core", "places").query("uf == 'AL'")
    places = pd.Index(["AL", *local["place"]])
    parents = places.get_indexer([None, *local["region"].fillna(local["macro"]).fillna("AL")])
    shown = pd.concat(dataset(page, name, "weekly") for name in ("AL", "in-AL"))
    true = demo.query("FROM weekly_incidence WHERE uf = 'AL' AND place IS NOT NULL")

    def table(rows, week):
        own = rows[rows["week_start"] == week].pivot(
            index="series", columns="place", values=outcome
        )
        return own.astype(float).reindex(index=SERIES, columns=places).to_numpy(copy=True)

    withheld = 0
    for week in sorted(set(true["week_start"]))[::-15]:
        counts, seen = np.nan_to_num(table(true, week)), table(shown, week)
        # The reader is even told how many of the state's cases have no municipality.
        counts[:, 0] = seen[:, 0] = counts[:, parents == 0].sum(axis=1)
        seen = np.nan_to_num(seen, nan=WITHHELD)
        small = (counts < 5) & (places != "AL")
        assert (seen[small] < 0).all()
        assert (seen == counts)[seen >= 0].all()
        assert (counts[seen == WITHHELD] < 5).all()
        high = np.select([seen == HIDDEN, seen == WITHHELD], [np.inf, 4], seen)
        assert revealed(counts, np.maximum(seen, 0), high, parents, small) == []
        withheld += (counts[small] > 0).sum()
    assert withheld > 50


def test_no_table_by_age_or_virus_has_an_exact_count(demo):
    for name in ("ages", "band_trends", "virus_trends"):
        cases = dataset(demo.home.bulletin, "AL", name)["cases"].dropna()
        assert cases.max() > 100
        assert ((cases == WITHHELD) | ((cases % 5 == 0) & (cases > 0))).all()
    shares = dataset(demo.home.bulletin, "in-AL", "viruses").melt(["place", "virus"])
    shares = shares[shares["variable"] == "from_65"].set_index(["place", "virus"])["value"]
    true = demo.query(
        """SELECT place, virus, sum(cases) AS n FROM weekly_viruses
        WHERE age_band = '65+' AND week_start BETWEEN ?::DATE - 43 AND ?::DATE - 7 GROUP BY ALL""",
        [demo.truth.extracted] * 2,
    ).set_index(["place", "virus"])["n"]
    shares = shares.drop("all", level="virus")
    is_few = true.reindex(shares.index, fill_value=0) < 5
    assert ((shares == WITHHELD) == is_few).all()
    assert 0 < is_few.mean() < 1


def test_a_states_small_counts_are_shown_and_its_only_towns_are_not(small_page):
    assert dataset(small_page, "RR", "weekly")["cases"].tolist() == [3, 0, 40, 4, 5, 17]
    town = dataset(small_page, "in-RR", "weekly").query("place == @TOWN")
    assert town["week_start"].tolist() == [WEEKS[2], *WEEKS[4:]]


def test_a_min_count_of_one_shows_every_count(tmp_path):
    page, _ = build_page(tmp_path, small_study(), area=["RR"], report={"min_count": 1})
    town = dataset(page, "in-RR", "weekly").query("place == @TOWN")
    assert town["cases"].tolist() == [3, 0, 40, 4, 5, 17]
