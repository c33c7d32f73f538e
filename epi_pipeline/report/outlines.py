"""The outlines of a territory's places. They seldom change and are slow to draw, so are kept."""

import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline import __version__
from epi_pipeline.engine.digest import digest, file_digest
from epi_pipeline.report.territory import Territory
from epi_pipeline.sources.reference.folder import files_of
from epi_pipeline.store.atomic import write_text
from epi_pipeline.store.home import Home


def outlines_of(home: Home, territory: Territory) -> pd.DataFrame:
    """The rows of `maps.map_shapes`."""
    kept, places = home.cache / "map-shapes.txt", territory.local
    given = [file_digest(path, home.cache) for path in files_of(home.reference, "boundaries")]
    key = digest([__version__, places[["place", "uf", "region", "macro"]], given])
    found = text = ""
    with suppress(OSError, ValueError):
        found, text = kept.read_text("utf-8").split("\n", 1)
    if found != digest([key, text]):
        from epi_pipeline.report.maps import map_shapes

        text = map_shapes(places, home.reference).to_csv(index=False, lineterminator="\n")
        write_text(kept, f"{digest([key, text])}\n{text}")
    return pd.read_csv(io.StringIO(text), dtype={"place": "str"})


def rings_of(path: str) -> list[NDArray[np.int_]]:
    """The corners of each piece of an outline."""
    steps = (re.split("[ l]", ring) for ring in re.findall("M([^z]+)z", path))
    return [np.array(ring, dtype=int).reshape(-1, 2).cumsum(axis=0) for ring in steps]
