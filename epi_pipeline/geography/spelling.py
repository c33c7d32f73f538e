"""Municipalities by a name that is not quite the official one: older, abbreviated or misspelt."""

import re
from collections.abc import Callable
from functools import cache, lru_cache

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.geography.names import plain, squeezed

# Names that changed by more than their spelling, and a few that are in common use.
OTHER_NAMES = {
    "1101104": "Jamari", "1400605": "São Luiz do Anauá", "1708254": "Fortaleza do Tabocão",
    "1713809": "Mosquito", "1720499": "São Valério da Natividade", "2401305": "Augusto Severo",
    "2405306": "Boa Saúde", "2410306": "Presidente Juscelino", "2513653": "Santarém",
    "2513927": "São Bento de Pombal", "2513968": "São Domingos de Pombal", "2515401": "Seridó",
    "2516409": "Campo de Santana", "2607604": "Itamaracá", "2903300": "Governador Lomanto Júnior",
    "3131802": "Itabirinha de Mantena", "3300233": "Búzios", "3515004": "Embu",
    "4128625": "Vila Alta", "4212809": "Piçarras", "5203500": "Bom Jesus",
}  # fmt: skip

_ABBREVIATIONS = {
    "s": "sao", "sta": "santa", "sto": "santo", "n": "nossa", "nsa": "nossa", "sra": "senhora",
    "sr": "senhor", "pres": "presidente", "gov": "governador", "cel": "coronel", "dr": "doutor",
    "mal": "marechal", "gen": "general", "sen": "senador", "eng": "engenheiro",
}  # fmt: skip
_PARTICLES = ("d", "da", "das", "de", "do", "dos", "e")
# Spellings of one sound, which the reforms of Portuguese orthography have moved between.
_SOUNDS = (
    ("y", "i"), ("w", "v"), ("ph", "f"), ("th", "t"), ("[cs]h", "x"), ("g(?=[ei])", "j"),
    ("c(?=[eiu])|ss", "ç"), ("z", "s"), ("qu(?=[ei])|k", "c"), (r"(.)\1", r"\1"),
)  # fmt: skip
# Shorter names are often one letter away from another word, so they get no such allowance.
_LETTERS_FOR_ONE_SLIP = 7
_LETTERS_OF_A_CUT_NAME = 18


@lru_cache(maxsize=1 << 15)
def municipality_like(name: str, uf: str) -> str | None:
    """The code of the one municipality of that state that the name can mean, if there is one.

    The name is tried as it is, then by its sound, then with one letter wrong or its end cut off.
    The exact name of another state's municipality is never taken for a misspelling.
    """
    towns = _towns().get(uf, [])
    letters, sound = squeezed(name[:100]), _sound(name[:100])

    def those(test: Callable[[str, str], bool]) -> set[str]:
        return {code for code, *spellings in towns if test(*spellings)}

    found = those(lambda exact, _: exact == letters) or those(lambda _, heard: heard == sound)
    if not found and letters.isalpha() and letters not in _all_names():
        found = those(lambda exact, heard: _is_slip(letters, exact) or _is_slip(sound, heard))
        if len(letters) >= _LETTERS_OF_A_CUT_NAME:
            found |= those(lambda exact, _: exact.startswith(letters))
    return found.pop() if len(found) == 1 else None


def _sound(name: str) -> str:
    words = [_ABBREVIATIONS.get(word, word) for word in plain(name).split("_")]
    text = "".join(word for word in words if word not in _PARTICLES)
    for spelling, sound in _SOUNDS:
        text = re.sub(spelling, sound, text)
    return text


def _is_slip(written: str, right: str) -> bool:
    """Whether one letter is added, dropped or wrong, or two neighbours have changed places."""
    if len(written) < _LETTERS_FOR_ONE_SLIP or abs(len(written) - len(right)) > 1:
        return False
    same = next((at for at, (a, b) in enumerate(zip(written, right, strict=False)) if a != b), None)
    if same is None:
        return True
    a, b = written[same:], right[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]


@cache
def _towns() -> dict[str, list[tuple[str, str, str]]]:
    """Each state's codes, once for each of their names, with its letters and its sound."""
    towns: dict[str, list[tuple[str, str, str]]] = {}
    for code, official, uf in builtin_municipalities()[["municipality", "name", "uf"]].to_numpy():
        for name in filter(None, (official, OTHER_NAMES.get(code))):
            towns.setdefault(uf, []).append((code, squeezed(name), _sound(name)))
    return towns


@cache
def _all_names() -> frozenset[str]:
    return frozenset(letters for towns in _towns().values() for _, letters, _ in towns)
