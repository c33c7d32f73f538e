"""The public Python API: the names in `__all__` keep working in every later release.

The names that need numba or torch are loaded when they are first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from epi_pipeline.api.frames import count_cases, query
from epi_pipeline.errors import InputError, PipelineError
from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.methods.gamma import GammaDiffusion, fit_gamma, forecast_rt
from epi_pipeline.methods.nowcast import estimate_nowcast
from epi_pipeline.methods.rt import estimate_rt
from epi_pipeline.methods.sir import Epidemic, fit_sir, run_scenarios
from epi_pipeline.methods.sird import fit_sird
from epi_pipeline.settings.counterfactual import CounterfactualOptions
from epi_pipeline.settings.gamma import GammaOptions
from epi_pipeline.settings.growth import GrowthOptions
from epi_pipeline.settings.ingest import CaseOptions, IngestOptions
from epi_pipeline.settings.nowcast import NowcastOptions
from epi_pipeline.settings.rt import RtOptions
from epi_pipeline.settings.scan import SearchOptions
from epi_pipeline.settings.sir import Scenario, SirOptions
from epi_pipeline.settings.sird import SirdOptions
from epi_pipeline.sources.series import read_series

if TYPE_CHECKING:
    from epi_pipeline.methods.counterfactual import estimate_counterfactual
    from epi_pipeline.methods.growth import fit_growth, richards_curve
    from epi_pipeline.methods.rt.adjusted import estimate_rt_adjusted
    from epi_pipeline.methods.scan import scan_clusters

__all__ = [
    "CaseOptions",
    "CounterfactualOptions",
    "Epidemic",
    "GammaDiffusion",
    "GammaOptions",
    "GrowthOptions",
    "IngestOptions",
    "InputError",
    "NowcastOptions",
    "PipelineError",
    "RtOptions",
    "Scenario",
    "SearchOptions",
    "SirOptions",
    "SirdOptions",
    "builtin_municipalities",
    "count_cases",
    "estimate_counterfactual",
    "estimate_nowcast",
    "estimate_rt",
    "estimate_rt_adjusted",
    "fit_gamma",
    "fit_growth",
    "fit_sir",
    "fit_sird",
    "forecast_rt",
    "query",
    "read_series",
    "richards_curve",
    "run_scenarios",
    "scan_clusters",
]

_HEAVY = {
    "estimate_counterfactual": "counterfactual",
    "estimate_rt_adjusted": "rt.adjusted",
    "fit_growth": "growth",
    "richards_curve": "growth",
    "scan_clusters": "scan",
}


def __getattr__(name: str) -> Any:
    if name not in _HEAVY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"epi_pipeline.methods.{_HEAVY[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
