"""Reading SRAG files of every official layout, from 2009 on, into clean records."""

from epi_pipeline.sources.srag.reading import SragFile, is_srag_file, read_srag

__all__ = ["SragFile", "is_srag_file", "read_srag"]
