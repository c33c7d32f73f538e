"""What was counted, in words: the case definition, the place rule and the release."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from epi_pipeline.counting.cases import criteria_of
from epi_pipeline.settings.ingest import CaseOptions
from epi_pipeline.store.parquet import Store, read_provenance
from epi_pipeline.tables.incidence import DAILY_INCIDENCE, FATES, PLACE_COVERAGE
from epi_pipeline.tables.ingest import INGEST_REPORT

# What a record needs in order to escape each fate.
_DEMANDS = {
    "without_symptoms": "cough or sore throat, and dyspnoea, low saturation or respiratory "
    "distress",
    "without_fever": "fever",
    "not_hospitalised_or_dead": "hospitalised or died",
    "not_hospitalised": "hospitalised",
    "not_lab_confirmed": "closed by the laboratory criterion",
}


@dataclass(frozen=True)
class Statement:
    """`files` are those in use. `released` is the last day in their names, `entered` of entry."""

    options: CaseOptions
    as_of: date | None = None
    files: tuple[str, ...] = ()
    released: date | None = None
    entered: date | None = None

    @classmethod
    def of(cls, store: Store) -> "Statement | None":
        """What the stored counts were made from, whatever epi.toml has come to say since."""
        used = (read_provenance(store.path(DAILY_INCIDENCE)) or {}).get("settings")
        if not used:
            return None
        stamps = filter(None, map(read_provenance, store.files(INGEST_REPORT)))
        reports = [row for s in stamps for row in store.read(INGEST_REPORT, s.get("partition", ""))]
        in_use = [row for row in reports if row["status"] == "ok"]
        return cls(
            CaseOptions.model_validate(used["cases"]),
            date.fromisoformat(used["as_of"]) if used["as_of"] else None,
            tuple(row["file"] for row in in_use),
            max(filter(None, (row["release_date"] for row in in_use)), default=None),
            max(
                filter(None, (row["known_on"] for row in store.read(PLACE_COVERAGE))), default=None
            ),
        )

    @property
    def filters(self) -> list[str]:
        """The fates that the definition deals out."""
        return list(dict.fromkeys(criterion.fate for criterion in criteria_of(self.options)))

    def lines(self) -> list[str]:
        options = self.options
        demands = "; ".join(_DEMANDS[fate] for fate in self.filters)
        deaths = "Deaths from any cause" if options.other_deaths else "Deaths from SRAG"
        lines = [
            f"Case definition `{options.definition}`: "
            f"{f'a record needs all of: {demands}' if demands else 'every SRAG record counts'}.",
            f"Cases count by place of {options.place} and day of onset. "
            f"{deaths} count by day of {options.deaths_by}.",
        ]
        if self.files:
            named = f" of {self.released}" * bool(self.released)
            entered = f", with entries to {self.entered}" * bool(self.entered)
            lines.append(f"Release{named}{entered}: {', '.join(self.files)}.")
        if self.as_of:
            lines.append(f"Only what had been entered by {self.as_of} counts.")
        return lines


def funnel(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """From the rows of `record_counts`: a line for all rows, for each filter, and for the cases."""
    totals: Counter[str] = Counter()
    for row in rows:
        totals[row["fate"]] += row["records"]
    if not totals:
        return []
    lines = [(f"{totals.total():,}", "Rows read")] + [
        (f"{'-' * (fate != 'counted' and totals[fate] > 0)}{totals[fate]:,}", meaning)
        for fate, meaning in FATES.items()
        if fate in totals
    ]
    width = max(len(number) for number, _ in lines)
    return [f"{number:>{width}}  {meaning}" for number, meaning in lines]


def stated(store: Store) -> list[str]:
    """The statement's lines, or none where nothing has been counted."""
    statement = Statement.of(store)
    return statement.lines() if statement else []
