"""Making room for a sample in a home that holds another."""

import shutil
from itertools import count
from pathlib import Path

from epi_pipeline.engine.refresh import refresh_lock
from epi_pipeline.sample.home import NOTE_NAME
from epi_pipeline.sources import scenarios
from epi_pipeline.store.home import Home


def set_aside(home: Home) -> Path:
    """Move the inputs and results, edits included, into a new home inside this one."""
    folder = next(path for n in count(1) if not (path := home.root / f"earlier-{n}").exists())
    parts = (
        home.state,
        home.dagster,
        home.store.root,
        home.database,
        home.bulletin.parent,
        home.cache,
        home.accepted,
        home.inbox,
        home.reference,
        home.root / scenarios.FOLDER,
        home.settings_file,
    )
    with refresh_lock(home):
        folder.mkdir()
        shutil.copy(home.root / NOTE_NAME, folder)
        for path in parts:
            if path.exists():
                path.rename(folder / path.name)
    return folder
