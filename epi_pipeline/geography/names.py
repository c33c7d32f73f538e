"""Names reduced to what their spellings have in common."""

import re
import unicodedata


def plain(text: str) -> str:
    """Lower-case words without accents, joined: `São João d'Aliança` is `sao_joao_d_alianca`."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[\u0300-\u036f]", "", letters)))


def squeezed(text: str) -> str:
    """Only the letters and digits of `plain`: `Mogi-Mirim` and `Mogimirim` are the same."""
    return plain(text).replace("_", "")
