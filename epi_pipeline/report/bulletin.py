"""Putting the bulletin together: one HTML file that holds its data, texts and scripts."""

from datetime import date, timedelta
from functools import cache
from importlib.resources import files
from typing import Any, get_args

import jinja2

from epi_pipeline.engine.build import Build
from epi_pipeline.report import content
from epi_pipeline.report.front.rows import Front
from epi_pipeline.report.outlines import outlines_of
from epi_pipeline.report.packing import compress, pack_rows
from epi_pipeline.report.short.content import Sheet, sheet_of
from epi_pipeline.report.wording import all_texts
from epi_pipeline.settings.report import Language

# The scripts share one scope, and run in this order.
SCRIPTS = (
    "data", "text", "places", "elements", "tables", "charts", "traces", "maps", "controls",
    "trends", "season", "front", "sections/growing", "sections/signals", "sections/curve",
    "sections/viruses", "sections/rt", "sections/gamma", "sections/clusters", "sections/sir",
    "sections/three_rt", "sections/growth", "sections/counterfactual", "sections/quality", "main",
)  # fmt: skip
STYLES = ("page", "front", "figures", "phone", "print")

# Years of local history to try, in turn, when the whole of it does not fit.
SHORTER_HISTORIES = (3, 1, 0.25)

_PAGE = files("epi_pipeline.report") / "page"


def write_bulletin(build: Build, front: Front) -> str:
    """The page, with as much local history as fits in `report.max_megabytes`."""
    options, territory = build.settings.report, front.territory
    wording = {language: all_texts(language) for language in get_args(Language)}
    facts = content.facts(build, front)
    fixed = {
        "core": compress(content.core(build, front)),
        "shapes": compress({"shapes": pack_rows(outlines_of(build.home, territory))}),
        "detail": compress(content.detail(build, front)),
        "plotly": _plotly(),
    }
    sheet = sheet_of(front, facts["place"], facts["first_series"], options.language)
    days = territory.coverage.whole
    shorter = [days.end - timedelta(round(365 * y)) for y in SHORTER_HISTORIES] if days else []
    for since in (None, *shorter):
        facts["local_since"] = since and str(since)
        local = content.parts_by_place(build, front, since or date.min)
        parts = fixed | {name: compress(part) for name, part in sorted(local.items())}
        parts["facts"] = compress({"facts": facts, "texts": wording})
        page = _render(parts, facts, wording[options.language], sheet)
        if (megabytes := len(page.encode()) / 1e6) <= options.max_megabytes:
            if since:
                build.say(f"To fit report.max_megabytes, local history starts on {since}.")
            return page
    build.say(
        f"The bulletin takes {megabytes:.1f} MB even with the shortest local history, "
        f"which is over report.max_megabytes ({options.max_megabytes:g})."
    )
    return page


@cache
def _plotly() -> str:
    return compress((files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"))


def _render(
    parts: dict[str, str], facts: dict[str, Any], wording: dict[str, str], sheet: Sheet
) -> str:
    template = jinja2.Environment(autoescape=True).from_string(_joined("index.html"))
    return template.render(
        parts=parts,
        facts=facts,
        text=wording,
        sheet=sheet,
        styles=_joined(*(f"styles/{name}.css" for name in STYLES)),
        scripts=_joined(*(f"scripts/{name}.js" for name in SCRIPTS)),
    )


def _joined(*names: str) -> str:
    return "\n".join(_PAGE.joinpath(name).read_text("utf-8") for name in names)
