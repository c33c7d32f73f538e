"""The manager that dagster.yaml names so that a step's console is left alone.

The default one sends it through files and `tail`, which breaks the progress bar and starts four
processes for each run. Dagster exports no name for this class, and an ephemeral instance has one.
"""

import dagster as dg

with dg.DagsterInstance.ephemeral() as _instance:
    NoOpComputeLogManager = type(_instance.compute_log_manager)
