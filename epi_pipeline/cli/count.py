"""`epi-pipeline count`: daily incidence straight from SRAG files."""

import io
import sys
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from epi_pipeline.cli.common import date_option, options
from epi_pipeline.console.progress import on_console, say
from epi_pipeline.settings.ingest import CaseOptions, IngestOptions

ROWS_AT_A_TIME = 1 << 16


def count(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="SRAG files: CSV, Parquet, DBF or xlsx, packed or not."
        ),
    ],
    definition: Annotated[
        Literal["all", "hospitalised", "infogripe"],
        typer.Option(
            help="Which records count: all, those with HOSPITAL 1, or InfoGripe's (its symptoms, "
            "and hospitalised or died)."
        ),
    ] = "all",
    place: Annotated[
        Literal["residence", "notification"], typer.Option(help="Where a case counts.")
    ] = "residence",
    hospitalised_only: Annotated[
        bool, typer.Option("--hospitalised-only", help="Only records with HOSPITAL 1.")
    ] = False,
    lab_confirmed_only: Annotated[
        bool, typer.Option("--lab-confirmed-only", help="Only records with CRITERIO 1.")
    ] = False,
    symptoms: Annotated[
        Literal["any", "infogripe", "infogripe_strict"],
        typer.Option(help="InfoGripe's symptom definition. The strict one adds fever."),
    ] = "any",
    other_deaths: Annotated[
        bool, typer.Option("--other-deaths", help="Also count deaths from other causes.")
    ] = False,
    deaths_by: Annotated[
        Literal["death", "onset"], typer.Option(help="The day that a death counts on.")
    ] = "death",
    as_of: Annotated[
        date | None, date_option("--as-of", "Only what had been entered by that day.")
    ] = None,
    date_order: Annotated[
        Literal["auto", "day_first", "month_first"],
        typer.Option(help="How to read a date such as 03/04/2021."),
    ] = "auto",
    max_rejected_share: Annotated[
        float | None,
        typer.Option(help="The share of rows that may be rejected. 0.05 if not given."),
    ] = None,
) -> None:
    """Count cases and deaths by municipality, day, age group and agent."""
    from pyarrow import csv

    from epi_pipeline.counting.cases import daily_incidence_sql
    from epi_pipeline.counting.loose_files import open_srag_files

    ingest = options(IngestOptions, date_order=date_order, max_rejected_share=max_rejected_share)
    cases = CaseOptions(
        definition=definition,
        place=place,
        deaths_by=deaths_by,
        hospitalised_only=hospitalised_only,
        lab_confirmed_only=lab_confirmed_only,
        symptoms=symptoms,
        other_deaths=other_deaths,
    )
    with open_srag_files(files, ingest, cases, as_of, say=say, progress=on_console) as connection:
        batches = connection.sql(daily_incidence_sql(cases, as_of)).to_arrow_reader(ROWS_AT_A_TIME)
        print(",".join(batches.schema.names))
        # A batch at a time, since the national table has millions of rows. No value needs quotes.
        for batch in batches:
            text = io.BytesIO()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=False, quoting_style="none"))
            sys.stdout.write(text.getvalue().decode())
