"""How the pipeline runs. Nothing here changes a number."""

from pydantic import Field

from epi_pipeline.settings.base import Options


class ComputeOptions(Options):
    """Where the heavy work is done."""

    threads: int | None = Field(
        None, ge=1, description="Cores to use on this machine. Unset means all of them."
    )
    dask_scheduler: str | None = Field(
        None,
        description="Address of a Dask scheduler, such as `tcp://scheduler:8786`, whose workers "
        "take the scan replicates, growth fits and LSTM training.",
    )
    dask_timeout_seconds: float = Field(
        10, gt=0, description="How long to wait for the scheduler to answer."
    )
    dask_worker_wait_seconds: float = Field(
        60, gt=0, description="How long to go on waiting while the scheduler has no worker."
    )


class RefreshOptions(Options):
    """How the pipeline keeps itself up to date."""

    settle_seconds: float = Field(
        30, ge=0, description="How long a file must stay unchanged before the sensor acts on it."
    )
    retries: int = Field(2, ge=0, le=10, description="Further tries after a failed refresh.")
    download: bool = Field(
        False, description="Whether the weekly schedule downloads the newest releases first."
    )
    download_years: int = Field(
        2, ge=1, description="How many of the latest years the schedule downloads."
    )
    cron: str = Field(
        "0 6 * * 2",
        pattern=r"^[\d*,/-]+( [\w*,/-]+){4}$",
        description="When the schedule runs, as five cron fields, in the America/Sao_Paulo time "
        "zone. The Ministry publishes on Mondays.",
    )
    max_age_days: int = Field(
        21, ge=1, description="The freshness check warns when the newest onset is older than this."
    )
