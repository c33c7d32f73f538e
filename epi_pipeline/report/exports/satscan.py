"""A scan as SaTScan's input files, so that a user can check it there."""

from pathlib import Path

import numpy as np
import pandas as pd

from epi_pipeline.settings.scan import SearchOptions
from epi_pipeline.store.atomic import write_text

_P_VALUE_CODES = {"combined": 0, "standard": 1, "sequential": 2, "gumbel": 3}


def within_satscan_limits(options: SearchOptions, days: int) -> SearchOptions:
    """SaTScan refuses clusters that are longer than 90% of the period, or 50% if it permutes."""
    tenths = 5 if options.model == "permutation" else 9
    longest = min(options.max_days, max(tenths * days // 10, 1))
    return options.model_copy(
        update={"max_days": longest, "min_days": min(options.min_days, longest)}
    )


def write_satscan(
    folder: Path,
    stem: str,
    counts: pd.DataFrame,
    places: pd.DataFrame,
    options: SearchOptions,
    *,
    prospective: bool = False,
) -> list[Path]:
    """Write the .cas, .pop, .geo and .prm files of what `scan_clusters` would be given.

    The .pop file has `at_risk` if the places have it. The permutation model has none.
    """
    columns, rows = np.nonzero(counts.to_numpy().T)
    days = pd.DatetimeIndex(counts.index).strftime("%Y/%m/%d")
    cases = {
        "place": counts.columns[columns],
        "n": counts.to_numpy()[rows, columns],
        "day": days[rows],
    }
    texts = {"cas": _lines(pd.DataFrame(cases).set_index("place"))}
    if options.model == "poisson":
        people = places["at_risk" if "at_risk" in places else "population"].map("{:.15g}".format)
        year = counts.index[len(counts) // 2].year
        texts["pop"] = _lines(pd.DataFrame({"year": year, "n": people}))
    texts |= {
        "geo": _lines(places[["latitude", "longitude"]]),
        "prm": _parameters(
            stem, days[0], days[-1], within_satscan_limits(options, len(days)), prospective
        ),
    }
    for ending, text in texts.items():
        write_text(folder / f"{stem}.{ending}", text)
    return [folder / f"{stem}.{ending}" for ending in texts]


def _lines(rows: pd.DataFrame) -> str:
    return rows.to_csv(sep=" ", header=False, lineterminator="\n")


def _parameters(stem: str, start: str, end: str, options: SearchOptions, prospective: bool) -> str:
    """SaTScan takes 0, 9, 999, 1999... replicates, so ours are rounded up to one of those."""
    replicates = options.replicates and (
        9 if options.replicates <= 9 else options.replicates // 1000 * 1000 + 999
    )
    poisson = options.model == "poisson"
    sections: dict[str, dict[str, object]] = {
        "Input": {
            "CaseFile": f"{stem}.cas",
            "PopulationFile": f"{stem}.pop" if poisson else "",
            "CoordinatesFile": f"{stem}.geo",
            "CoordinatesType": 1,
            "PrecisionCaseTimes": 3,
            "StartDate": start,
            "EndDate": end,
        },
        "Analysis": {
            "AnalysisType": 4 if prospective else 3,
            "ModelType": 0 if poisson else 2,
            "ScanAreas": 1,
            "TimeAggregationUnits": 3,
            "TimeAggregationLength": 1,
        },
        "Output": {
            "ResultsFile": f"{stem}.results.txt",
            "MostLikelyClusterEachCentroidASCII": "y",
            "CensusAreasReportedClustersASCII": "y",
            "SaveSimLLRsASCII": "y",
        },
        "Spatial Window": {"MaxSpatialSizeInPopulationAtRisk": options.max_population},
        "Temporal Window": {
            "MinimumTemporalClusterSize": options.min_days,
            "MaxTemporalSizeInterpretation": 1,
            "MaxTemporalSize": options.max_days,
        },
        "Cluster Restrictions": {"MinimumCasesInHighRateClusters": max(options.min_cases, 2)},
        "Space and Time Adjustments": {
            "TimeTrendAdjustmentType": 4 if poisson and options.adjust_time else 0,
            "AdjustForWeeklyTrends": "y" if options.adjust_weekday else "n",
        },
        "Inference": {
            "PValueReportType": _P_VALUE_CODES[options.p_values],
            "MonteCarloReps": replicates,
        },
        "Spatial Output": {
            "ReportHierarchicalClusters": "y",
            "CriteriaForReportingSecondaryClusters": 0,
            "ReportGiniClusters": "n",
        },
        "Other Output": {"PrintAsciiColumnHeaders": "y"},
        "System": {"Version": "10.1.3"},
    }
    return "\n".join(
        f"[{section}]\n" + "".join(f"{key}={value}\n" for key, value in values.items())
        for section, values in sections.items()
    )
