"""How old the data is."""

from datetime import date

from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home
from epi_pipeline.tables.incidence import DATA_COVERAGE


def newest_onset(home: Home) -> date | None:
    days = [row["last_onset"] for row in home.store.read(DATA_COVERAGE)]
    return max(filter(None, days), default=None)


def staleness_warning(home: Home, settings: Settings, today: date | None = None) -> str | None:
    """A sentence if there is no data, or if it is older than the settings allow."""
    newest = newest_onset(home)
    if newest is None:
        return "No cases are loaded."
    age = ((settings.as_of or today or date.today()) - newest).days
    if age <= settings.refresh.max_age_days:
        return None
    return (
        f"The newest onset is {newest}, {age:,} days ago, and refresh.max_age_days is "
        f"{settings.refresh.max_age_days}."
    )
