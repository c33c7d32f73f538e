"""Every table, declared once, in a module per group of assets."""

import sys
from functools import cache

from epi_pipeline.store.discovery import declared_in
from epi_pipeline.store.schema import Table


@cache
def all_tables() -> tuple[Table, ...]:
    return tuple(declared_in(sys.modules[__name__], Table))
