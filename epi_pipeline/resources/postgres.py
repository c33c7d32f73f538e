"""Dagster's storage on PostgreSQL. The address holds a password, so it stays in the environment."""

import os
from importlib.util import find_spec

from epi_pipeline.errors import InputError, PipelineError

ADDRESS_VARIABLE = "EPI_POSTGRES_URL"
# The same address with its driver spelled out: SQLAlchemy's default is not dagster-postgres's.
_DRIVER_VARIABLE = "EPI_POSTGRES_DRIVER_URL"

POSTGRES_STORAGE = f"""\
storage:
  postgres:
    postgres_url:
      env: {_DRIVER_VARIABLE}
"""


def wants_postgres() -> bool:
    return bool(os.environ.get(ADDRESS_VARIABLE))


def check_postgres() -> None:
    """Connect once, so that a fault is a sentence and not a traceback that quotes the address."""
    if find_spec("dagster_postgres") is None:
        raise InputError(
            f"{ADDRESS_VARIABLE} is set, but dagster-postgres is not installed. "
            "Install epi-pipeline with its `postgres` extra, or unset the variable."
        )
    import sqlalchemy

    try:
        url = sqlalchemy.make_url(os.environ[ADDRESS_VARIABLE])
    except (sqlalchemy.exc.ArgumentError, ValueError):
        url = None
    # An unescaped @ in the password would leave the rest of it in the host's name.
    if not url or url.get_backend_name() not in ("postgres", "postgresql") or "@" in str(url.host):
        raise InputError(
            f"{ADDRESS_VARIABLE} is not a PostgreSQL address. Write it as "
            "postgresql://user:password@host:5432/database, with any @ or / in the password "
            "as %40 or %2F."
        )
    url = url.set(drivername="postgresql+psycopg2")
    engine = sqlalchemy.create_engine(url, connect_args={"connect_timeout": 10})
    try:
        engine.connect().close()
    except sqlalchemy.exc.DBAPIError as error:
        cause = str(error.orig).strip().splitlines()[0]
        for secret in (url.password, url.query.get("password")):
            cause = cause.replace(str(secret), "***") if secret else cause
        raise PipelineError(
            f"The PostgreSQL server in {ADDRESS_VARIABLE} cannot be used: {cause}. "
            "Start it or correct the address."
        ) from None
    finally:
        engine.dispose()
    os.environ[_DRIVER_VARIABLE] = url.render_as_string(hide_password=False)
