"""What a refresh did, and what went wrong in words."""

import errno
from dataclasses import dataclass, field

from epi_pipeline.engine.receipt import Receipt
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit
from epi_pipeline.errors import InputError, PipelineError


@dataclass
class Report:
    """What a refresh did. `refused` and `failed` hold a message each."""

    built: list[Unit] = field(default_factory=list)
    current: list[Unit] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    blocked: list[Unit] = field(default_factory=list)
    waiting: list[Step] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)

    def raise_if_incomplete(self) -> None:
        lines = [*self.failed, *self.refused]
        if self.waiting:
            names = ", ".join(step.assets[0] for step in self.waiting)
            lines.append(f"Not brought up to date because of that: {names}.")
        if lines:
            raise (PipelineError if self.failed else InputError)("\n".join(lines))


def why_blocked(unit: Unit, refusal: Receipt) -> str:
    faults = " ".join(f"It fails {f.check}: {f.offence}" for f in refusal.findings if f.blocks)
    kept = "The last good result stays in use. " if any(refusal.outputs.values()) else ""
    return f"The new {unit} was not stored. {kept}{faults}"


def explain(error: Exception) -> str:
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or any(
        words in str(error) for words in ("No space left", "disk is full", "File too large")
    )
    if full or "disk I/O error" in str(error):
        doubt = "" if full else ", or cannot be written to"
        return f"The disk is full{doubt}. Free some space and run again: what was stored is intact."
    return str(error) if isinstance(error, PipelineError) else f"{type(error).__name__}: {error}"
