"""The resource through which every asset finds its home."""

from datetime import date

import dagster as dg

from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home


class HomeResource(dg.ConfigurableResource):
    """A home folder. `as_of` overrides the setting, and `console` also reports on stderr."""

    root: str
    as_of: str | None = None
    console: bool = False

    def open(self) -> tuple[Home, Settings]:
        home = Home.locate(self.root).prepare()
        return home, home.settings(date.fromisoformat(self.as_of) if self.as_of else None)
