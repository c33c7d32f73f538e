"""The partitionings that serve more than one group."""

from epi_pipeline.counting.periods import FoundWaves, wave_groups
from epi_pipeline.engine.step import Partitioning

BY_WAVE = Partitioning(
    "waves",
    lambda home, settings: wave_groups(home.store, settings),
    period=lambda group: group.period if isinstance(group, FoundWaves) else group,
)
