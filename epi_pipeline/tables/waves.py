"""The waves of each place and series."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import FLAGS, PLACE, SERIES, STATUS, WAVE

WAVES = Table(
    "waves",
    "The waves of Brazil, the states and the municipalities of 100,000 people or more. Built-in "
    "periods overlap the found waves, so choose an `origin` before adding up.",
    key=("place", "series", "wave"),
    columns=(
        PLACE,
        SERIES,
        WAVE.means("A period's name, or a found wave's year and letter, such as `2024a`"),
        Column("start_date", "date", "First day of onset"),
        Column(
            "peak_date",
            "date",
            "The middle of the three weeks with most cases. Null while a found wave has not "
            "clearly fallen",
        ),
        Column("end_date", "date", "Last day. In a found wave that is open, the last so far"),
        Column("origin", "text", "`built_in`, `settings` or `found`"),
        Column("closed_on", "date", "The day of onset whose counts showed a found wave to be over"),
        Column("cases", "integer", "Cases on its complete days", "people"),
        STATUS,
        FLAGS,
    ),
    statuses={
        "open": "The wave is under way on the last complete day, so its end may still move",
        "partial_period": "The data covers only part of the wave",
    },
)
