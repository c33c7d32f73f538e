"""Bringing IBGE's population estimates, census by age and outlines into the `reference` folder."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from epi_pipeline.console.progress import say, silent
from epi_pipeline.errors import PipelineError
from epi_pipeline.geography.builtin import CENSUS_YEAR
from epi_pipeline.geography.places import level_of
from epi_pipeline.settings.fetch import FetchOptions
from epi_pipeline.sources.download import Client, DownloadError, RefusedError
from epi_pipeline.sources.reference.folder import FETCHED_MARK
from epi_pipeline.sources.reference.population_labels import OPEN, ages_of
from epi_pipeline.store.atomic import write_text
from epi_pipeline.store.home import Home

_UNEXPECTED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)
# IBGE's codes for each year of age up to 4, and then for bands of five years up to 100 or more.
_AGE_CODES = (*range(6557, 6562), *range(93084, 93099), 49108, 49109, 60040, 60041, 6653)
# IBGE answers with at most 100,000 figures, and is slow well before that.
_AGES_AT_ONCE = 5


def fetch_geography(
    home: Home, options: FetchOptions, years: Sequence[int], say: Callable[[str], None] = say
) -> list[Path]:
    """Download whatever of the populations and the outlines the folder does not have yet."""
    client = Client(options, silent, say)
    wanted: dict[str, Callable[[], str | None]] = {
        f"population{FETCHED_MARK}-{year}.csv": partial(_population, client, year) for year in years
    }
    wanted[f"population_by_age{FETCHED_MARK}-{CENSUS_YEAR}.csv"] = partial(_census_by_age, client)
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
            f"population.csv, population_by_age.csv and boundaries.geojson in {home.reference}; "
            "or correct the addresses under [fetch]; or pass --no-ibge."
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


def _census_by_age(client: Client) -> str | None:
    options, usual = client.options, FetchOptions()
    address = options.population_by_age_url
    # Whoever named a mirror has not asked for IBGE's own server to be reached.
    if options.population_url != usual.population_url and address == usual.population_by_age_url:
        client.say("The census by age is not fetched: set population_by_age_url under [fetch] too.")
        return None
    batches = [
        _AGE_CODES[at : at + _AGES_AT_ONCE] for at in range(0, len(_AGE_CODES), _AGES_AT_ONCE)
    ]
    towns: dict[str, dict[tuple[int, int], int]] = {}
    for url in dict.fromkeys(address.replace("{ages}", ",".join(map(str, b))) for b in batches):
        try:
            for code, ages, people in _figures_by_age(json.loads(client.document(url))):
                towns.setdefault(code, {})[ages] = people
        except _UNEXPECTED as error:
            raise RefusedError(f"{url} did not give IBGE's table of ages.") from error
    for code, bands in towns.items() or [("any municipality", {})]:
        ends = [last + 1 for _, last in sorted(bands)]
        if [0, *ends] != [*(first for first, _ in sorted(bands)), OPEN + 1]:
            raise RefusedError(f"{address} did not give every age, once, for {code}.")
    rows = [
        f"{code},{CENSUS_YEAR},{first},{people}\n"
        for code, bands in sorted(towns.items())
        for (first, _), people in sorted(bands.items())
    ]
    return "".join(["municipality,year,age_from,population\n", *rows])


def _figures_by_age(answer: Any) -> Iterator[tuple[str, tuple[int, int], int]]:
    """The ages are read from each result's own labels. IBGE writes a zero as a dash."""
    for result in answer[0]["resultados"]:
        labels = [name for kind in result["classificacoes"] for name in kind["categoria"].values()]
        (ages,) = filter(None, map(ages_of, labels))
        for entry in result["series"]:
            code, people = str(entry["localidade"]["id"]), str(entry["serie"][str(CENSUS_YEAR)])
            if level_of(code) == "municipality" and (people == "-" or people.isdecimal()):
                yield code, ages, 0 if people == "-" else int(people)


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
