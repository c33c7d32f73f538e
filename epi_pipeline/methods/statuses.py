"""`status` is the gravest of the doubts that hold, and `flags` lists them all."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray


def judged(doubts: Mapping[str, bool]) -> dict[str, str | None]:
    """`status` and `flags` of one row, from its doubts in order of gravity."""
    held = [name for name, holds in doubts.items() if holds and name != "ok"]
    return {"status": held[0] if held else "ok", "flags": " ".join(held) or None}


def all_that_hold(doubts: Mapping[str, NDArray[np.bool_]]) -> NDArray[np.object_]:
    """`flags` of many rows."""
    holds = np.array(list(doubts.values()), dtype=bool)
    kinds, kind = np.unique(2 ** np.arange(len(holds)) @ holds, return_inverse=True)
    words = [
        " ".join(name for bit, name in enumerate(doubts) if code >> bit & 1) or None
        for code in kinds
    ]
    return np.array(words, dtype=object)[kind]
