"""A small picture of a table, for its asset's page in Dagster."""

import io
import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.report.asset_chart_specs import CHARTS, Chart

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#1c2733", "#c9bb2a")


def asset_chart(table_name: str, build: Build) -> bytes | None:
    """A PNG of the table as that build shows it, or None when there is nothing to draw."""
    chart = CHARTS.get(table_name)
    if chart is None:
        return None
    rows = build.query(chart.sql)
    if rows["y"].isna().all():
        return None
    figure = _new_figure(build.home.cache / "matplotlib")
    # Fixed margins, since fitting them to the labels draws the chart three times.
    axes = figure.add_axes((0.09, 0.17, 0.62, 0.72))
    axes.set_prop_cycle(color=PALETTE)
    {"lines": _lines, "bars": _bars, "map": _map}[chart.kind](axes, rows)
    _finish(axes, chart, build.partition)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", metadata={"Software": None})
    return picture.getvalue()


def _new_figure(cache: Path) -> Any:
    """Matplotlib writes a list of fonts when first imported. It is kept inside the home."""
    redirect = "matplotlib" not in sys.modules and "MPLCONFIGDIR" not in os.environ
    if redirect:
        cache.mkdir(parents=True, exist_ok=True)
        os.environ["MPLCONFIGDIR"] = str(cache)
    try:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    finally:
        if redirect:
            del os.environ["MPLCONFIGDIR"]
    return FigureCanvasAgg(Figure(figsize=(7.2, 3.2), dpi=90)).figure


def _as_text(label: object) -> str:
    """Matplotlib reads what lies between dollar signs as mathematics."""
    return str(label).replace("$", r"\$")


def _lines(axes: Any, rows: pd.DataFrame) -> None:
    from matplotlib.dates import ConciseDateFormatter

    for label, own in rows.groupby("label", sort=False):
        own = own.sort_values("x")
        numbers = own.drop(columns=["x", "label"]).astype(float)
        marker = "." if len(own) < 40 else None
        (line,) = axes.plot(own["x"], numbers["y"], label=_as_text(label), lw=1.3, marker=marker)
        if "low" in own:
            band = numbers["low"], numbers["high"]
            axes.fill_between(own["x"], *band, color=line.get_color(), alpha=0.2, lw=0)
    if pd.api.types.is_datetime64_any_dtype(rows["x"]):
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))


def _bars(axes: Any, rows: pd.DataFrame) -> None:
    heights = rows.pivot_table("y", "x", "label", aggfunc="sum", sort=False).astype(float)
    width = 0.8 / len(heights.columns)
    for i, label in enumerate(heights):
        places = [x - 0.4 + width * (i + 0.5) for x in range(len(heights))]
        axes.bar(places, heights[label], width, label=_as_text(label))
    crowded = sum(len(str(name)) for name in heights.index) > 70
    axes.set_xticks(range(len(heights)), map(_as_text, heights.index), rotation=60 * crowded)


def _map(axes: Any, rows: pd.DataFrame) -> None:
    inside = rows[rows["risk"].notna()]
    axes.scatter(rows["x"], rows["y"], s=3, c="#d5dae0", lw=0)
    if len(inside):
        colors = {"c": inside["risk"].astype(float), "cmap": "viridis_r"}
        dots = axes.scatter(inside["x"], inside["y"], s=9, lw=0, **colors)
        axes.figure.colorbar(dots, label="Relative risk", shrink=0.8)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _finish(axes: Any, chart: Chart, partition: str) -> None:
    title = f"{chart.title} ({partition})" if partition else chart.title
    axes.figure.text(0.02, 0.93, _as_text(title), fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    if chart.around_one:
        axes.axhline(1, color="#1c2733", lw=0.8, ls=":")
        axes.set_ylim(max(0, axes.get_ylim()[0]), min(3, axes.get_ylim()[1]))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=7, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
