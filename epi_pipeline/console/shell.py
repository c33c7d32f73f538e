"""Commands as a user would paste them."""

import shlex
import subprocess
import sys
from collections.abc import Sequence


def command_line(words: Sequence[str]) -> str:
    """Joins words, quoted as this system's shell wants them."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
