"""Found waves, and the growth curves and SIR fits that follow them, on the states' real series.

EPI_SHARED=FOLDER python benchmarks/validation/waves.py
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from epiweeks import Week
from real_counts import DETAILED, DETAILED_COMPLETE_TO, LONG, counts_by, data_folder, show
from scipy.integrate import solve_ivp

from epi_pipeline.methods import remainder
from epi_pipeline.methods.growth.models import draw_counts
from epi_pipeline.methods.growth.waves import fit_wave
from epi_pipeline.methods.sir.classic import fit_classic_sir
from epi_pipeline.methods.waves import find_waves, found_rows, found_wave
from epi_pipeline.settings import DEFAULT_WAVES
from epi_pipeline.settings.growth import GrowthOptions

CASES, OPTIONS = ("", "", "cases"), GrowthOptions()
GENERATION_DAYS, SIMULATIONS = 4.8, 100


def by_day(weeks: pd.Series) -> pd.Series:
    """Each week's cases, dealt to its days at random."""
    days = np.random.default_rng(0).multinomial(weeks.fillna(0).to_numpy(int), [1 / 7] * 7)
    return pd.Series(days.ravel().astype(float), pd.date_range(weeks.index[0], periods=days.size))


def recent_srag() -> pd.DataFrame:
    rows = pd.read_parquet(data_folder() / "seasons/state_weekly_2020_2026.parquet")
    rows = rows[rows["vintage_week"] == rows["vintage_week"].max()]
    weeks = rows.pivot(index="week_start", columns="uf", values="reported")
    return weeks.set_axis(pd.to_datetime(weeks.index))[:"2025-12-21"].apply(by_day)


def earlier_srag() -> pd.DataFrame:
    rows = pd.read_csv(data_folder() / "seasons/state_weekly_2009_2020.csv.gz")
    weeks = rows[rows["epi_year"] < 2020].pivot_table("cases", ["epi_year", "epi_week"], "state")
    starts = [Week(year, 1).startdate() + pd.Timedelta(weeks=n - 1) for year, n in weeks.index]
    return weeks.groupby(pd.DatetimeIndex(starts)).sum().asfreq("7D").apply(by_day)


def against_the_paper(counts: pd.Series) -> pd.Series:
    """Days from each of the paper's limits to the found one."""
    found = find_waves(counts).iloc[:3]
    paper = [pd.Timestamp(DEFAULT_WAVES[f"wave_{n}"].end) for n in (1, 2, 3)]
    limits = [found["start_date"].iloc[0], *found["end_date"]]
    paper.insert(0, pd.Timestamp(DEFAULT_WAVES["wave_1"].start))
    return pd.Series({f"{b:%Y-%m-%d}": (a - b).days for a, b in zip(limits, paper, strict=True)})


def changes_in_replay(counts: pd.Series) -> int:
    """The weeks on which some name, start or closed wave is not what the whole series gives."""
    values, changes = counts.to_numpy(), 0
    final = list(found_rows(counts.index, values))
    for days in range(7, len(values), 7):
        for then, now in zip(found_rows(counts.index, values[:days]), final, strict=False):
            kept = then if then["closed_on"] else ("wave", "start_date")
            changes += any(then[name] != now[name] for name in kept)
    return changes


def whole_waves(counts: pd.DataFrame) -> Iterator[tuple[pd.Series, Any]]:
    for _, own in counts.drop(columns="BR", errors="ignore").items():
        yield from ((own, row) for row in find_waves(own).query("status == 'ok'").itertuples())


def fits(counts: pd.Series, row: Any) -> dict[str, float]:
    wave = found_wave(CASES, counts, row)
    growth, sir = fit_wave(wave, OPTIONS, 0), fit_classic_sir(wave, GENERATION_DAYS)
    cut = counts[: row.peak_date + pd.Timedelta(weeks=2)]
    early = fit_wave(found_wave(CASES, cut, row._replace(closed_on=pd.NaT)), OPTIONS, 0)
    given = early.final_size > 0

    def error(day: pd.Timestamp | None) -> float:
        return abs((day - row.peak_date).days) if day else np.nan

    return {
        "growth ok": growth.status == "ok",
        "growth peak error": error(growth.peak_date),
        "sir ok": sir["status"] == "ok",
        "sir peak error": error(sir.get("peak_date")),
        "size given": given,
        "size held": early.final_size_lower <= row.cases <= early.final_size_upper
        if given
        else np.nan,
        "size error": early.final_size / row.cases - 1,
    }


def days_to_come(counts: pd.Series, row: Any) -> Iterator[tuple[int, float]]:
    """Each week of a wave at which it seems to have peaked: weeks past the true peak, and what
    was still to come, in days at the level of then."""
    new, peak = (
        counts[row.start_date : row.end_date].to_numpy(),
        (row.peak_date - row.start_date).days,
    )
    for days in range(peak % 7 + 1, len(new), 7):
        if new[:days].sum() >= OPTIONS.min_count and remainder.has_peaked(new[:days]):
            yield (days - 1 - peak) // 7, new[days:].sum() / remainder.recent_level(new[:days])


