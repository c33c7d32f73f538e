"""The places that a bulletin speaks of: their names, and how they lie within one another."""

from collections import defaultdict
from functools import cached_property

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.geography.codes import STATE_NAMES
from epi_pipeline.geography.places import BRAZIL, LEVELS, STATES, is_local, level_of

# A map of fewer places than this says little, so the next level down is drawn.
FEWEST_ON_A_MAP = 3
MOST_IN_A_NAME = 3

_LOCAL = """
    SELECT municipality AS place, name, uf, health_region AS region, macro_region AS macro,
        population
    FROM municipalities
    UNION ALL
    SELECT health_region, min(health_region_name), min(uf), NULL, min(macro_region), sum(population)
    FROM municipalities WHERE health_region IS NOT NULL GROUP BY health_region
    UNION ALL
    SELECT macro_region, min(macro_region_name), min(uf), NULL, NULL, sum(population)
    FROM municipalities WHERE macro_region IS NOT NULL GROUP BY macro_region
    ORDER BY place
"""


class Territory:
    """`whole` is the home's own place, and `places` are it and those within it.

    Where the area, or what the files cover of it, is one state, region or municipality, that is
    the whole, and `BR` is no place of the bulletin.
    """

    def __init__(self, build: Build) -> None:
        self._build, self.coverage = build, build.incidence.coverage
        named = build.incidence.places(*LEVELS)
        self.members = {place: set(self.coverage.members[place]) for place in named}
        self.covered = set(self.coverage.narrowed().parts)
        area = set(self.coverage.parts)
        self.whole = BRAZIL
        for towns in (area, self.covered):
            if self.members.get(largest := self._largest_within(towns)) == towns:
                self.whole = largest
        if self.whole != BRAZIL:
            inside = self.members[self.whole]
            depth = _depth(self.whole)
            named = [p for p in named if self.members[p] <= inside and _depth(p) >= depth]
        self.places = named or [BRAZIL]

    def _largest_within(self, towns: set[str]) -> str:
        """The largest place that lies within those municipalities, by its narrowest name."""

        def rank(place: str) -> tuple[int, int, str]:
            # A state keeps its own name, though it be a single region or municipality.
            return (
                len(self.members[place]),
                len(LEVELS) if place in STATES else _depth(place),
                place,
            )

        within = [place for place, own in self.members.items() if own <= towns]
        return max(within, key=rank, default=BRAZIL)

    def opening(self, wanted: str | None) -> str:
        """That place if it is here, else the largest that the files cover."""
        return wanted if wanted and wanted in self.places else self._largest_within(self.covered)

    @cached_property
    def is_national(self) -> bool:
        return set(self.places) >= set(STATES) or not self.members

    @cached_property
    def area(self) -> list[str]:
        """The places that the setting names, where they do not make up one place."""
        named = self._build.query("SELECT DISTINCT area FROM municipalities")["area"].dropna()
        return [] if self.whole != BRAZIL or self.is_national else sorted(named)

    @cached_property
    def namesakes(self) -> list[str]:
        """Those of them that the area's total is called by, if they are few."""
        return self.area if len(self.area) <= MOST_IN_A_NAME else []

    @cached_property
    def counted(self) -> list[str]:
        """The places that the files cover in full, at some time. No other has a count."""
        return [place for place in self.places if self.members.get(place, set()) <= self.covered]

    @cached_property
    def wide(self) -> list[str]:
        """Whole states, what is made of them, and what is the same as one, as Brasília is."""
        states = [self.members[place] for place in self.counted if place in STATES]
        in_states = set().union(*states)
        return [
            place
            for place in self.counted
            if (own := self.members.get(place, set())) in states
            or (place == BRAZIL and own <= in_states)
        ]

    @cached_property
    def has_open_totals(self) -> bool:
        """Whether the home's total is that of whole states, and so gives no small count away."""
        return self.covered <= set().union(*(self.members.get(p, ()) for p in self.wide))

    @cached_property
    def local(self) -> pd.DataFrame:
        """Municipalities and regions. A region with no name takes its largest town's."""
        rows = self._build.query(_LOCAL)
        largest = rows.sort_values(["population", "place"], na_position="first")
        towns = largest[largest["place"].map(level_of) == "municipality"]
        names = pd.concat(towns.groupby(level)["name"].last() for level in ("region", "macro"))
        rows = rows.assign(name=rows["name"].fillna(rows["place"].map(names)))
        return rows[rows["place"].isin(self.places)].reset_index(drop=True)

    @cached_property
    def names(self) -> dict[str, str]:
        return STATE_NAMES | dict(self.local[["place", "name"]].dropna().to_numpy())

    @cached_property
    def above(self) -> dict[str, list[str]]:
        """The places that hold each place, the nearest first."""
        places = set(self.places)
        holders = self.local.set_index("place")[["region", "macro", "uf"]]
        own = dict(zip(holders.index, holders.to_numpy().tolist(), strict=True))
        return {
            place: [p for p in [*own.get(place, ()), BRAZIL] if p in places and p != place]
            for place in self.places
        }

    @cached_property
    def below(self) -> dict[str, list[str]]:
        """The places of every level that each place holds."""
        below = defaultdict(list)
        for place, holders in self.above.items():
            for holder in holders:
                below[holder].append(place)
        return dict(below)

    @cached_property
    def mapped(self) -> dict[str, list[str]]:
        """The places, all of one level, by which a place is mapped and ranked."""
        mapped, counted = {}, set(self.counted)
        for place, inside in self.below.items():
            for level in ("state", "health_region", "municipality"):
                own = [p for p in inside if level_of(p) == level]
                fewest = 2 if level == "municipality" else FEWEST_ON_A_MAP
                if len(counted.intersection(own)) >= fewest:
                    mapped[place] = own
                    break
        return mapped

    def own_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of the bulletin's places. What was fitted to the area's total is the whole's."""
        if "place" not in rows:
            return rows
        if self.whole != BRAZIL and self.members[BRAZIL] == self.members[self.whole]:
            study = rows["study"] if "study" in rows else pd.Series("", rows.index)
            has_own = study.isin(study[rows["place"] == self.whole])
            is_total = (rows["place"] == BRAZIL) & ~has_own
            rows = rows.assign(place=rows["place"].mask(is_total, self.whole))
        return rows[self._index.get_indexer(pd.Index(rows["place"])) >= 0]

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.places)

    @cached_property
    def states(self) -> list[str]:
        """Those that the territory lies in, whole or not."""
        return sorted({*self.local["uf"], *(p for p in self.places if not is_local(p))} - {BRAZIL})


def _depth(place: str) -> int:
    return LEVELS.index(level_of(place) or "country")
