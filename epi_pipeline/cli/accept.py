"""The `accept` command."""

from pathlib import Path
from typing import Annotated

import typer

from epi_pipeline.cli.common import HomeOption, open_home
from epi_pipeline.console.progress import say
from epi_pipeline.engine.digest import file_digest
from epi_pipeline.errors import InputError
from epi_pipeline.sources.inbox import accept_release, inbox_paths


def accept(
    file: Annotated[Path, typer.Argument(help="The release: its path, or its name in the inbox.")],
    home: HomeOption = None,
) -> None:
    """Let through a release that was held back as cut off, shrunken or full of bad rows."""
    folder = open_home(home)
    meant = {(base / file).resolve() for base in (folder.inbox, folder.root, Path.cwd())}
    path = next((path for path in inbox_paths(folder) if path.resolve() in meant), None)
    if path is None:
        raise InputError(
            f"{file} is not in {folder.inbox}. `epi-pipeline status` names the held-back releases."
        )
    accept_release(folder, file_digest(path, folder.cache), path.name)
    say(f"Accepted {path.name}. The next run will use it.")