def calibration(eras: dict[str, pd.DataFrame]) -> None:
    rows = pd.DataFrame(
        [
            (era, *pair)
            for era, counts in eras.items()
            for wave in whole_waves(counts)
            for pair in days_to_come(*wave)
        ],
        columns=["era", "weeks", "days"],
    )
    past, ends = rows[rows["weeks"].between(2, 8)], [0.025, 0.975]
    show("Days to come, 2 to 8 weeks past the peak", past["days"].quantile([0.5, *ends]).to_frame())
    held = {}
    for era, own in rows.groupby("era"):
        inside = own["days"].between(*past[past["era"] != era]["days"].quantile(ends))
        held[era] = {
            "two weeks past the peak": inside[own["weeks"] == 2].mean(),
            "a false peak": inside[own["weeks"] < 0].mean(),
            "false peaks among weeks": (own[own["weeks"] <= 8]["weeks"] < 0).mean(),
        }
    show("Share held by an interval from the other eras", pd.DataFrame(held).T)


def simulated_sir(r: float, cases: int, days_past_peak: int | None) -> dict[str, Any]:
    """An ODE solver's epidemics over a background, with twice the Poisson variance."""

    def slopes(_: float, state: np.ndarray) -> np.ndarray:
        s, i = state
        return np.array([-r * s * i, (r * s - 1) * i]) / GENERATION_DAYS

    s = solve_ivp(slopes, (0, 600), [1, 1e-6], t_eval=np.arange(601), rtol=1e-10, atol=1e-13).y[0]
    mean = np.r_[np.zeros(70), -np.diff(s) / (1 - s[-1]) * cases] + cases / 1000
    mean = pd.Series(mean, pd.date_range("2024-01-07", periods=len(mean)))
    random, rows = np.random.default_rng(0), []
    for _ in range(SIMULATIONS):
        counts = pd.Series(draw_counts(mean.to_numpy(), 2, random), mean.index)
        row = max(find_waves(counts).itertuples(), key=lambda row: row.cases)
        truth = {"r_initial": r, "peak_date": mean.idxmax()}
        truth["final_size"] = mean[row.start_date :].sum() - cases / 1000 * len(
            mean[row.end_date :][1:]
        )
        if days_past_peak is not None:
            counts = counts[: mean.idxmax() + pd.Timedelta(days=days_past_peak)]
            row = row._replace(closed_on=pd.NaT)
        fit = fit_classic_sir(found_wave(CASES, counts, row), GENERATION_DAYS)
        rows.append(
            {"ok": fit["status"] == "ok", "r": fit.get("r_initial")}
            | {n: fit[f"{n}_lower"] <= v <= fit[f"{n}_upper"] for n, v in truth.items() if n in fit}
        )
    design = {"true r": r, "cases": cases, "days past the peak": days_past_peak}
    return design | pd.DataFrame(rows).astype(float).mean().to_dict()


def main() -> None:
    recent, covid = recent_srag(), counts_by(LONG, "srag_covid")
    eras = {"SRAG 2009-19": earlier_srag(), "COVID 2020-22": covid, "SRAG 2022-25": recent["2022":]}
    limits = {"SRAG": against_the_paper(recent["BR"]), "COVID": against_the_paper(covid["BR"])}
    show("Days from the paper's limits, Brazil", pd.DataFrame(limits).T)
    changes = sum(changes_in_replay(counts) for _, counts in eras["SRAG 2022-25"].items())
    print(f"\nWeeks of 2022-25, over all places, that renamed or moved a wave: {changes}")
    scores = {}
    for era, counts in eras.items():
        rows = pd.DataFrame(fits(*wave) for wave in whole_waves(counts)).astype(float)
        means = {n: v.median() if "error" in str(n) else v.mean() for n, v in rows.items()}
        scores[era] = {"waves": len(rows), **means}
    show("The states' closed waves, and sizes two weeks past the peak", pd.DataFrame(scores))
    calibration(eras)
    cases, deaths = (
        counts_by(DETAILED, column)["BR"][:DETAILED_COMPLETE_TO]
        for column in ("srag_covid", "srag_covid_deaths")
    )
    second = list(find_waves(cases).itertuples())[1]
    fit = fit_wave(found_wave(("", "", "deaths"), deaths, second), OPTIONS, 0)
    top = deaths.rolling(21, center=True).mean().idxmax()
    print(f"\nBrazil's second wave of deaths: {fit.peak_date} ({fit.status}); counts' peak {top}")
    designs = [
        (1.2, 1000, None),
        (1.5, 20000, None),
        (2.5, 3000, None),
        (1.3, 5000, 21),
        (1.3, 5000, -14),
    ]
    show(
        "SIR: share of intervals held (simulated)", pd.DataFrame(simulated_sir(*d) for d in designs)
    )


if __name__ == "__main__":
    main()
