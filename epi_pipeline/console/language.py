"""The language that the command speaks. Outside a command it is English."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from epi_pipeline.console.portuguese import in_portuguese
from epi_pipeline.settings.report import Language

LOCALE_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
# The low ten bits of a Windows language identifier give the language without its country.
_PRIMARY_LANGUAGE, _PORTUGUESE = 0x3FF, 0x16

_spoken: Language = "en"


def system_language() -> Language:
    """That of the first locale variable that is set, else Windows' display language."""
    for variable in LOCALE_VARIABLES:
        if value := os.environ.get(variable, "").lower():
            # LANGUAGE lists languages in order of preference.
            first = re.search(r"(?:^|:)(pt|portuguese|en)(?![a-z])", value)
            if first or variable != "LANGUAGE":
                return "pt" if first and first[1] != "en" else "en"
    if sys.platform == "win32":
        display = ctypes.windll.kernel32.GetUserDefaultUILanguage()
        return "pt" if display & _PRIMARY_LANGUAGE == _PORTUGUESE else "en"
    return "en"


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    global _spoken
    before, _spoken = _spoken, language
    try:
        yield
    finally:
        _spoken = before


def spoken() -> Language:
    return _spoken


def localised(message: str) -> str:
    """An English message, in the language that is being spoken."""
    return in_portuguese(message) if _spoken == "pt" else message
