"""What a step last did for a partition. It is written after the tables, so a crash leaves none."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from epi_pipeline.store.atomic import write_text


class Finding(BaseModel):
    """The result of one check. `offence` is None when it passed."""

    table: str
    check: str
    blocking: bool
    offence: str | None
    reports_input: bool = False

    @property
    def blocks(self) -> bool:
        """Whether it keeps the rows from being stored."""
        return bool(self.offence) and self.blocking and not self.reports_input


class Receipt(BaseModel):
    """`surroundings` hashes all that the step could have read, `fingerprint` what it watches.

    `causes` has the hash of each of those inputs and settings, to tell later which have changed.
    """

    surroundings: str
    fingerprint: str
    outputs: dict[str, str | None]
    findings: list[Finding]
    finished: datetime
    seconds: float
    peak_memory_mb: int
    causes: dict[str, str] = {}

    @classmethod
    def load(cls, path: Path) -> "Receipt | None":
        try:
            return cls.model_validate_json(path.read_bytes())
        except (OSError, ValueError):
            return None

    def save(self, path: Path) -> None:
        write_text(path, self.model_dump_json(indent=1))

    @property
    def failed_checks(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.offence]

    @property
    def blocked(self) -> bool:
        return any(finding.blocks for finding in self.findings)
