"""The pipeline's account of itself: the files that it saw, and what each result came from."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import STATUS

INBOX_FILES = Table(
    "inbox_files",
    "Every file in the inbox, with the source that it is a release of.",
    key=("file",),
    columns=(
        Column("file", "text", "The path inside the inbox"),
        Column("source", "text", "The source, such as INFLUD21. Null if it is not an SRAG file"),
        Column("release_date", "date", "The date in the file's name, if any"),
        Column("size", "integer", "The file's size", "bytes"),
        Column("sha256", "text", "The hash of its content"),
        Column("accepted", "boolean", "Whether the user has let it through with `accept`"),
        STATUS.means("`ok` for the newest release of a source"),
        Column("last_day", "date", "The last day of entry in its records, or else of onset"),
        Column(
            "records_left_out",
            "integer",
            "For a superseded file, its records that no source's newest release has",
        ),
    ),
    statuses={
        "superseded": "A newer release of the same source is in the inbox",
        "not_srag": "Not an SRAG file, so passed over",
    },
)

PROVENANCE = Table(
    "provenance",
    "What each stored partition was computed from.",
    key=("table_name", "partition_key"),
    columns=(
        Column("table_name", "text", "The table"),
        Column("partition_key", "text", "The source, wave, scan or study. Empty for a whole table"),
        Column("definition", "text", "What defines the partition, as JSON"),
        Column("inputs", "text", "Hashes of the tables, files or values that were read, as JSON"),
        Column("settings", "text", "The settings that were read, as JSON"),
        Column("seed", "integer", "The seed, for a step that draws random numbers"),
        Column("version", "text", "The version of epi-pipeline"),
        Column("simulated", "boolean", "Whether the home is marked as holding simulated data"),
        STATUS.means("`ok` when the rows follow from the present inputs and settings"),
    ),
    statuses={"stale": "The inputs or settings have changed, and the step has not succeeded since"},
)
