"""The one place that opens a table from outside, whatever its wrapping, format and spelling.

Everything is detected by content. `read_text_table` reads a small file whole; `open_parts` and
`read_batches` stream a large one. Cells come out as text, each row with its line in the file.
"""

from epi_pipeline.sources.tabular.batches import Batch, read_batches
from epi_pipeline.sources.tabular.dates import DateOrder, parse_dates
from epi_pipeline.sources.tabular.formats import open_parts, read_text
from epi_pipeline.sources.tabular.names import Wanted, normalise
from epi_pipeline.sources.tabular.numbers import DecimalMark, parse_numbers
from epi_pipeline.sources.tabular.part import Part
from epi_pipeline.sources.tabular.small import TextTable, read_text_table

__all__ = [
    "Batch",
    "DateOrder",
    "DecimalMark",
    "Part",
    "TextTable",
    "Wanted",
    "normalise",
    "open_parts",
    "parse_dates",
    "parse_numbers",
    "read_batches",
    "read_text",
    "read_text_table",
]
