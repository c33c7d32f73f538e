"""Keeping Portuguese readable in whatever code page its reader expects."""

import codecs
import ctypes
import io
import os
import stat
import sys
import unicodedata
from contextlib import suppress
from typing import TextIO

from epi_pipeline.console.language import spoken

_UNACCENTED = "epi_pipeline.unaccented"


def keep_accents(stream: TextIO) -> None:
    """Prepare a stream that is to carry sentences, and no table. English needs nothing."""
    if spoken() == "pt" and isinstance(stream, io.TextIOWrapper):
        codecs.register_error(_UNACCENTED, _unaccented)
        stream.reconfigure(encoding=_code_page_of_pipe(stream), errors=_UNACCENTED)


def _code_page_of_pipe(stream: TextIO) -> str | None:
    """PowerShell and `more` read a pipe in the console's code page, which is not Python's choice.

    The console itself takes Unicode, and a file keeps the encoding that editors expect.
    """
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        with suppress(OSError, LookupError):  # With no console, the code page is 0.
            if stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode):
                return codecs.lookup(f"cp{ctypes.windll.kernel32.GetConsoleOutputCP()}").name
    return None


def _unaccented(error: UnicodeError) -> tuple[str, int]:
    """A letter that the code page lacks loses its accent, and any other character is escaped."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    letter = unicodedata.normalize("NFD", character)[0]
    return letter if letter.isascii() else ascii(character)[1:-1], error.start + 1
