"""Every table, declared once, in a module per group of assets."""

import sys
from functools import cache

from epi_pipeline.discovery import declared_in
from epi_pipeline.tables.schema import Table


@cache
def all_tables() -> tuple[Table, ...]:
    return tuple(declared_in(sys.modules[__name__], Table))
