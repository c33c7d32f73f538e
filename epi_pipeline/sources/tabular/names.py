"""Recognising columns by name, whatever their case, accents and punctuation."""

import re
from collections.abc import Iterable, Mapping, Sequence

from epi_pipeline.geography.names import plain

# What a byte-order mark turns into when R or Excel takes it for a part of the first name.
_SPOILT_MARK = re.compile(r"^(\ufeff|ï»¿|ï\.\.|X\.U\.FEFF\.)")
# Spreadsheets show a DBF's field as NAME,C,12.
_DBF_TYPE = re.compile(r",[CDNLF](,\d+){0,2}$")


def normalise(text: str) -> str:
    """Lower-case words without accents, joined: `Óbitos (novos)` is `obitos_novos`."""
    return plain(_DBF_TYPE.sub("", _SPOILT_MARK.sub("", text.strip())))


def _key(name: str) -> str:
    return normalise(name[:200]).replace("_", "")


class Wanted:
    """The columns that a reader looks for, each with its other names, the likeliest first."""

    def __init__(self, aliases: Mapping[str, Iterable[str]]) -> None:
        self._spellings = {name: (name, *others) for name, others in aliases.items()}
        self._keys = {_key(text) for texts in self._spellings.values() for text in texts}

    def score(self, cells: Iterable[str]) -> int:
        """How many wanted names are among the cells. The header is the row with the most."""
        return len(self._keys & {_key(cell) for cell in set(cells)})

    def find(self, header: Sequence[str]) -> dict[str, list[int]]:
        """The position of each column that is there. Several mean that the header repeats it.

        Among twins such as DT_SIN_PRI and dt_sin_pri, the one spelled as it was asked for wins.
        """
        positions: dict[str, list[int]] = {}
        for position, cell in enumerate(header):
            positions.setdefault(_key(cell), []).append(position)
        found = {}
        for name, spellings in self._spellings.items():
            for spelling in spellings:
                if twins := positions.get(_key(spelling)):
                    found[name] = [i for i in twins if header[i].strip() == spelling] or twins
                    break
        return found
