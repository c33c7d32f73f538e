"""Putting the bulletin together: one HTML file that holds its data, texts and scripts."""

from contextlib import suppress
from datetime import date, timedelta
from functools import cache
from importlib.resources import files
from typing import Any, get_args

import jinja2
import pandas as pd

from epi_pipeline import __version__
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.digest import digest, file_digest
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.report import content, queries
from epi_pipeline.report.packing import compress, pack_rows
from epi_pipeline.report.privacy import define_macros
from epi_pipeline.report.states import STATE_NAMES
from epi_pipeline.report.wording import status_texts, texts
from epi_pipeline.settings.report import Language
from epi_pipeline.sources.reference.folder import files_of
from epi_pipeline.store.atomic import write_text
from epi_pipeline.tables import all_tables

# The scripts share one scope, and run in this order.
SCRIPTS = (
    "data", "text", "places", "elements", "tables", "charts", "traces", "maps", "controls",
    "sections/summary", "sections/growing", "sections/curve", "sections/viruses",
    "sections/outlook", "sections/rt", "sections/gamma",
    "sections/clusters", "sections/sir", "sections/three_rt", "sections/growth",
    "sections/counterfactual", "sections/quality", "main",
)  # fmt: skip
STYLES = ("page", "figures", "phone", "print")

# Years of local history to try, in turn, when the whole of it does not fit.
SHORTER_HISTORIES = (3, 1, 0.25)

_PAGE = files("epi_pipeline.report") / "page"


def write_bulletin(build: Build) -> str:
    """The page, with as much local history as fits in `report.max_megabytes`."""
    options = build.settings.report
    define_macros(build.connection, options.min_count)
    places = content.place_list(build)
    wording = {
        language: texts(language) | status_texts(all_tables(), language)
        for language in get_args(Language)
    }
    core = content.packed(build, queries.CORE) | {
        name: pack_rows(rows)
        for name, rows in {"places": places, **content.timelines(build)}.items()
    }
    fixed = {
        "core": compress(core),
        "shapes": _shapes(build, places),
        "detail": compress(content.packed(build, queries.DETAIL)),
        "plotly": _plotly(),
    }
    last = _last_day(build)
    shorter = [last - timedelta(days=round(365 * y)) for y in SHORTER_HISTORIES] if last else []
    for since in (None, *shorter):
        facts = content.facts(build, places, since)
        local = content.parts_by_place(build, since)
        parts = fixed | {name: compress(part) for name, part in sorted(local.items())}
        parts["facts"] = compress({"facts": facts, "texts": wording})
        page = _render(
            parts, facts, wording[options.language], _plain_summary(build, facts, places), last
        )
        if (megabytes := len(page.encode()) / 1e6) <= options.max_megabytes:
            if since:
                build.say(f"To fit report.max_megabytes, local history starts on {since}.")
            return page
    build.say(
        f"The bulletin takes {megabytes:.1f} MB even with the shortest local history, "
        f"which is over report.max_megabytes ({options.max_megabytes:g})."
    )
    return page


def _shapes(build: Build, places: pd.DataFrame) -> str:
    """The maps seldom change, and drawing them is slow, so the last are kept."""
    home, kept = build.home, build.home.cache / "map-shapes.txt"
    given = [file_digest(path, home.cache) for path in files_of(home.reference, "boundaries")]
    key = digest([__version__, places[["place", "uf", "region", "macro"]], given])
    with suppress(OSError, ValueError):
        found, shapes = kept.read_text("utf-8").split()
        if found == digest([key, shapes]):
            return shapes
    from epi_pipeline.report.maps import map_shapes

    shapes = compress({"shapes": pack_rows(map_shapes(places, home.reference))})
    write_text(kept, f"{digest([key, shapes])} {shapes}")
    return shapes


@cache
def _plotly() -> str:
    return compress((files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"))


def _last_day(build: Build) -> date | None:
    (last,) = build.connection.execute("SELECT max(last_onset) FROM data_coverage").fetchall()[0]
    return last if isinstance(last, date) else None


def _plain_summary(
    build: Build, facts: dict[str, Any], places: pd.DataFrame
) -> list[dict[str, Any]]:
    """The trends of the study's place and its states, for a mail preview that runs no scripts."""
    rows = build.query(
        f"""
        SELECT place, trend, p_growth, end_date, status FROM trends
        WHERE (place = $first OR is_wide(place) AND is_wide($first) AND status <> 'no_data')
            AND (place <> '{BRAZIL}' OR $whole = '{BRAZIL}')
            AND series = 'srag' AND weeks = (SELECT max(weeks) FROM trends)
        ORDER BY place <> $first, p_growth DESC, place
        """,
        {"first": facts["place"], "whole": facts["whole"]},
    )
    names = STATE_NAMES | dict(zip(places["place"], places["name"], strict=True))
    return [
        {str(name): value for name, value in row.items() if pd.notna(value)}
        | {"name": names.get(row["place"])}
        for row in rows.to_dict("records")
    ]


def _render(
    parts: dict[str, str],
    facts: dict[str, Any],
    wording: dict[str, str],
    summary: list[dict[str, Any]],
    last_day: date | None,
) -> str:
    template = jinja2.Environment(autoescape=True).from_string(_joined("index.html"))
    return template.render(
        parts=parts,
        facts=facts,
        text=wording,
        summary=summary,
        last_day=last_day,
        styles=_joined(*(f"styles/{name}.css" for name in STYLES)),
        scripts=_joined(*(f"scripts/{name}.js" for name in SCRIPTS)),
    )


def _joined(*names: str) -> str:
    return "\n".join(_PAGE.joinpath(name).read_text("utf-8") for name in names)
