"""Bringing IBGE's population estimates and outlines into the `reference` folder."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from epi_pipeline.console.progress import say, silent
from epi_pipeline.errors import PipelineError
from epi_pipeline.geography.places import level_of
from epi_pipeline.settings.fetch import FetchOptions
from epi_pipeline.sources.download import Client, DownloadError, RefusedError
from epi_pipeline.sources.reference.folder import FETCHED_MARK
from epi_pipeline.store.atomic import write_text
from epi_pipeline.store.home import Home

_UNEXPECTED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


def fetch_geography(
    home: Home, options: FetchOptions, years: Sequence[int], say: Callable[[str], None] = say
) -> list[Path]:
    """Download the outlines and each year's population, where the folder does not have them yet."""
    client = Client(options, silent, say)
    wanted: dict[str, Callable[[], str | None]] = {
        f"population{FETCHED_MARK}-{year}.csv": partial(_population, client, year) for year in years
    }
    wanted[f"boundaries{FETCHED_MARK}.geojson"] = partial(_outlines, client)
    arrived, failures = [], []
    for name, download in wanted.items():
        target = home.reference / name
        try:
            if not target.exists() and (text := download()):
                write_text(target, text)
                arrived.append(target)
                say(f"{name} is in the reference folder.")
        except DownloadError as error:
            failures.append(str(error))
            if not isinstance(error, RefusedError):
                break
    if failures:
        remedy = (
            "The pipeline runs without these, on the 2022 census. To add them by hand, put "
            f"population.csv and boundaries.geojson in {home.reference}; or correct population_url "
            "and outlines_url under [fetch]; or pass --no-ibge."
        )
        raise PipelineError("\n".join([*failures, remedy]))
    return arrived


def _population(client: Client, year: int) -> str | None:
    url = client.options.population_url.replace("{year}", str(year))
    try:
        figures = {
            str(entry["localidade"]["id"]): str(entry["serie"].get(str(year), ""))
            for variable in json.loads(client.document(url))
            for result in variable["resultados"]
            for entry in result["series"]
        }
    except _UNEXPECTED as error:
        raise RefusedError(f"{url} did not give IBGE's table of populations.") from error
    # IBGE writes "..." or "-" for a municipality that did not exist yet.
    rows = [
        f"{code},{year},{people}\n"
        for code, people in sorted(figures.items())
        if level_of(code) == "municipality" and people.isdecimal()
    ]
    if not rows:
        client.say(f"IBGE has no population estimate for {year}. The nearest year stands in.")
        return None
    return "".join(["municipality,year,population\n", *rows])


def _outlines(client: Client) -> str:
    url = client.options.outlines_url
    try:
        features = [
            {
                "type": "Feature",
                "properties": {"municipality": str(feature["properties"]["codarea"])},
                "geometry": feature["geometry"],
            }
            for feature in json.loads(client.document(url))["features"]
            if level_of(str(feature["properties"]["codarea"])) == "municipality"
        ]
    except _UNEXPECTED:
        features = []
    if not features:
        raise RefusedError(f"{url} did not give the outlines of municipalities.")
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
