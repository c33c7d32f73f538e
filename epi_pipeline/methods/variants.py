"""Which variant prevails where and when, by the rules of Bianchi (2023).

`samples` always has the columns month, uf, variant and samples.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epi_pipeline.settings.base import Period

# Labels that gather many lineages, and so name no phase.
CATCH_ALLS = {"other", "others", "outra", "outras", "outro", "outros"}


def predominant_variants(samples: pd.DataFrame, states: Sequence[str]) -> pd.DataFrame:
    """A row per state and month, from the first month with a genome to the last.

    A tie goes to the variant that leads the next month, else to the one that led the month before.
    """
    samples = samples[samples["uf"].isin(states) & (samples["samples"] > 0)]
    if samples.empty:
        return pd.DataFrame()
    months = pd.date_range(samples["month"].min(), samples["month"].max(), freq="MS")
    return pd.concat(
        [
            _leaders(_by_month(samples[samples["uf"] == uf]).reindex(months, fill_value=0)).assign(
                uf=uf
            )
            for uf in states
        ],
        ignore_index=True,
    )


def variant_reach(predominant: pd.DataFrame, municipalities: "pd.Series[int]") -> pd.DataFrame:
    """The share of municipalities under each variant, given how many each state has."""
    if predominant.empty:
        return pd.DataFrame()
    sized = predominant.assign(municipalities=predominant["uf"].map(municipalities))
    reach = sized.groupby(["month", "variant"], dropna=False)["municipalities"].sum().reset_index()
    return reach.assign(share=reach["municipalities"] / municipalities.sum())


def variant_of_cases(cases: pd.DataFrame, predominant: pd.DataFrame) -> tuple[str | None, float]:
    """The variant that most of these cases fell under, and their share of them all.

    `cases` has a row per day and a column per state. A tie goes to the first name.
    """
    weights: dict[str, int] = {}
    for month, uf, variant in predominant[["month", "uf", "variant"]].dropna().to_numpy():
        if uf in cases:
            inside = (cases.index >= month) & (cases.index < month + pd.offsets.MonthBegin())
            weights[variant] = weights.get(variant, 0) + int(cases.loc[inside, uf].sum())
    if not any(weights.values()):
        return None, np.nan
    variant = max(sorted(weights), key=weights.__getitem__)
    return variant, weights[variant] / cases.to_numpy().sum()


def phases_from_variants(samples: pd.DataFrame, share: float = 5) -> dict[str, Period]:
    """A phase for each variant that led in some month, in order of time.

    It spans the unbroken run of months, around the variant's peak, in which it held at least
    `share` percent of the genomes. A month without genomes breaks no run.
    """
    counts = _by_month(samples[samples["samples"] > 0])
    totals = counts.sum(axis=1)
    phases = []
    for variant, genomes in counts.items():
        held = 100 * genomes >= share * totals
        led = held & (genomes == counts.max(axis=1))
        if led.any() and str(variant).lower() not in CATCH_ALLS:
            runs = (~held).cumsum()
            months = counts.index[held & (runs == runs[led].iloc[genomes[led].argmax()])]
            end = months[-1] + pd.offsets.MonthEnd()
            phases.append((months[0].date(), end.date(), str(variant)))
    named: dict[str, Period] = {}
    for start, end, variant in sorted(phases):
        name = re.sub(r"\W+", "_", variant).strip("_")[:56] or "variant"
        while name.lower() in map(str.lower, named):
            name += "_"
        named[name] = Period.of(start, end)
    return named


def _by_month(samples: pd.DataFrame) -> pd.DataFrame:
    months = pd.to_datetime(samples["month"])
    return samples.groupby([months, "variant"])["samples"].sum().unstack(fill_value=0)


def _leaders(counts: pd.DataFrame) -> pd.DataFrame:
    """One state's rows, from its genomes by consecutive month and variant."""
    values = counts.to_numpy(np.int64)
    most, totals = values.max(axis=1, initial=0), values.sum(axis=1)
    tied = [set(counts.columns[row == top]) for row, top in zip(values, most, strict=True)]
    tied = [names if total else set() for names, total in zip(tied, totals, strict=True)]
    leaders = [min(names) if len(names) == 1 else None for names in tied]
    rules = ["most_samples" if leader else None for leader in leaders]
    for rule, step, months in (
        ("next_month", 1, range(len(tied) - 2, -1, -1)),
        ("previous_month", -1, range(1, len(tied))),
    ):
        for month in months:
            if leaders[month] is None and leaders[month + step] in tied[month]:
                leaders[month], rules[month] = leaders[month + step], rule
    undecided = np.where(totals > 0, "tied", "no_samples")
    return pd.DataFrame(
        {
            "month": counts.index,
            "variant": pd.Series(leaders, dtype="str"),
            "samples": totals,
            "share": most / np.where(totals > 0, totals, np.nan),
            "decided_by": pd.Series(rules, dtype="str"),
            "status": np.where(pd.notna(np.array(leaders, object)), "ok", undecided),
        }
    )
