"""The front's chart and map as pictures. Both read in grey: by darkness, dashes and numbers."""

import io
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from epi_pipeline.geography.places import BRAZIL, STATES
from epi_pipeline.methods.weeks import days_of
from epi_pipeline.report.front.rows import Front
from epi_pipeline.report.outlines import rings_of
from epi_pipeline.report.privacy import HIDDEN, WITHHELD
from epi_pipeline.report.short.content import Figure, Sheet, rows_of

Look = dict[str, Any]

# Width and height, in centimetres.
SIZES = {"season": (17.8, 6.6), "map": (7.2, 7.8)}
DOTS_PER_INCH, POINTS = 220, 7.5
INK, GREY, GREEN, RED = "#1c2733", "#8793a0", "#009e73", "#d55e00"
BAR, ARRIVING = "#6f9fc4", "#c3d7e6"
TRENDS = {
    "growing": "#7f2704",
    "likely_growing": "#e0712f",
    "stable": "#c4bcae",
    "likely_falling": "#c5def0",
    "falling": "#eaf5fc",
}
STRIPED: Look = {"facecolor": "white", "edgecolor": GREY, "hatch": "/////"}


def picture(figure: Figure, sheet: Sheet, front: Front, outlines: pd.DataFrame) -> bytes:
    """A PNG."""
    width, height = SIZES[figure.name]
    canvas = Canvas((width / 2.54, height / 2.54), DOTS_PER_INCH, layout="constrained")
    axes = canvas.add_subplot()
    if figure.name == "season":
        _season(axes, figure.place, sheet, front)
        where, columns = "outside upper left", 4
    else:
        _map(axes, figure.place, sheet, front, outlines.set_index("place"))
        where, columns = "outside lower left", 2
    canvas.legend(
        loc=where,
        ncols=columns,
        frameon=False,
        fontsize=7,
        columnspacing=1,
        borderpad=0,
        handlelength=1.5,
        handletextpad=0.5,
    )
    written = io.BytesIO()
    canvas.savefig(written, format="png", metadata={"Software": None})
    return written.getvalue()


def _season(axes: Axes, place: str, sheet: Sheet, front: Front) -> None:
    words, season, series = sheet.speller, front.season, sheet.fields["series"]
    starts = pd.DatetimeIndex(season.index)

    def own(dataset: str, key: str, *columns: str) -> pd.DataFrame:
        rows = pd.DataFrame(rows_of(front, dataset, place, series), columns=[key, *columns])
        index = starts if key == "week_start" else season["usual_week"]
        return rows.set_index(key).reindex(index).astype(float).reset_index(drop=True)

    usual = own("channel", "epi_week", "q25", "median", "q75")
    if usual["q75"].notna().any():
        band: Look = {"color": GREEN, "alpha": 0.25, "linewidth": 0, "zorder": 2}
        axes.fill_between(usual.index, usual.q25, usual.q75, label=words["figure.usual"], **band)
        axes.plot(usual["median"], ":", color="#00684c", lw=1.3, label=words["figure.median"])

    is_wide = place in front.territory.wide or not sheet.fields["min_count"]
    known = front.territory.coverage.known(days_of(starts), [place]).reshape(-1, 7).any(axis=1)
    cases = own("this_year", "week_start", "cases")["cases"].fillna(0 if is_wide else WITHHELD)
    cases = cases.where(known & (starts <= sheet.fields["week_from"]))
    complete = rows_of(front, "front", place, series)[0].get("arriving_after", pd.NaT)
    late = starts + pd.Timedelta(days=6) > complete
    for chosen, color, key in ((~late, BAR, "figure.reported"), (late, ARRIVING, "curve.arriving")):
        if len(shown := cases[chosen & (cases >= 0)]):
            axes.bar(shown.index, shown, 0.88, color=color, ec=BAR, lw=0.6, label=words[key])
    if len(few := cases.index[cases == WITHHELD]):
        label = words.say("figure.few", sheet.fields)
        axes.bar(few, sheet.fields["min_count"] - 1, 0.88, lw=0.3, label=label, **STRIPED)
    if len(hidden := cases.index[cases == HIDDEN]):
        label = words["figure.hidden"]
        axes.plot(hidden, [0] * len(hidden), "x", color=INK, ms=4, clip_on=False, label=label)
    if len(gaps := cases.index[~known & (starts <= sheet.fields["week_from"])]):
        tall: Look = {"transform": axes.get_xaxis_transform(), "color": GREY, "alpha": 0.22}
        axes.bar(gaps, 1, 1, label=words["missing.title"], **tall)

    now = own("nowcast", "week_start", "estimate", "q05", "q95")[late].dropna()
    if len(now):
        spread = [now.estimate - now.q05, now.q95 - now.estimate]
        look: Look = {
            "fmt": "o",
            "color": INK,
            "ms": 3,
            "elinewidth": 0.8,
            "capsize": 1.5,
            "zorder": 4,
        }
        axes.errorbar(now.index, now.estimate, spread, label=words["figure.estimate"], **look)
    ahead = own("ahead", "week_start", "median", "q05", "q95").dropna()
    if len(ahead):
        axes.fill_between(ahead.index, ahead.q05, ahead.q95, color=RED, alpha=0.16, lw=0)
        axes.plot(ahead["median"], "--", color=RED, lw=1.5, label=words["figure.forecast"])

    months, ticks = words["date.months"].split(), np.flatnonzero(season["epi_week"] % 4 == 0)
    middles = (starts + pd.Timedelta(days=3)).month.to_numpy()
    axes.set_xticks(
        ticks, [f"{season['epi_week'].iloc[i]}\n{months[middles[i] - 1][:3]}" for i in ticks]
    )
    axes.set(xlim=(-0.7, len(starts) - 0.3), ylim=(0, max(axes.get_ylim()[1], 5)), axisbelow=True)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value)))
    axes.tick_params(labelsize=POINTS, color=GREY, left=False)
    axes.grid(axis="y", color="#e6e9ed", lw=0.6)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)


