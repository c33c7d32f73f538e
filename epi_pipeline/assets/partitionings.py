"""The partitionings that come straight from the settings and serve more than one group."""

from epi_pipeline.engine.step import Partitioning

WAVES = Partitioning("waves", lambda _, settings: settings.waves, period=lambda wave: wave)
