"""A seeded simulator with known truth, which writes official-layout files.

Everything it writes is simulated. Only the geography and the total populations are real.
"""

from epi_pipeline.sample.home import write_sample
from epi_pipeline.sample.official import write_releases, write_srag
from epi_pipeline.sample.records import known_on
from epi_pipeline.sample.truth import Truth, simulate

__all__ = ["Truth", "known_on", "simulate", "write_releases", "write_sample", "write_srag"]