def _map(axes: Axes, place: str, sheet: Sheet, front: Front, outlines: pd.DataFrame) -> None:
    words, series = sheet.speller, sheet.fields["series"]
    trends = {row["inner"]: row.get("trend") for row in rows_of(front, "within", place, series)}
    drawn = outlines[outlines.index.isin(trends)]
    for inner, path in drawn["path"].items():
        look = {"facecolor": TRENDS[trend]} if (trend := trends[inner]) else STRIPED
        axes.add_collection(PolyCollection(rings_of(path), **look | {"edgecolor": GREY}, lw=0.3))
    if (chosen := sheet.fields["place"]) != place and chosen in outlines.index:
        rings = rings_of(str(outlines["path"][chosen]))
        axes.add_collection(PolyCollection(rings, facecolor="none", edgecolor="black", lw=1.2))
    frame = outlines.reindex(front.territory.states if place == BRAZIL else [place]).dropna()
    frame = pd.concat([frame, drawn])
    margin = 0.02 * (frame.x1.max() - frame.x0.min())
    axes.set(
        xlim=(frame.x0.min() - margin, frame.x1.max() + margin),
        ylim=(frame.y1.max() + margin, frame.y0.min() - margin),
        aspect="equal",
    )
    axes.set_axis_off()

    ranks = {row["inner"]: f"{row['rank']:.0f}" for row in rows_of(front, "ranked", place, series)}
    taken: list[complex] = []
    for inner in [*ranks, *(uf for uf in drawn.index if uf in STATES and uf not in ranks)]:
        if inner not in drawn.index:
            continue
        x0, y0, x1, y1 = drawn.loc[[inner], ["x0", "y0", "x1", "y1"]].to_numpy(float)[0]
        at = complex(x0 + x1, y0 + y1) / 2
        if inner in ranks:
            look = {"bbox": {"boxstyle": "circle,pad=0.15", "fc": "white", "ec": INK, "lw": 0.5}}
        elif all(abs(at - other) > 2.5 * margin for other in taken):
            look = {"path_effects": [withStroke(linewidth=1.6, foreground="white")]}
        else:
            continue
        taken.append(at)
        text = ranks.get(inner, inner)
        axes.text(at.real, at.imag, text, size=6, ha="center", va="center", color=INK, **look)
    keys = {f"trend.{trend}": {"facecolor": color} for trend, color in TRENDS.items()}
    for key, look in (keys | {"figure.unjudged": STRIPED}).items():
        axes.fill([], [], **look | {"edgecolor": GREY}, lw=0.3, label=words[key])
