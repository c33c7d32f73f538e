"""The cleaned records, the rows that were rejected, and what became of each file."""

from epi_pipeline.settings.base import LAB_RESULTS, VIRUSES
from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import AGE_BAND, AGENT, STATUS

SOURCE = Column("source", "text", "What the file is a release of, such as INFLUD21")
FILE = Column("file", "text", "The file's name")


def _flag(name: str, official: str) -> Column:
    return Column(name, "boolean", f"Whether {official} is 1. Null when the file has no {official}")


SRAG_CASES = Table(
    "srag_cases",
    "A row per SRAG record, before any case definition. It holds no name, address or free text.",
    key=(),
    columns=(
        SOURCE,
        Column("record_id", "text", "NU_NOTIFIC, where the file has it"),
        Column("onset_date", "date", "The day of the first symptoms, DT_SIN_PRI"),
        Column("entry_date", "date", "The day of first entry, DT_DIGITA, and never before onset"),
        Column("death_date", "date", "The day of death, where `died` and the day is credible"),
        Column("died", "boolean", "Whether EVOLUCAO is 2. Null when the file has no outcomes"),
        Column("other_death_date", "date", "The day of a death from another or an unsettled cause"),
        Column("residence_code", "text", "The 6-digit code of the municipality of residence"),
        Column("residence_uf", "text", "The state of residence"),
        Column("notification_code", "text", "The 6-digit code of the notifying municipality"),
        Column("notification_uf", "text", "The notifying state"),
        Column("age", "integer", "Age in completed years. Null when unknown", "years"),
        AGENT,
        Column("classified", "boolean", "Whether CLASSI_FIN or a test has settled the agent"),
        _flag("hospitalised", "HOSPITAL"),
        _flag("lab_confirmed", "CRITERIO"),
        _flag("fever", "FEBRE"),
        _flag("cough", "TOSSE"),
        _flag("sore_throat", "GARGANTA"),
        _flag("dyspnoea", "DISPNEIA"),
        _flag("low_saturation", "SATURACAO"),
        _flag("respiratory_distress", "DESC_RESP"),
        AGE_BAND,
        *(Column(f"has_{v}", "boolean", f"Whether the laboratory found `{v}`") for v in VIRUSES),
        Column("influenza_subtype", "text", "`h1n1pdm09` or `h3n2`, where influenza A has one"),
        Column(
            "lab_result",
            "text",
            f"The first that fits of {', '.join(f'`{result}`' for result in LAB_RESULTS)}. Null "
            "when the file has no laboratory results",
        ),
        Column("icu", "boolean", "Whether UTI is 1. Null unless it is 1 or 2"),
        Column("closed", "boolean", "Whether EVOLUCAO is a cure or a death. Null like `died`"),
        Column("outcome_date", "date", "The day of that discharge or death, where it is credible"),
    ),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "Each row that was read and not kept. Nothing is copied from it.",
    key=(),
    columns=(
        FILE,
        Column("line", "integer", "Its first line in text, or its row in a sheet, DBF or Parquet"),
        Column("reason", "text", "Why it was rejected, after the archive member or sheet if any"),
        SOURCE,
    ),
)

INGEST_REPORT = Table(
    "ingest_report",
    "What became of each release that was tried. Rows read equal rows kept plus rows rejected.",
    key=("source", "file"),
    columns=(
        SOURCE,
        FILE,
        Column("release_date", "date", "The day of the release, where the name gives it"),
        Column("sha256", "text", "The SHA-256 of the file"),
        Column("rows_read", "integer", "Rows below the header, less empty ones. 0 if refused"),
        Column("rows_kept", "integer", "Rows that became records"),
        Column("rows_rejected", "integer", "Rows listed in `rejected_rows`"),
        Column("notes", "text", "What the file lacks, what was doubtful, or why it is not in use"),
        STATUS.means("`ok` for a file in use, or why it is not"),
    ),
    statuses={
        "refused": "The file cannot be read",
        "held_back": "The file is cut off, or has many rejected or lost rows, and is not in use",
    },
)
